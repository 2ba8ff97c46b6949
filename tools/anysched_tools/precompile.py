"""Fills numba's cache, so that the first start after an install is as quick as any other."""

from anysched_quality import controllers
from anysched_scheduler.core.placement import edd_mct
from anysched_solvers import rostering


def main() -> None:
    edd_mct.warm_up()
    controllers.warm_up()
    rostering.prepare()


if __name__ == "__main__":
    main()
