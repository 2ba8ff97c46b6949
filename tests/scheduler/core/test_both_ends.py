"""The scheduler's core and real supervisor cores, joined by streams that delay at random."""

import random
from collections import Counter, deque

import pytest

from anysched_scheduler.core import events, instructions
from anysched_supervisor.core import events as far
from anysched_supervisor.core.job import Job
from anysched_supervisor.core.machine import Core
from anysched_supervisor.core.replies import Done, Found
from anysched_supervisor.link.outbox import Outbox
from tests.scheduler.core.harness import Harness


class Supervisor:
    def __init__(self, name, slots, launches):
        self.name, self.slots, self.launches = name, slots, launches
        self.core = Core(slots=slots, speed=1.0, problems=frozenset("p"), grace_ms=1e9)
        self.outbox = Outbox()
        self.down, self.up = deque(), deque()
        self.solving, self.timers = {}, {}
        self.refusals = 0

    def handle(self, event, now):
        if isinstance(event, far.Acknowledged):
            self.outbox.acknowledge(event.attempt)
        for each in self.core.handle(event, now):
            match each:
                case far.Launch(attempt):
                    self.launches[attempt.task_id] += 1
                    self.solving[attempt] = None
                    self.handle(far.Launched(attempt), now)
                case far.WakeAt(attempt, time_ms):
                    self.timers[attempt] = time_ms
                case far.Unstarted(attempt):
                    self.outbox.add_unstarted(attempt)
                case far.Result():
                    self.refusals += "no free slot" in each.message
                    self.outbox.add_result(each)

    def step(self, choose, now):
        for attempt in [each for each, time_ms in self.timers.items() if time_ms <= now]:
            del self.timers[attempt]
            self.handle(far.Woken(attempt), now)
        while self.down and choose.random() < 0.6:
            self.handle(self.down.popleft(), now)
        if self.solving and choose.random() < 0.5:
            attempt = choose.choice(list(self.solving))
            del self.solving[attempt]
            self.handle(far.SolverFound(attempt, Found(1, 5.0, b"s")), now)
            self.handle(far.SolverEnded(attempt, Done(1, "finished")), now)
        if choose.random() < 0.6:
            self.up.append(self.outbox.take(now))


class Site(Harness):
    def __init__(self, control, slot_counts):
        self.launches, self.reserved = Counter(), 0
        self.fleet = {
            str(number): Supervisor(str(number), slots, self.launches)
            for number, slots in enumerate(slot_counts)
        }
        super().__init__(control)
        for each in self.fleet.values():
            self.attach(each)

    def attach(self, supervisor):
        held = [events.HeldAttempt(*each) for each in supervisor.core.held(self.now)]
        supervisor.outbox.restart()
        self.supervisor(supervisor.name, supervisor.slots, held=held, reserves=True)

    def break_stream(self, supervisor):
        self.send(events.SupervisorDetached(supervisor.name))
        supervisor.handle(far.Unlinked(), self.now)
        supervisor.up.clear()
        supervisor.down.clear()

    def receive(self, supervisor):
        batch, name = supervisor.up.popleft(), supervisor.name
        self.send(events.SupervisorHeard(name))
        for attempt in batch.unstarted:
            self.send(events.AttemptUnstarted(name, attempt))
        for each in batch.results:
            self.send(events.AttemptEnded(name, each.attempt, each.outcome, each.best, each.run_ms))
            supervisor.down.append(far.Acknowledged(each.attempt))

    def _note(self, instruction):
        super()._note(instruction)
        match instruction:
            case instructions.StartAttempt(name, attempt, budget, _, wait_ms):
                self.reserved += wait_ms is not None
                self.fleet[name].down.append(far.Start(attempt, Job("p", b""), budget, wait_ms))
            case instructions.ChangeBudget(name, attempt, budget):
                self.fleet[name].down.append(far.BudgetChanged(attempt, budget))
            case instructions.CancelAttempt(name, attempt):
                self.fleet[name].down.append(far.Cancel(attempt))


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("control", ["marginal", "bisection"])
def test_both_ends_agree_on_what_runs(control, seed):
    choose, faulty = random.Random(seed), seed % 2
    site = Site(control, [[2], [1, 3], [1, 1, 2]][seed % 3])
    for number in range(100):
        site.task(str(number), within=600_000, full=choose.choice([None, 5, 20]))
    for _ in range(5000):
        site.now += choose.choices([0.3, 3, 60], [30, 6, 1])[0]
        supervisor = choose.choice(list(site.fleet.values()))
        supervisor.step(choose, site.now)
        while supervisor.up and choose.random() < 0.6:
            site.receive(supervisor)
        if choose.random() < 0.03:
            site.send(events.CancelRequested(choose.choice([*site.starts, "none"][-6:])))
        if faulty and choose.random() < 0.03:
            site.break_stream(supervisor)
            site.reschedule()
            site.attach(supervisor)
        site.send(events.Tick())
        site.reschedule()
        if not any(each.attempts for each in site.state.fleet.supervisors.values()):
            break
    assert site.endings.keys() == site.arrived
    assert site.reserved > 10
    if not faulty:
        assert set(site.launches.values()) == {1}
        assert {each.task.attempt_count for each in site.endings.values()} <= {0, 1}
        assert not any(each.refusals for each in site.fleet.values())
