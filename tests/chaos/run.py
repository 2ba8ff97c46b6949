"""One chaos run on one store."""

import concurrent.futures
import contextlib
import os
import random
import time
import uuid
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import psutil

from anysched import Client, Refused, Submission
from tests.chaos.faults import Faults, paused_solvers
from tests.postgres import Postgres
from tests.system.cluster import Member, start_control
from tests.system.proxy import Proxy
from tests.system.tools import eventually, replay

MARK = "CHAOS_RUN"
PATIENCE = 240


@dataclass
class Tally:
    acknowledged: int = 0
    lost: int = 0
    """Acknowledged, but without a final state, or succeeded without a solution."""
    two_outcomes: int = 0
    """Seen to end in two ways, or stored twice."""
    stray_processes: int = 0
    """Still paused when every task has ended, or alive when every service has."""
    unplanned_exits: int = 0
    states: Counter = field(default_factory=Counter)
    retried: int = 0
    paused: int = 0
    faults_on_paused: int = 0
    faults: Counter = field(default_factory=Counter)

    @property
    def sound(self):
        wrong = self.lost + self.two_outcomes + self.stray_processes + self.unplanned_exits
        return not wrong and self.paused > 0

    def __str__(self):
        return (
            f"{self.acknowledged} tasks under {self.faults.total()} faults: {self.lost} lost, "
            f"{self.two_outcomes} with two outcomes, {self.stray_processes} stray processes, "
            f"{self.unplanned_exits} unplanned exits\n  {dict(self.states)}, "
            f"{self.retried} started more than once, {self.paused} paused\n"
            f"  {dict(self.faults)}, {self.faults_on_paused} on a supervisor with a paused solver"
        )


def run_chaos(store, task_count, fault_count, seed, folder):
    tally, choose = Tally(), random.Random(seed)
    mark = os.environ[MARK] = uuid.uuid4().hex
    with contextlib.ExitStack() as stack:
        postgres = stack.enter_context(Postgres()) if store == "postgres" else None
        storage = (
            f"--database-url={postgres.new_database()}" if postgres else f"--data-dir={folder}"
        )
        *others, schedulers = start_control(
            stack, folder, storage, 2 if postgres else 1, "--lease=2s"
        )
        # The client and each supervisor reach the schedulers by links of their own.
        proxies = [[stack.enter_context(Proxy(each.port)) for each in schedulers] for _ in range(4)]
        client_address, *addresses = (",".join(each.address for each in link) for link in proxies)
        flags = ("--slots=3", "--speed=1", "--problem=replay", "--drain-time=200ms")
        supervisors = [
            Member(stack, "supervisor", folder, f"--address={address}", *flags)
            for address in addresses
        ]
        eventually(lambda: any(each.leads() for each in schedulers), PATIENCE)
        client = stack.enter_context(Client(client_address, retry_for=PATIENCE))
        eventually(lambda: client.status().ready, PATIENCE)

        outcomes = defaultdict(set)
        faults = Faults(choose, schedulers, supervisors, others, proxies, postgres)
        members = [*schedulers, *supervisors, *others]
        with concurrent.futures.ThreadPoolExecutor(fault_count) as users:
            waves = []
            for wave in range(fault_count):
                names = [f"task-{number}" for number in range(wave, task_count, fault_count)]
                waves.append(users.submit(_use, client, names, choose.random(), outcomes))
                time.sleep(choose.choice([0, 0.002, 0.01, 0.1, 0.5]))
                # One time in four, a second fault strikes before the first is mended.
                struck = [faults.strike() for _ in range(choose.choice([1, 1, 1, 2]))]
                time.sleep(choose.choice([0.05, 0.3, 1, 1, 3, 6]))
                for kind, mend in reversed(struck):
                    tally.faults[kind] += 1
                    mend()
                tally.unplanned_exits += sum(not each.running for each in members)
                for each in members:
                    each.revive()
                eventually(lambda: client.status().ready, PATIENCE)
            ids = [task_id for wave in waves for task_id in wave.result()]

        tally.faults_on_paused = faults.on_paused
        with contextlib.suppress(AssertionError):
            eventually(lambda: not any(map(paused_solvers, supervisors)), 30)
        tally.stray_processes = sum(len(paused_solvers(each)) for each in supervisors)
        # The count is of what a scheduler that remembers nothing finds in the store.
        for each in schedulers:
            each.wait(0)
            each.revive()
        _count(client, ids, outcomes, tally)
    del os.environ[MARK]
    with contextlib.suppress(AssertionError):
        eventually(lambda: not _marked(mark), 15)
    for process in _marked(mark):
        tally.stray_processes += 1
        with contextlib.suppress(psutil.Error):
            process.kill()
    return tally


def _use(client, names, seed, outcomes):
    """Submit patient tasks and then a rush, cancel and stop a few, and note every final state."""
    choose, patient = random.Random(seed), len(names) // 3

    def submit(names, worst_ms, within):
        return client.submit_many(
            Submission(
                "replay",
                replay(choose.choice(worst_ms), steps=8),
                within=choose.choice(within),
                display_name=name,
            )
            for name in names
        )

    handles = submit(names[:patient], [2500, 6000], [30, 60])
    time.sleep(choose.random() / 2)
    handles += submit(names[patient:], [5, 100, 500, 2500], [1, 2, 5, 30])
    seen = []
    with contextlib.suppress(Refused, TimeoutError):
        time.sleep(choose.random())
        seen += [handles[0].cancel(), handles[1 % len(handles)].stop(), handles[-1].stop()]
        seen += client.as_completed(handles, PATIENCE)
    for task in seen:
        if task.done:
            outcomes[task.id].add(_outcome(task))
    return [handle.id for handle in handles]


def _outcome(task):
    return task.state, task.objective, task.end_time, task.status_message


def _count(client, ids, outcomes, tally):
    tally.acknowledged = len(ids)
    for task_id in ids:
        try:
            task = client.get(task_id)
        except Refused:
            tally.lost += 1
            continue
        tally.lost += not task.done or (task.state == "succeeded" and not task.solution)
        if len(seen := outcomes[task_id] | {_outcome(task)}) > 1:
            tally.two_outcomes += 1
            print(f"{task_id} ended in two ways: {seen}")
        tally.states[task.state] += 1
        tally.paused += task.pause_count > 0
        tally.retried += task.attempt_count > 1
    copies = Counter(task.display_name for task in client.list(page_size=1000))
    tally.two_outcomes += sum(count > 1 for count in copies.values())


def _marked(mark):
    found = []
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            if process.pid != os.getpid() and process.environ().get(MARK) == mark:
                found.append(process)
    return found
