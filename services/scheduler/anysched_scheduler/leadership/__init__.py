"""Becoming the leader, and being it."""
