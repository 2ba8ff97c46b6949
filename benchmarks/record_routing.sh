#!/bin/sh
# Records the routing problem's curves on generated instances: the held-out curves for controller
# experiments, then the starting history that ships in the package. About 11 CPU-minutes.
# SPEED is this machine's speed; the committed curves come from a machine of speed 1.
set -eu
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

generate() {
    .venv/bin/python -m anysched_solvers.routing.generate "$@" >/dev/null
}

variants() {
    generate "$@" --family mixed-fleet --family depots --family sites --family prizes \
        --family trips --family backhauls --family groups --family shipments --family tour
}

record() {
    nice -n 10 .venv/bin/anysched record routing "$1"/* --output "$2" --clock cpu --speed "${SPEED:-1}"
}

generate "$work/held-out" --seed 11 --count 46 --size 15 170
generate "$work/held-out" --seed 12 --count 3 --size 200 450
generate "$work/held-out" --seed 13 --count 1 --size 600 700 --family mixed
record "$work/held-out" benchmarks/curves/routing.jsonl.gz

generate "$work/history" --seed 1 --count 64 --size 15 170
generate "$work/history" --seed 2 --count 5 --size 200 450
generate "$work/history" --seed 3 --count 1 --size 900 1000 --family mixed
variants "$work/history" --seed 4 --count 63 --size 15 170
variants "$work/history" --seed 5 --count 9 --size 200 300
generate "$work/history" --seed 6 --count 4 --size 160 1000 --family tour
record "$work/history" solvers/anysched_solvers/routing/history.jsonl.gz
