"""A tour in an array, and the 3-opt moves that shorten it."""

from collections.abc import Callable, Sequence

import numpy as np

Near = Sequence[Sequence[tuple[int, float]]]
"""Each node's nearest others with their distances, the nearest first."""
Move = tuple[float, tuple[int, ...]]
"""A gain, and the nodes whose edges changed."""

# Less is the error of floating point, and could lead in circles.
_LEAST_GAIN = 1e-4


class Cycle:
    def __init__(self, nodes: Sequence[int], distance: Callable[[int, int], float], near: Near):
        self._distance, self._near = distance, near
        self._order = np.array(nodes)
        self._places = np.argsort(self._order)
        # Views read single elements several times faster than arrays do.
        self.order, self._place = self._order.data, self._places.data
        self.reversals: list[tuple[int, int]] = []
        """What `undo` takes back."""

    def from_node(self, node: int) -> list[int]:
        """The other nodes, in order."""
        return list(np.roll(self._order, -self._place[node])[1:].tolist())

    def exchange(self, a: int, b: int, c: int) -> None:
        """Reverse the path from b to c, where b follows a in either direction."""
        size, first, last = len(self.order), self._place[b], self._place[c]
        if self.order[first - 1] != a:
            first, last = last, first
        length = (last - first) % size + 1
        if 2 * length > size:
            first, length = (last + 1) % size, size - length
        self.reversals.append((first, length))
        self._reverse(first, length)

    def undo(self) -> None:
        while self.reversals:
            self._reverse(*self.reversals.pop())

    def _reverse(self, first: int, length: int) -> None:
        # Negative places wrap around the array's end.
        first -= len(self.order) * (first + length > len(self.order))
        places = np.arange(first, first + length)
        self._order[places] = nodes = self._order[places[::-1]]
        self._places[nodes] = places % len(self.order)

    def double_bridge(self, places: Sequence[int]) -> Move:
        """Cut after four ascending places, and swap the first and the third piece."""
        size, distance = len(self.order), self._distance
        a, b, c, d, e, f, g, h = ends = [self.order[(p + k) % size] for p in places for k in (0, 1)]
        for path in ((a, b, g), (a, g, f), (g, e, d), (e, c, b)):
            self.exchange(*path)
        gain = sum(map(distance, (a, c, e, g), (b, d, f, h)))
        return gain - sum(map(distance, (a, g, e, c), (f, d, b, h))), tuple(ends)

    def improve(self, t1: int, step: int) -> Move | None:
        """Make a gaining move that drops the edge after t1 (step 1) or before it (step -1).

        In Lin and Kernighan's terms: (t1, t2), (t3, t4) and (t5, t6) give way to (t2, t3),
        (t4, t5) and (t6, t1).
        """
        order, place, distance, near = self.order, self._place, self._distance, self._near
        size = len(order)
        t2 = order[(place[t1] + step) % size]
        dropped, origin = distance(t1, t2), place[t2]
        for t3, added in near[t2]:
            if added >= dropped:
                break
            reach = (place[t3] - origin) * step % size
            if reach == 1:
                continue
            for side in (-step, step):
                t4 = order[(place[t3] + side) % size]
                open_gain = dropped - added + distance(t3, t4)
                closes = side != step
                if closes and (gain := open_gain - distance(t4, t1)) > _LEAST_GAIN:
                    self.exchange(t1, t2, t4)
                    return gain, (t1, t2, t3, t4)
                for t5, also_added in near[t4]:
                    if also_added >= open_gain:
                        break
                    inside = (place[t5] - origin) * step % size < reach
                    if t5 in (t1, t3) or not (closes or inside):
                        continue
                    turn = step if inside else -step
                    t6 = order[(place[t5] + turn) % size]
                    gain = open_gain - also_added + distance(t5, t6) - distance(t6, t1)
                    if gain > _LEAST_GAIN and t6 != t4:
                        swap = ((t1, t2, t3), (t1, t3, t6), (t3, t5, t2))
                        for path in ((t1, t2, t4), (t1, t4, t6)) if closes else swap:
                            self.exchange(*path)
                        return gain, (t1, t2, t3, t4, t5, t6)
        return None
