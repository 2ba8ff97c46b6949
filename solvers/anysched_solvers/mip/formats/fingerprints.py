"""Numbers millions of words with array operations. A dict takes five times as long.

A word is known by 64 bits. Among a million distinct words, the chance that two share
theirs is 3e-8, and it is nil for words of up to eight bytes.
"""

import numpy as np
from numpy.typing import NDArray

from anysched_solvers.mip.model import Ints

Keys = NDArray[np.uint64]

_MASKS = np.array([(1 << 8 * size) - 1 for size in range(9)], dtype=np.uint64)
_STEP = np.uint64(0x9E3779B97F4A7C15)


def fingerprints(text: bytes) -> tuple[Keys, Ints, Ints]:
    """Each word's fingerprint, start and end."""
    padded = b" " + text + b" " * 8
    letters = np.frombuffer(padded, np.uint8)
    blank = (letters == ord(" ")) | (letters - ord("\t") <= ord("\r") - ord("\t"))
    edges = np.flatnonzero(blank[1:] != blank[:-1])
    starts, ends = edges[::2], edges[1::2]
    lengths = ends - starts
    eights: Keys = np.ndarray(len(text) + 1, "<u8", padded, offset=1, strides=(1,))
    keys = _mixed(eights[starts] & _MASKS[np.minimum(lengths, 8)])
    if len(long := np.flatnonzero(lengths > 8)):
        counts = (lengths[long] - 1) // 8
        firsts = counts.cumsum() - counts
        offsets = 8 * (np.arange(1, counts.sum() + 1) - firsts.repeat(counts))
        left = np.minimum(lengths[long].repeat(counts) - offsets, 8)
        parts = eights[starts[long].repeat(counts) + offsets] & _MASKS[left]
        keys[long] += np.add.reduceat(_mixed(parts + offsets.astype(np.uint64) * _STEP), firsts)
    return keys, starts, ends


def _mixed(keys: Keys) -> Keys:
    """The last step of SplitMix64, which is one-to-one."""
    keys = (keys ^ keys >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ keys >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return keys ^ keys >> np.uint64(31)


class Numbering:
    """A hash table with linear probing, from fingerprints to 1, 2, 3 and so on."""

    def __init__(self) -> None:
        self._keys: Keys = np.zeros(1 << 10, dtype=np.uint64)
        self._ids = np.zeros(1 << 10, dtype=np.int32)
        self._count = 0

    def find(self, keys: Keys) -> Ints:
        """The number of each key, or 0."""
        return self._ids[self._slots(keys, claim=False)]

    def add(self, keys: Keys) -> tuple[Ints, Ints]:
        """The number of each key, and for each new number the index of a key that has it."""
        if 2 * (self._count + len(keys)) > len(self._keys):
            self._grow(4 * (self._count + len(keys)))
        slots = self._slots(keys, claim=True)
        ids = self._ids[slots]
        unknown = np.flatnonzero(ids == 0)
        # Of the keys that share a new slot, the one whose index stays there stands for all.
        self._ids[slots[unknown]] = unknown
        fresh = unknown[self._ids[slots[unknown]] == unknown]
        self._ids[slots[fresh]] = self._count + 1 + np.arange(len(fresh))
        self._count += len(fresh)
        ids[unknown] = self._ids[slots[unknown]]
        return ids, fresh

    def _grow(self, size: int) -> None:
        taken = np.flatnonzero(self._ids)
        keys, ids = self._keys[taken], self._ids[taken]
        self._keys = np.zeros(1 << size.bit_length(), dtype=np.uint64)
        self._ids = np.zeros(len(self._keys), dtype=np.int32)
        self._ids[self._slots(keys, claim=True)] = ids

    def _slots(self, keys: Keys, *, claim: bool) -> Ints:
        """Where each key is, or else the empty slot where it belongs."""
        mask = len(self._keys) - 1
        slots = keys.view(np.int64) & mask
        pending = np.flatnonzero(self._keys[slots] != keys)
        while len(pending):
            tried, wanted = slots[pending], keys[pending]
            empty = self._keys[tried] == 0
            if claim:
                self._keys[tried[empty]] = wanted[empty]
            held = self._keys[tried]
            pending = pending[(held != wanted) & (held != 0)]
            slots[pending] = (slots[pending] + 1) & mask
        return slots
