#!/usr/bin/env bash
# Writes the Python messages and stubs for protos/ under the given root (default: sdk).
set -euo pipefail
cd "$(dirname "$0")/.."
out=${1:-sdk}
.venv/bin/python -m grpc_tools.protoc -I protos \
  --python_out="$out" --pyi_out="$out" --grpc_python_out="$out" protos/anysched/v1/*.proto
