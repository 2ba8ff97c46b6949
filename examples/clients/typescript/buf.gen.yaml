version: v2
clean: true
inputs:
  - directory: ../../../protos
    paths:
      - ../../../protos/anysched/v1/scheduler.proto
  # grpc-js leaves error details undecoded.
  - directory: node_modules/google-proto-files
    paths:
      - node_modules/google-proto-files/google/rpc/error_details.proto
      - node_modules/google-proto-files/google/rpc/status.proto
plugins:
  - local: protoc-gen-ts_proto
    out: gen
    include_imports: true
    include_wkt: true
    opt:
      - outputServices=grpc-js
      - env=node
      - esModuleInterop=true
      - importSuffix=.js
