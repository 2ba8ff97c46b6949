"""A small instance whose objective can be worked out by eye, and a solver run without a clock."""

import json

from anysched.solver import Run
from anysched_solvers import rostering

WARD = """\
# A small ward
SECTION_HORIZON
14

SECTION_SHIFTS
E,480,
L,600,E

SECTION_STAFF
Zoë,E=14|L=3,4320,2400,4,2,2,1
Bo,E=14|L=14,4320,0,5,1,1,2

SECTION_DAYS_OFF
Zoë,10

SECTION_SHIFT_ON_REQUESTS
Zoë,0,E,2
Bo,3,L,3

SECTION_SHIFT_OFF_REQUESTS
Zoë,1,E,5

SECTION_COVER
0,E,2,100,1
1,E,0,100,7
2,L,1,100,1
"""


def roster(objective=None, **rows):
    """A JSON roster from one letter a day, with a dot for a day off."""
    shifts = {name: [None if c == "." else c for c in row] for name, row in rows.items()}
    claim = {} if objective is None else {"objective": objective}
    return json.dumps({**claim, "shifts": shifts}).encode()


class CountedRun(Run):
    """Stops after a number of polls, counted from the first roster unless `patience` runs out."""

    def __init__(self, polls, *, patience=3_000_000, **options):
        super().__init__(**options)
        self.polls, self.left = polls, patience

    def should_stop(self):
        self.left -= 1
        return self.left < 0


def solve(instance, polls=100, **options):
    """Every (objective, roster) of a run. The rosters are built last, as a slow host would."""
    run = CountedRun(polls, **options)
    found = []
    for item in rostering.solve(instance, run):
        if not found:
            run.left = polls
        found.append(item)
    return [(objective, build()) for objective, build in found]
