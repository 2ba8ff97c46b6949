"""The scheduler's core and supervisors' cores, joined by streams that delay at random."""

from collections import deque
from dataclasses import dataclass

from anysched.v1.scheduler_pb2 import SubmitTaskRequest
from anysched.v1.supervisor_pb2 import Hello
from anysched_common.model.budget import Outcome
from anysched_common.wire.attempts import encode_held
from anysched_scheduler.core import events
from anysched_scheduler.peers.supervisor_stream import SupervisorStream
from anysched_supervisor.core import events as far
from anysched_supervisor.core.machine import Core
from anysched_supervisor.core.outbox import Outbox
from anysched_supervisor.core.replies import Done, Found
from anysched_supervisor.link.wire import decode_events
from tests.scheduler.core.harness import Harness


@dataclass
class Process:
    length_ms: float
    ran_ms: float = 0.0
    launched: bool = False
    frozen: bool = False
    stopping: bool = False


class Supervisor:
    """A real core and outbox, with solvers that are only counted."""

    def __init__(self, site, name, slots, solver, pause_limit):
        self.site, self.name, self.slots = site, name, slots
        self.solver, self.pause_limit = solver, pause_limit
        self.core = Core(
            slots=slots, speed=1.0, solvers={"p": solver}, grace_ms=1e9, pause_limit=pause_limit
        )
        self.outbox, self.stream = Outbox(), None
        self.down, self.up = deque(), deque()
        self.processes, self.timers = {}, {}

    def handle(self, event):
        for each in self.core.handle(event, self.site.now):
            self._carry_out(each, self.processes.get(each.attempt))
        active = [each for each in self.processes.values() if not (each.frozen or each.stopping)]
        assert len(active) <= self.slots
        assert sum(each.frozen for each in self.processes.values()) <= self.pause_limit

    def work(self, passed_ms, choose):
        for attempt in [each for each, time in self.timers.items() if time <= self.site.now]:
            self.timers.pop(attempt, None)
            self.handle(far.Woken(attempt))
        for attempt, process in list(self.processes.items()):
            if process.frozen or attempt not in self.processes:
                continue
            process.ran_ms += passed_ms * process.launched
            if not process.launched:
                process.launched = True
                self.handle(far.Launched(attempt))
            elif process.ran_ms >= process.length_ms or process.stopping:
                self.handle(far.SolverFound(attempt, Found(1, 1.0, b"last")))
                self.handle(far.SolverEnded(attempt, Done(1, "finished")))
            elif choose.random() < 0.3:
                self.handle(far.SolverFound(attempt, Found(1, 1e6 - process.ran_ms, b"s")))

    def _carry_out(self, instruction, process):
        attempt = instruction.attempt
        match instruction:
            case far.Launch():
                self.processes[attempt] = Process(self.site.lengths_ms[attempt.task_id])
            case far.Pause() if not process.launched:
                del self.processes[attempt]
            case far.Pause() | far.Resume():
                process.frozen = isinstance(instruction, far.Pause)
                self.site.freezes += process.frozen
            case far.Stop():
                process.frozen, process.stopping = False, True
            case far.WakeAt(_, time_ms):
                self.timers[attempt] = time_ms
            case far.Moved(_, held):
                self.outbox.add_move(held)
            case far.Report():
                self.outbox.add_report(instruction, self.site.now)
            case far.Result(_, outcome):
                self.processes.pop(attempt, None)
                self.timers.pop(attempt, None)
                if process and process.launched:
                    self.site.runs.setdefault(attempt.task_id, []).append(outcome)
                self.outbox.add_result(instruction)


class Site(Harness):
    """It does for the scheduler's core what `peers` does."""

    def __init__(self, control, supervisors):
        super().__init__(control, short_run_ms=20, lease_ms=1e9)
        self.lengths_ms, self.freezes, self.handed_over = {}, 0, 0
        self.runs = {}
        """How each of a task's processes ended."""
        self.fleet = [Supervisor(self, str(name), *each) for name, each in enumerate(supervisors)]
        for each in self.fleet:
            self.attach(each)

    def attach(self, end):
        held = end.core.held(self.now)
        hello = Hello(id=end.name, follows_orders=True, attempts=map(encode_held, held))
        end.stream = SupervisorStream(hello, lease_ms=6000)
        end.outbox.restart()
        self.supervisor(end.name, end.slots, 1.0, "p", held, end.solver, end.pause_limit)

    def break_stream(self, end):
        self.send(events.SupervisorDetached(end.name))
        end.stream = None
        end.up.clear()
        end.down.clear()

    def exchange(self, end, happens):
        """Each step on the way, in either direction, is taken only if it `happens`."""
        if end.stream is None:
            return
        if happens():
            self._catch_up(end)
        while end.down and happens():
            message = end.down.popleft()
            for each in message:
                if isinstance(each, far.Acknowledged):
                    end.outbox.acknowledge(each.attempt)
            end.handle(far.Together(message))
        if happens() and (batch := end.outbox.take(self.now)):
            end.up.append(batch)
        while end.up and happens():
            self._receive(end, end.up.popleft())

    def _catch_up(self, end):
        stream, desired = end.stream, self.view.desired(end.name)
        for attempt, budget in desired.budgets.items():
            if attempt not in stream.known:
                self.handed_over += attempt in desired.order.following
                request = SubmitTaskRequest(problem="p")
                stream.start(attempt, budget, desired.resume.get(attempt), request)
        stream.tell(desired)
        for attempt in set(desired.unwanted) - stream.known.keys():
            self.send(events.AttemptEnded(end.name, attempt, Outcome.HANDED_BACK, None, 0.0))
        while stream._messages:
            end.down.append(list(decode_events(stream._messages.popleft())))

    def _receive(self, end, batch):
        for each in batch.results:
            self.send(
                events.AttemptEnded(end.name, each.attempt, each.outcome, each.best, each.run_ms)
            )
            end.stream.known.pop(each.attempt, None)
            end.down.append([far.Acknowledged(each.attempt)])
        for held in batch.moves:
            self.send(events.AttemptReported(end.name, held))
        for each in batch.reports:
            self.send(events.IncumbentReported(end.name, each.attempt, each.incumbent))
