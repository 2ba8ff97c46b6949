"""Messages and stubs generated from protos/anysched/v1."""
