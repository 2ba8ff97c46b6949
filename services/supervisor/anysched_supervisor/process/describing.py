"""One request for a description. It is always answered, if only with an empty one."""

import asyncio
import logging
from collections.abc import Callable
from dataclasses import dataclass

from anysched_supervisor.core.replies import Described, Exited, Reply
from anysched_supervisor.process.pool import Pool
from anysched_supervisor.process.solver import SolverProcess

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Describing:
    task_id: str
    instance: bytes
    rank: float
    problem: str
    seconds: float
    answer: Callable[[str, Described], None]

    def granted(self, process: SolverProcess, pool: Pool) -> None:
        fault = f"did not describe the instance within {self.seconds:.3g} s"
        timer = asyncio.get_running_loop().call_later(self.seconds, process.kill, "describe", fault)

        def listen(reply: Reply) -> None:
            timer.cancel()
            pool.give_back(process)
            if isinstance(reply, Described):
                self._finish(reply)
            elif isinstance(reply, Exited):
                self.refused(reply.message)

        process.listener = listen
        process.describe(self.instance)

    def refused(self, message: str) -> None:
        self._finish(Described(error=message))

    def _finish(self, described: Described) -> None:
        if described.error:
            fields = {"task_id": self.task_id, "problem": self.problem}
            log.warning("description is incomplete", extra=fields | {"error": described.error})
        self.answer(self.task_id, described)
