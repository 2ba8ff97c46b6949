"""The core among random events, beside a model of the processes that obey it."""

import math
import random
from collections import Counter

import pytest

from anysched_common.model.budget import AttemptId, Budget, Incumbent, Outcome
from anysched_supervisor.core import events
from tests.supervisor.core.builders import done, found, new_core, order, start

SLOTS, PAUSE_LIMIT = 3, 2
MOVES = {
    (events.Launch, "held"): "launching",
    (events.Pause, "launching"): "held",
    (events.Pause, "running"): "frozen",
    (events.Resume, "frozen"): "running",
    (events.Stop, "running"): "stopping",
    (events.Stop, "frozen"): "thawed",
    (events.Kill, "stopping"): "stopping",
    (events.Kill, "thawed"): "thawed",
}
COMPUTING = ("running", "stopping", "thawed")


class Model:
    def __init__(self, seed):
        self.rng, self.now = random.Random(seed), 0.0
        self.core = new_core(SLOTS, pause_limit=PAUSE_LIMIT)
        self.states, self.timers, self.results = {}, {}, {}
        self.ran_ms, self.due, self.solved, self.seen = Counter(), {}, set(), Counter()

    def pass_time(self, until):
        while self.now < until:
            attempt = min(self.timers, key=self.timers.get, default=None)
            then = min(self.timers.get(attempt, math.inf), until)
            for each in self.those(*COMPUTING):
                self.ran_ms[each] += then - self.now
            self.now = then
            for each in [each for each, time_ms in self.timers.items() if time_ms <= then]:
                if self.timers.pop(each, None) is not None:
                    self.handle(events.Woken(each))

    def those(self, *states):
        return [each for each, state in self.states.items() if state in states]

    def random_event(self):
        rng, new = self.rng, AttemptId(str(len(self.states)), 1)
        live = self.those("held", "launching", "frozen", *COMPUTING)
        if len(live) < 2 * SLOTS and rng.random() < 0.2:
            resume = rng.choice([None, Incumbent(50, b"old")])
            due_ms, problem = rng.uniform(0, 2000), rng.choice(["p", "p", "p", "unpausable"])
            self.states[new], self.due[new] = "held", self.now + due_ms
            self.solved |= {new} if resume else set()
            times = rng.uniform(0, 900), rng.uniform(0, 1800)
            event = start(new, *times, resume, problem=problem, due_ms=due_ms)
            return events.Together([event, self.random_order([new, *live])])
        if not live or rng.random() < 0.1:
            return self.random_order(live)
        state = self.states[attempt := rng.choice(live)]
        if rng.random() < 0.02:
            return rng.choice([events.Cancel, events.Displace])(attempt)
        if state == "launching":
            self.states[attempt] = "running"
            return events.Launched(attempt)
        if state == "held" or rng.random() < 0.05:
            self.due[attempt] = math.inf
            return events.BudgetChanged(attempt, Budget(1, rng.uniform(0, 900), 1800))
        # A frozen solver's last words may still be in the pipe.
        if rng.random() < (0.5 if state in ("stopping", "thawed") else 0.03):
            self.states[attempt] = "ending"
            return done(rng.choice(["stopped", "optimal", "error"]), attempt)
        objective, solution = rng.choice([None, rng.uniform(0, 100)]), rng.choice([None, b"s"])
        self.solved |= {attempt} if objective is not None and solution else set()
        return found(objective, solution, attempt, age_ms=30)

    def random_order(self, attempts):
        shuffled = self.rng.sample(attempts, len(attempts))
        return order(shuffled[:SLOTS], shuffled[SLOTS:])

    def handle(self, event):
        for each in self.core.handle(event, self.now):
            attempt, state = each.attempt, self.states[each.attempt]
            self.seen[type(each)] += 1
            if isinstance(each, events.WakeAt):
                assert each.time_ms > self.now
                self.timers[attempt] = each.time_ms
            elif isinstance(each, events.Result):
                assert state in ("held", "launching", "ending")
                self.states[attempt], self.results[attempt] = "ended", each
                self.timers.pop(attempt, None)
            elif not isinstance(each, events.Report | events.Moved):
                self.states[attempt] = MOVES[type(each), state]

    def check(self):
        busy = len(self.those("launching", "running", "stopping"))
        assert self.core.busy_slots == busy <= SLOTS
        assert busy == SLOTS or not self.those("held", "frozen"), "no slot idles while one waits"
        assert len(self.those("frozen")) <= PAUSE_LIMIT
        assert not self.those("ending")
        for each in self.solved.intersection(self.those("held", "launching", "running", "frozen")):
            assert self.now <= self.due[each]
        held = {each.id: each.run_ms for each in self.core.held(self.now)}
        assert held == pytest.approx({each: self.ran_ms[each] for each in self.states})


@pytest.mark.parametrize("seed", range(20))
def test_any_order_of_events_gives_each_attempt_one_sound_result(seed):
    model = Model(seed)
    for _ in range(600):
        model.pass_time(model.now + model.rng.expovariate(1 / 20))
        model.handle(model.random_event())
        model.check()
    model.handle(events.HandBack())
    for attempt in model.those("stopping", "thawed"):
        model.states[attempt] = "ending"
        model.handle(done(attempt=attempt))
    assert model.core.idle and model.results.keys() == model.states.keys()
    assert model.seen[events.Resume] and model.seen[events.Kill]
    assert Outcome.DISPLACED in {result.outcome for result in model.results.values()}
    for result in model.results.values():
        times, objectives = result.curve.times_ms, result.curve.objectives
        assert [0, *times, result.curve.end_ms] == sorted([0, *times, result.curve.end_ms])
        assert objectives == sorted(set(objectives), reverse=True)
        assert objectives[-1:] == ([result.best.objective] if result.best else [])
