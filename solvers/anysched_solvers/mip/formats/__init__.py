"""Readers of MPS and LP files.

HiGHS's own readers change what they read and refuse names that common libraries write, so a
solution could not be checked against them. These work on arrays of words, to be about as fast.
"""
