"""Solvers with which a test decides what a client sees."""

from pathlib import Path

from anysched.solver import Description, Infeasible


def echo(instance):
    yield 0, instance


class Doubt:
    def solve(self, instance, run):
        run.warn("a slip \x1b[2J")
        if instance == b"hopeless":
            raise Infeasible("no way \x1b[2J")
        yield 0, instance


class Gate:
    """Finds a second and last solution once the file that the instance names exists."""

    def describe(self, instance):
        return Description(worst_case_time=600)

    def solve(self, instance, run):
        yield 2, "first"
        while not run.wait(0.02):
            if Path(instance.decode()).exists():
                yield 1, "last"
                return
