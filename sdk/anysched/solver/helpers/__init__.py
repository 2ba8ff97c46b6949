"""Ties well-known solvers to a run. Each module needs its own library, and no other."""
