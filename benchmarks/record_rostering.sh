#!/bin/sh
# Records the rostering problem's starting history and the held-out curves: 25 minutes of one core.
# Run it from the repository's root, on a machine of speed 1, after any change to the solver, the
# generator or the features.
set -eu

anysched=.venv/bin/anysched
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

$anysched roster generate --seed 0 --count 300 --output "$work/history"
$anysched roster generate --seed 300 --count 200 --output "$work/held-out"

# Larger than the paper's instances, so that estimates for real wards have neighbours.
# Each size is employees, days, shift types and weekly hours.
seed=1000
for size in \
    30,28,4,40 32,28,5,40 34,35,4,40 36,28,4,40 38,28,6,40 40,28,5,40 40,42,4,40 \
    42,35,6,40 45,28,8,40 45,42,6,40 48,28,5,40 50,28,6,40 52,35,7,40 55,28,8,40 \
    58,28,6,40 60,28,10,40 30,28,4,32 32,28,5,28 34,28,4,24 34,28,6,32 36,28,4,28 \
    38,28,5,24 40,28,4,32 40,35,5,28 44,28,6,28 48,28,5,32; do
    IFS=, read -r employees days shifts hours <<SIZE
$size
SIZE
    $anysched roster generate --seed $seed --employees "$employees" --days "$days" \
        --shift-types "$shifts" --weekly-hours "$hours" --output "$work/history/large-$seed.txt"
    seed=$((seed + 1))
done

$anysched record rostering "$work"/history/*.txt --clock cpu --speed 1 \
    --output solvers/anysched_solvers/rostering/history.jsonl.gz
$anysched record rostering "$work"/held-out/*.txt --clock cpu --speed 1 \
    --output benchmarks/curves/rostering.jsonl.gz
