"""The model to and from protobuf messages."""
