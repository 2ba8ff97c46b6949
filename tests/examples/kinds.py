"""Solvers of each kind, on SciPy, joblib and multiprocessing, as their users would write them."""

import multiprocessing
import os
import random
import subprocess

import numpy as np

from anysched.solver import Description, decode_json


def knapsacks(seed, items=250, rows=30):
    """Multidimensional, with values that follow the weights: no solver proves one in minutes."""
    rng = np.random.default_rng(seed)
    uses = rng.integers(1, 1000, (rows, items))
    values = uses.sum(axis=0) // rows + rng.integers(0, 500, items)
    limits = uses.sum(axis=1) // 4
    return {"values": values.tolist(), "uses": uses.tolist(), "limits": limits.tolist()}


class Milp:
    one_shot, sense = True, "max"

    def prepare(self):
        import scipy.optimize  # noqa: F401

    def solve(self, instance, run):
        from scipy.optimize import milp

        data = decode_json(instance)
        found = milp(
            -np.array(data["values"]),
            integrality=1,
            bounds=(0, 1),
            constraints=(data["uses"], -np.inf, data["limits"]),
            options={"time_limit": run.time_limit},
        )
        if found.x is None:
            return None
        run.report_bound(-found.mip_dual_bound)
        return round(-found.fun), {"items": np.flatnonzero(found.x > 0.5)}


class Circles:
    """Points in the unit square, as low as can be, of which no two may be closer than `apart`."""

    prepare = Milp.prepare

    def solve(self, instance, run):
        from scipy.optimize import NonlinearConstraint, differential_evolution
        from scipy.spatial.distance import pdist

        data = decode_json(instance)

        def overlap(x):
            return np.maximum(data["apart"] - pdist(x.reshape(-1, 2)), 0).sum()

        def report(intermediate_result):
            x = intermediate_result.x
            run.report((overlap(x), x[1::2].sum()), {"points": x.reshape(-1, 2)})
            return run.should_stop()

        differential_evolution(
            lambda x: x[1::2].sum(),
            [(0, 1)] * 2 * data["count"],
            constraints=NonlinearConstraint(overlap, 0, 0),
            callback=report,
            popsize=2,
            maxiter=10**6,
            tol=0,
            atol=-1,
            polish=False,
            rng=run.seed,
        )


def _draw(seed):
    rng = random.Random(seed)
    return min(rng.random() for _ in range(20_000)), os.getpid()


class Joblib:
    def describe(self, instance):
        return Description(worst_case_time=60)

    def solve(self, instance, run):
        from joblib import Parallel, delayed

        (run.directory / "scratch").write_text("left behind")
        with Parallel(n_jobs=run.threads) as parallel:
            while not run.should_stop():
                draws = parallel(delayed(_draw)(random.random()) for _ in range(run.threads))
                yield min(draws)[0], _whereabouts(run)


class Spawn(Joblib):
    pool = None

    def solve(self, instance, run):
        (run.directory / "scratch").write_text("left behind")
        self.pool = self.pool or multiprocessing.get_context("spawn").Pool(run.threads)
        while not run.should_stop():
            draws = self.pool.map(_draw, [random.random() for _ in range(run.threads)])
            yield min(draws)[0], _whereabouts(run)


def _whereabouts(run):
    return {
        "solver": os.getpid(),
        "workers": sorted(child.pid for child in multiprocessing.active_children()),
        "threads": [run.threads, int(os.environ["OMP_NUM_THREADS"])],
        "directory": str(run.directory),
    }


class Talkative:
    """Prints from Python, from HiGHS and from a child, and fails after its first solution."""

    prepare = Milp.prepare

    def solve(self, instance):
        from scipy.optimize import milp

        print(f"task {instance.decode()} \x1b[2J")
        yield milp([1], integrality=1, bounds=(1, 2), options={"disp": True}).fun, "one"
        subprocess.run(["echo", "from a child"], check=True)
        raise RuntimeError(f"after the first solution of {instance.decode()}")
