"""The `anysched` command."""
