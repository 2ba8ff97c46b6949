"""The faults. Each harms the cluster and returns what mends it."""

import contextlib
import time

import psutil

_PAUSE_PATIENCE = 3


def paused_solvers(supervisor):
    found = []
    with contextlib.suppress(psutil.Error):
        for child in psutil.Process(supervisor.process.pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                found += [child] if child.status() == psutil.STATUS_STOPPED else []
    return found


class Faults:
    def __init__(self, choose, schedulers, supervisors, others, proxies, postgres):
        self._choose, self._proxies, self._postgres = choose, proxies, postgres
        self._schedulers, self._supervisors, self._others = schedulers, supervisors, others
        self.on_paused = 0
        """How many faults struck a supervisor that had a paused solver."""
        self._kinds = {
            "kill the leader": (3, lambda: self._kill(self._leader())),
            "freeze the leader": (2, lambda: self._freeze(self._leader())),
            "kill a supervisor": (3, lambda: self._kill(self._supervisor())),
            "freeze a supervisor": (2, lambda: self._freeze(self._supervisor())),
            "drain a supervisor": (1, self._drain),
            "kill a solver": (2, self._kill_solver),
            "kill a paused solver": (1, self._kill_paused_solver),
            "kill the estimator or quality": (1, lambda: self._kill(choose.choice(others))),
            "freeze the estimator or quality": (1, lambda: self._freeze(choose.choice(others))),
            "drop connections": (3, self._drop),
            "cut a link": (2, self._cut),
        }
        if postgres is not None:
            self._kinds["crash the database"] = (1, self._crash_database)

    def strike(self):
        weights = [weight for weight, _ in self._kinds.values()]
        [kind] = self._choose.choices(list(self._kinds), weights)
        return kind, self._kinds[kind][1]()

    def _leader(self):
        return next((each for each in self._schedulers if each.leads()), self._schedulers[0])

    def _supervisor(self):
        """One with a paused solver, if there is one soon."""
        shuffled = self._choose.sample(self._supervisors, len(self._supervisors))
        deadline = time.monotonic() + _PAUSE_PATIENCE
        while time.monotonic() < deadline:
            for member in shuffled:
                if member.running and paused_solvers(member):
                    self.on_paused += 1
                    return member
            time.sleep(0.05)
        return shuffled[0]

    def _kill(self, member):
        member.wait(0)
        return member.revive

    def _freeze(self, member):
        member.freeze()
        return member.thaw

    def _drain(self):
        member = self._supervisor()
        member.terminate()
        return lambda: (member.wait(5), member.revive())

    def _kill_solver(self):
        member, which = self._choose.choice(self._supervisors), self._choose.randrange(1000)
        with contextlib.suppress(psutil.Error):
            children = psutil.Process(member.process.pid).children() if member.running else []
            if solvers := [each for each in children if "replay" in " ".join(each.cmdline())]:
                solvers[which % len(solvers)].kill()
        return lambda: None

    def _kill_paused_solver(self):
        with contextlib.suppress(psutil.Error):
            for solver in paused_solvers(self._supervisor())[:1]:
                solver.kill()
        return lambda: None

    def _drop(self):
        for proxy in self._choose.choice(self._proxies):
            proxy.drop()
        return lambda: None

    def _cut(self):
        proxies = self._choose.choice(self._proxies)
        for proxy in proxies:
            proxy.refusing = True
            proxy.drop()
        return lambda: [setattr(proxy, "refusing", False) for proxy in proxies]

    def _crash_database(self):
        self._postgres.stop("immediate")
        return self._postgres.start
