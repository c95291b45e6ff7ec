#!/bin/bash
# Compiles and runs each C++ block of the README and the docs. The tutorial has a test of its own.
set -euo pipefail
source=$1 libraries=$2 compiler=$3
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

find "$source/README.md" "$source/docs" -name '*.md' ! -name tutorial.md -print0 | xargs -0 awk -v work="$work" '
  /^```cpp/ { page = FILENAME; sub(/.*\//, "", page); file = work "/" page "-" FNR ".cpp"; next }
  /^```/ { file = "" }
  file { print > file }'

# Every header of VMS includes these, and they take most of a block's time.
flags=(-std=c++20 -Wall -Wextra -Werror -pthread)
printf '#include <%s>\n' atomic chrono functional memory optional stop_token string vector >"$work/common.hpp"
"$compiler" "${flags[@]}" -c "$work/common.hpp"

for block in "$work"/*.cpp; do
  echo "${block##*/}"
  "$compiler" "${flags[@]}" -include "$work/common.hpp" -I"$source/include" "$block" \
    -L"$libraries" -lvms -Wl,-rpath,"$libraries" -o "$work/program"
  (cd "$work" && timeout 60 ./program >/dev/null)
done
