"""One request for a description. It is always answered, if only with an empty one."""

import asyncio
import logging
from collections.abc import Callable

from anysched.internal.limits import MIB
from anysched_supervisor.core.replies import Described, Exited, Reply
from anysched_supervisor.process.pool import Pool
from anysched_supervisor.process.solver import SolverProcess

log = logging.getLogger(__name__)


class Describing:
    def __init__(
        self,
        task_id: str,
        instance: bytes,
        rank: float,
        problem: str,
        seconds: float,
        answer: Callable[[str, Described], None],
    ) -> None:
        self._task_id, self._instance, self._problem = task_id, instance, problem
        self.rank = rank
        self._seconds = seconds + len(instance) / MIB
        self._answer = answer

    def granted(self, process: SolverProcess, pool: Pool) -> None:
        fault = f"did not describe the instance within {self._seconds:.3g} s"
        timer = asyncio.get_running_loop().call_later(
            self._seconds, process.kill, "describe", fault
        )

        def listen(reply: Reply) -> None:
            timer.cancel()
            pool.give_back(process)
            if isinstance(reply, Described):
                self._finish(reply)
            elif isinstance(reply, Exited):
                self.refused(reply.message)

        process.listener = listen
        process.describe(self._instance)

    def refused(self, message: str) -> None:
        self._finish(Described(error=message))

    def _finish(self, described: Described) -> None:
        if described.error:
            fields = {"task_id": self._task_id, "problem": self._problem}
            log.warning("description is incomplete", extra=fields | {"error": described.error})
        self._answer(self._task_id, described)
