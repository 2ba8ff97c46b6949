"""The inner loops, compiled by numba. No function here allocates, blocks or holds the GIL."""
