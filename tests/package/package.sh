#!/bin/bash
# Builds the outside project against a moved installation, pkg-config, the .deb, and a git URL.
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

mkdir "$work/repository"
cp -r "$source"/{CMakeLists.txt,cmake,core,include,plugins} "$work/repository"
git -C "$work/repository" init -q -b main
git -C "$work/repository" add .
git -C "$work/repository" -c user.name=test -c user.email=test@example.invalid commit -qm test
build_example "$work/fetched" -DVMS_GIT_URL="file://$work/repository"
