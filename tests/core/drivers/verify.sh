#!/bin/bash
# The protocol holds, and fails without any of the steps that it rests on.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp "$(dirname "$0")/idle.pml" "$work"
cd "$work"

expect_errors() { # COUNT DEFINITION...
  local definitions=("${@:2}")
  spin "${definitions[@]/#/-D}" -a idle.pml
  cc -w -DSAFETY pan.c -o pan
  ./pan -m100000 | grep "errors: $1\$"
}
expect_errors 0 WHOLE
expect_errors 1 WITHOUT_RECHECK
expect_errors 1 WITHOUT_HAND_OVER
expect_errors 1 WITHOUT_LOWERING
expect_errors 0 MASTERS=2
expect_errors 1 MASTERS=2 WITHOUT_ANSWER
