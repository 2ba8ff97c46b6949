"""What the `anysched roster` commands do."""
