"""No tenant takes time from one that stays within its share."""

from dataclasses import replace

import pytest

from anysched_tools.simulator.engine import simulate
from anysched_tools.simulator.scenario import Scenario
from anysched_tools.simulator.workload import Arrival
from benchmarks.controller_cases import generated
from benchmarks.workloads import full_work_ms, poisson_workload
from tests.quality.marginal.test_pauses import SLOW

FLOODS = {
    "plain": lambda task: task,
    "heavy": lambda task: replace(task, weight=1e6),
    "demanding": lambda task: replace(task, min_quality=0.9),
    "hasty": lambda task: replace(task, response_ms=task.response_ms / 20),
}


@pytest.mark.parametrize("flood", FLOODS)
def test_a_tenant_within_its_share_hardly_notices_a_tenfold_flood(flood):
    base = generated("maximising", "calm", tasks=10, seed=0)
    work, share = full_work_ms(base.curves.values()), [1.0, 1.0]
    own = [replace(each, tenant="own") for each in poisson_workload(work, share, [0.7] * 40)]
    others = poisson_workload(work, share, [7] * 400, seed=1)
    others = [replace(FLOODS[flood](each), tenant="flood") for each in others]
    alone = simulate(replace(base, workload=own, speeds=[1.0], slot_counts=[2])).measures
    both = simulate(replace(base, workload=own + others, speeds=[1.0], slot_counts=[4]))
    beside = both.by_tenant["own"].measures
    assert beside.solved_on_time_share >= 0.99
    assert beside.mean_gap <= 1.2 * alone.mean_gap


def used_ms(counts, shares):
    workload = [
        Arrival(10_000 / count * index, "slow", 4000, tenant=tenant)
        for tenant, count in counts.items()
        for index in range(count)
    ]
    scenario = Scenario(workload=workload, curves={"slow": SLOW}, speeds=[1.0], slot_counts=[4])
    tenants = simulate(replace(scenario, shares=shares)).by_tenant
    return {name: sum(each.running_ms for each in own.records) for name, own in tenants.items()}


def test_busy_tenants_get_time_by_their_shares_and_not_by_their_tasks():
    used = used_ms({"large": 40, "small": 120}, {"large": 3})
    assert used["large"] / used["small"] == pytest.approx(3, rel=0.25)


def test_what_a_tenant_leaves_goes_to_the_others():
    used = used_ms({"large": 1, "small": 100}, {"large": 9})
    assert used["small"] > 0.75 * 4 * 14_000
