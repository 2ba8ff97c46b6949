#!/usr/bin/env bash
# Fails if the committed Python differs from what protos/ generates.
set -euo pipefail
cd "$(dirname "$0")/.."
fresh=$(mktemp -d)
trap 'rm -rf "$fresh"' EXIT
scripts/generate_protos.sh "$fresh"
if ! diff -r -x __init__.py -x __pycache__ "$fresh/anysched/v1" sdk/anysched/v1; then
  echo "The generated code is out of date: run make protos." >&2
  exit 1
fi
