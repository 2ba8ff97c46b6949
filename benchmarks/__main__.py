"""`make bench`: runs the named benchmarks, or all, one at a time. Keep the machine quiet."""

import subprocess
import sys

from benchmarks.common import SHARED

ROSTERS = SHARED / "data/rostering"
NAMES = (
    "rostering",
    "controllers",
    "agreement",
    "overload",
    "decisions",
    "estimator",
    "latency",
    "growth",
    "fleet",
    "first_start",
    "takeover",
    "peers",
)

chosen = sys.argv[1:] or NAMES
if unknown := [name for name in chosen if name not in NAMES]:
    sys.exit(f"unknown benchmark {unknown[0]!r}; choose from {', '.join(NAMES)}")
failed = []
for name in chosen:
    print(f"\n== {name}", flush=True)
    arguments = [str(ROSTERS)] if name == "rostering" else []
    if arguments and not ROSTERS.is_dir():
        print(f"skipped: {ROSTERS} is absent")
    elif subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *arguments]).returncode:
        failed.append(name)
sys.exit(f"did not finish: {', '.join(failed)}" if failed else 0)
