#!/bin/sh
# Records the mip problem's curves on generated instances: the held-out curves for controller
# experiments, then the starting history that ships in the package. About 7 CPU-minutes.
# SPEED is this machine's speed; the committed curves come from a machine of speed 1.
set -eu
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

generate() {
    .venv/bin/python -m anysched_solvers.mip.generate "$@" >/dev/null
}

record() {
    nice -n 10 .venv/bin/anysched record mip "$1"/* --output "$2" --clock cpu --speed "${SPEED:-1}"
}

generate "$work/held-out" --seed 11 --count 48 --size 50 180
generate "$work/held-out" --seed 12 --count 2 --size 300 600 --family facility-location --family production
record "$work/held-out" benchmarks/curves/mip.jsonl.gz

generate "$work/history" --seed 1 --count 64 --size 50 180
generate "$work/history" --seed 2 --count 6 --size 300 700 \
    --family facility-location --family production --family lot-sizing
record "$work/history" solvers/anysched_solvers/mip/history.jsonl.gz
