"""Tries a solver process by itself, without a scheduler: to record its curves, or to check it."""
