#!/bin/bash
# Boots a kernel on an emulated machine of 2 sockets, 2 cores each, 2 threads each, with 2 nodes.
set -euo pipefail
kernel=$1 init=$2 plugins=$3
if [ ! -f "$kernel" ] || ! command -v qemu-system-x86_64 cpio >/dev/null; then
  echo "skipped: this needs qemu-system-x86, cpio, and scripts/fetch-guest-kernel"
  exit 77
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

mkdir -p "$work"/root/{proc,sys}
cp "$init" "$work/root/init"
# With no /etc/ld.so.cache, libraries are found where ldd finds them.
for file in $(ldd "$init" | grep -o '/[^ ]*') "$plugins"/{scheduler.steal,scheduler.numa,spawn.fork-join}.so; do
  cp -L --parents "$file" "$work/root"
done
(cd "$work/root" && find . | cpio --quiet -o -H newc >../initramfs)

timeout 120 qemu-system-x86_64 -accel tcg -cpu Nehalem -nic none -nodefaults -display none -no-reboot \
  -serial "file:$work/console" -m 512M -smp 8,sockets=2,cores=2,threads=2 \
  -object memory-backend-ram,id=m0,size=256M -numa node,memdev=m0,cpus=0-3 \
  -object memory-backend-ram,id=m1,size=256M -numa node,memdev=m1,cpus=4-7 \
  -kernel "$kernel" -initrd "$work/initramfs" -append "console=ttyS0 quiet panic=-1 numa_balancing=disable" ||
  echo "the machine did not stop"
cat "$work/console"
grep -q '^guest: all held' "$work/console"
