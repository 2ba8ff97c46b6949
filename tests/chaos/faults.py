"""The faults. Each harms the cluster and returns what mends it."""

import contextlib

import psutil


class Faults:
    def __init__(self, choose, schedulers, supervisors, others, proxies, postgres):
        self._choose, self._proxies, self._postgres = choose, proxies, postgres
        self._schedulers, self._supervisors, self._others = schedulers, supervisors, others
        self._kinds = {
            "kill the leader": (3, lambda: self._kill(self._leader())),
            "freeze the leader": (2, lambda: self._freeze(self._leader())),
            "kill a supervisor": (3, lambda: self._kill(choose.choice(supervisors))),
            "freeze a supervisor": (2, lambda: self._freeze(choose.choice(supervisors))),
            "drain a supervisor": (1, self._drain),
            "kill a solver": (2, self._kill_solver),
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

    def _kill(self, member):
        member.wait(0)
        return member.revive

    def _freeze(self, member):
        member.freeze()
        return member.thaw

    def _drain(self):
        member = self._choose.choice(self._supervisors)
        member.terminate()
        return lambda: (member.wait(5), member.revive())

    def _kill_solver(self):
        member, which = self._choose.choice(self._supervisors), self._choose.randrange(1000)
        with contextlib.suppress(psutil.Error):
            children = psutil.Process(member.process.pid).children() if member.running else []
            if solvers := [each for each in children if "replay" in " ".join(each.cmdline())]:
                solvers[which % len(solvers)].kill()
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
