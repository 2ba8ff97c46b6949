"""`make chaos`: tasks through real processes under seeded faults, counting what goes wrong."""

import argparse
import sys
import tempfile
from pathlib import Path

from tests.chaos.run import run_chaos

parser = argparse.ArgumentParser(prog="python -m tests.chaos", description=__doc__)
parser.add_argument("--tasks", type=int, default=2000)
parser.add_argument("--faults", type=int, default=100)
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--store", choices=["sqlite", "postgres"], action="append")
options = parser.parse_args()

sound = True
for store in options.store or ["sqlite", "postgres"]:
    folder = Path(tempfile.mkdtemp(prefix=f"anysched-chaos-{store}-"))
    print(f"{store}: logs in {folder}", flush=True)
    tally = run_chaos(store, options.tasks, options.faults, options.seed, folder)
    print(f"{store}: {tally}", flush=True)
    sound &= tally.sound
sys.exit(not sound)
