"""Solves in a process of its own, and returns everything that the run was told."""

import contextlib
import io
import json
from types import SimpleNamespace

from anysched.solver import Run
from anysched_solvers import mip


def solve(instance, *, start=None, threads=1, **parameters):
    found, bounds, log = [], [], io.StringIO()
    run = Run(
        parameters={name: str(value) for name, value in parameters.items()},
        warm_start=None if start is None else json.dumps({"values": start}).encode(),
        threads=threads,
        on_report=lambda *incumbent: found.append(incumbent),
        on_note=lambda key, value: key == "bound" and bounds.append(value),
    )
    with contextlib.redirect_stderr(log):
        for incumbent in mip.solve(instance, run):
            found.append(incumbent)
    return SimpleNamespace(
        **json.loads(found[-1][1]()),
        objectives=[objective for objective, _ in found],
        optimal=run.optimal,
        warnings=run.warnings,
        bounds=bounds,
        log=log.getvalue(),
    )
