import gzip
import json
import subprocess
import sys
from importlib.resources import files

import pytest

from anysched_solvers import rostering
from anysched_solvers.rostering.generate import generate_instance
from anysched_solvers.rostering.parse import parse_instance
from tests.solvers.rostering.samples import WARD, roster, solve


def test_only_solving_loads_numba():
    script = """
import sys
from anysched_solvers.rostering import check, describe, generate
describe(generate.generate_instance(0).encode())
print("numba" in sys.modules, "numpy" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False False\n"


def test_nothing_is_compiled_after_prepare():
    from anysched_solvers.rostering.compiled import anneal, replan, state

    rostering.prepare()
    solve(generate_instance(0, days=60).encode())
    solve(WARD.encode(), warm_start=roster(Bo="E" * 14), parameters={"change_weight": "0"})
    assert [len(f.signatures) for f in (anneal.anneal, replan.replan, state.set_row)] == [1, 1, 1]


def test_code_compiles_where_no_cache_can_be_written():
    from anysched_common.model.compiling import entry

    # numba finds no place for the cache of a function without a file either.
    scope = {}
    exec("def double(x): return 2 * x", scope)
    assert entry(scope["double"])(21) == 42


def test_sampled_dimensions_are_the_papers():
    instances = [parse_instance(generate_instance(seed).encode()) for seed in range(20)]
    assert {instance.days for instance in instances} == {7, 14, 31}
    assert all(5 <= len(instance.employees) <= 30 for instance in instances)
    assert {tuple(s.minutes for s in instance.shifts) for instance in instances} == {(480,) * 3}


def test_features_follow_the_requested_dimensions():
    text = generate_instance(1, employees=10, days=14, weekly_hours=20, coverage=1.2)
    features = rostering.describe(text.encode()).features
    expected = {"employees": 10, "days": 14, "roster_size": 140, "required_shifts": 60}
    assert features.items() >= (expected | {"weekly_hours": 20, "coverage": 1.2}).items()


def test_the_shipped_history_is_of_todays_generator_and_features():
    packed = (files(rostering) / "history.jsonl.gz").read_bytes()
    curves = {line["id"]: line for line in map(json.loads, gzip.decompress(packed).splitlines())}
    for seed in (0, 17, 39):
        description = rostering.describe(generate_instance(seed).encode())
        curve = curves[f"roster-{seed}"]
        assert curve["features"] == pytest.approx(description.features)
        assert curve["worst_case_ms"] == pytest.approx(description.worst_case_time * 1000, abs=1)
