#!/bin/bash
# Follows the tutorial in an empty folder. Its scheduler must beat `steal`, in virtual time.
set -euo pipefail
source=$1 libraries=$2 compiler=$3 command=$4
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/tools" "$work/empty"
ln -s "$command" "$work/tools/vms"
printf '#!/bin/sh\nexec "%s" -Wall -Wextra -Werror "$@"\n' "$compiler" >"$work/tools/c++"
chmod +x "$work/tools/c++"
sed -e "s|^libdir=.*|libdir=$libraries|" -e "s|^includedir=.*|includedir=$source/include|" \
  "$source/cmake/vms.pc.in" >"$work/tools/vms.pc"
cd "$work/empty"

# The first line of a C++ block names its file.
awk -v steps="$work/steps.sh" '
  /^```cpp/ { getline; file = $2 }
  /^```sh/ { file = steps; next }
  /^```/ { file = "" }
  file { print > file }' "$source/docs/tutorial.md"
PATH=$work/tools:$PATH PKG_CONFIG_PATH=$work/tools bash -eu "$work/steps.sh" | tee "$work/output"

[ "$(grep -c '^[0-9]* ms$' "$work/output")" = 2 ]
# Of the lone run and the comparison's median, the shorter, since a stall of the host adds time.
awk '/^[0-9]+ ms$/ { lone[++runs] = $1 / 1000 }
  $2 == 8 && $4 ~ /%$/ && $3 !~ /%$/ { time[$1] = $3 }
  END { best = lone[2] < time["longest"] ? lone[2] : time["longest"]; exit !(best > 0 && 5 * best < 4 * time["steal"]) }' \
  "$work/output"
grep -q longest page.html
