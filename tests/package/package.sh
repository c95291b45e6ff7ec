#!/bin/bash
# Builds the outside project against a moved installation, and through pkg-config against the .deb; and
# a program for the checker against both.
set -euo pipefail
source=$1 build=$2 libdir=$3
export CXX=$4
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
example=$source/docs/outside-project

expect_swap() { # PLUGIN-FOLDER COMMAND...
  [ "$(VMS_PLUGIN_PATH=$1 VMS_SCHEDULER=neighbour "${@:2}")" = "2 1 timed out" ]
}
build_example() { # FOLDER CMAKE-FLAG
  cmake -S "$example" -B "$1" -G Ninja "$2" >/dev/null
  cmake --build "$1" >/dev/null
  expect_swap "$1" "$1/swap"
}

cmake --install "$build" --prefix "$work/installed" >/dev/null
mv "$work/installed" "$work/moved"
build_example "$work/found" -DCMAKE_PREFIX_PATH="$work/moved"
"$work/moved/bin/vms" plugins --json | grep -c "\"$work/moved/.*scheduler.steal.so\"" >/dev/null
"$work/moved/bin/vms" plugins --test "$work/found/scheduler.neighbour.so"
"$work/moved/bin/vms" compare --runs 1 --schedulers steal nqueens n=6
VMS_PLUGIN_PATH=$work/found "$work/moved/bin/vms" check --runs 20 -- "$work/found/swap"
[ -f "$work/moved/share/vms/vms-gdb.py" ]

(cd "$work" && cpack --config "$build/CPackConfig.cmake" -D CPACK_DEBIAN_COMPRESSION_TYPE=none >/dev/null)
dpkg-deb --field "$work"/vms_*.deb Depends | grep hwloc >/dev/null
dpkg-deb --extract "$work"/vms_*.deb "$work/root"
read -ra flags < <(PKG_CONFIG_PATH=$work/root/usr/$libdir/pkgconfig pkg-config --cflags --libs vms)
"$CXX" -std=c++20 "$example/swap.cpp" "${flags[@]}" -o "$work/swap"
expect_swap "$work/found" "$work/swap"

# Only GCC's programs use libgomp.
if [ -x "$build/tests/bin/openmp_cases" ]; then
  for vms in "$work"/{moved,root/usr}/bin/vms; do
    [ "$("$vms" run --openmp --cores 3 -- "$build/tests/bin/openmp_cases" settings 2>&1)" = \
      "threads 3, schedule 2 1, nested 1" ]
  done
fi

expect_bugs() { # PROGRAM
  local vms=$work/moved/bin/vms report
  report=$("$vms" check -- "$1") && return 1
  grep -q 'store (1) at .*checked.cpp:16' <<<"$report"
  report=$("$vms" check -- "$1" race) && return 1
  report=$("$vms" run --replay "$(sed -n 's/^token: //p' <<<"$report")" -- "$1" race 2>&1) && return 1
  [ "$(grep -c ' it at .*checked.cpp:16' <<<"$report")" = 2 ]
  report=$("$vms" check -- "$1" memset) && return 1
  grep -q 'data race' <<<"$report"
  "$vms" check --runs 50 -- "$1" once
}
read -ra flags < <(PKG_CONFIG_PATH=$work/root/usr/$libdir/pkgconfig pkg-config --cflags --libs vms-check)
"$CXX" -std=c++20 -O2 "$source/tests/package/checked.cpp" "${flags[@]}" -o "$work/optimised"
expect_bugs "$work/optimised"
mkdir "$work/checked"
cat >"$work/checked/CMakeLists.txt" <<END
cmake_minimum_required(VERSION 3.22)
project(checked LANGUAGES CXX)
find_package(vms REQUIRED)
add_executable(program "$source/tests/package/checked.cpp")
target_link_libraries(program PRIVATE vms::checked)
END
cmake -S "$work/checked" -B "$work/checked" -G Ninja -DCMAKE_PREFIX_PATH="$work/moved" >/dev/null
cmake --build "$work/checked" >/dev/null
expect_bugs "$work/checked/program"
