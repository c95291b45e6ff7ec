#!/bin/bash
# Builds the stress test with ThreadSanitizer against the ordinary libraries, as a user would. It must
# report nothing there, and still find the races of an OpenMP program.
set -euo pipefail
source=$1 libraries=$2 gomp=$3 compiler=$4
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# It takes a late library's thread-local block for one with a header, if that lies at a certain offset.
if readelf -lW "$libraries"/vms/plugins/*.so | grep ' TLS '; then exit 1; fi

flags=(-g1 -fsanitize=thread -Wl,--enable-new-dtags)
"$compiler" -std=c++20 "${flags[@]}" -I"$source/include" "$source"/tests/stress/*.cpp \
  -L"$libraries" -lvms "$gomp" -o "$work/stress"
export LD_LIBRARY_PATH=$libraries:${gomp%/*} TSAN_OPTIONS="suppressions='$source/tests/tsan.supp'"
"$work/stress" 5

"$compiler" -x c++ "${flags[@]}" -fopenmp -o "$work/racy" - <<END
int main() {
  int sum = 0;
#pragma omp parallel for num_threads(2)
  for (int each = 0; each < 100; ++each) sum += each;
}
END
report=$("$work/racy" 2>&1) && exit 1
[ "$(grep -c 'SUMMARY: ThreadSanitizer: data race .*:4 in main' <<<"$report")" = "$(grep -c SUMMARY <<<"$report")" ]
grep -q SUMMARY <<<"$report"
