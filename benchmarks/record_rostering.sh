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
seed=1000
for size in 30,28,4 32,28,5 34,35,4 36,28,4 38,28,6 40,28,5 40,42,4 42,35,6 \
    45,28,8 45,42,6 48,28,5 50,28,6 52,35,7 55,28,8 58,28,6 60,28,10; do
    IFS=, read -r employees days shifts <<SIZE
$size
SIZE
    $anysched roster generate --seed $seed --employees "$employees" --days "$days" \
        --shift-types "$shifts" --weekly-hours 40 --output "$work/history/large-$seed.txt"
    seed=$((seed + 1))
done

$anysched record rostering "$work"/history/*.txt --clock cpu --speed 1 \
    --output solvers/anysched_solvers/rostering/history.jsonl.gz
$anysched record rostering "$work"/held-out/*.txt --clock cpu --speed 1 \
    --output benchmarks/curves/rostering.jsonl.gz
