version: v2
clean: true
inputs:
  - directory: ../../../protos
    paths:
      - ../../../protos/anysched/v1/curve.proto
      - ../../../protos/anysched/v1/scheduler.proto
      - ../../../protos/anysched/v1/task.proto
plugins:
  - local: [go, tool, protoc-gen-go]
    out: gen
    opt: paths=source_relative
  - local: [go, tool, protoc-gen-go-grpc]
    out: gen
    opt: paths=source_relative
