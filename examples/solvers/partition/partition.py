"""Splits whole numbers into two sets whose sums are as close as possible."""

import json
import random


def solve(instance: bytes):
    numbers = [int(word) for word in instance.split()]
    best = float("inf")
    while best > 0:
        signs = [random.choice((-1, 1)) for _ in numbers]
        gap = abs(sum(sign * number for sign, number in zip(signs, numbers, strict=True)))
        if gap < best:
            best = gap
            yield gap, json.dumps(signs)
