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

mapfile -t times < <(sed -n 's/^\([0-9]*\) ms$/\1/p' "$work/output")
[ "${#times[@]}" = 2 ]
((5 * times[1] < 4 * times[0]))
grep -q longest page.html
