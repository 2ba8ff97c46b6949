import gzip
import json
import math
import os
import random
import sys
from importlib import resources
from itertools import pairwise

import pytest
from hypothesis import given

from anysched.solver import Infeasible, InvalidInstance, Unbounded
from anysched_solvers.mip.generate import FAMILIES, generate
from anysched_solvers.mip.solution import read_start
from tests.shared import SHARED, needs_shared
from tests.solvers.checks import mip_objective
from tests.solvers.fuzzing import damaged, seeded
from tests.solvers.isolated import IsolatedProblem

# Both have the optimum 11, at x = 2 and y = 1.5; without integrality it is 11.25.
LP = """Maximize
 obj: 4 x + 2 y
Subject To
 c1: 3 x + 2 y <= 9
Bounds
 x <= 2.25
General
 x
End
"""
MPS = """NAME small
OBJSENSE
    MAX
ROWS
 N obj
 L c1
COLUMNS
 M 'MARKER' 'INTORG'
 x obj 4 c1 3
 M 'MARKER' 'INTEND'
 y obj 2 c1 2
RHS
 R c1 9
BOUNDS
 UP B x 2
ENDATA
"""
FIXED_MPS = """NAME          SPACES
ROWS
 N  obj
 G  row 1
COLUMNS
    my x      obj                 2.   row 1               1.
RHS
    RHS       row 1               3.
ENDATA
"""
HARD = generate("market-split", 240, random.Random(0))
KNAPSACK = generate("knapsack", 20, random.Random(0))


@pytest.fixture(scope="module")
def mip():
    with IsolatedProblem("anysched_solvers.mip") as problem:
        yield problem


def best(instance, result):
    """The last objective, once every solution has proved feasible and better than the last."""
    checked = [mip_objective(instance, solution) for solution in result.solutions]
    assert checked == pytest.approx(result.objectives)
    assert all(a > b if result.sense == "min" else a < b for a, b in pairwise(result.objectives))
    return result.objectives[-1]


@needs_shared
@pytest.mark.parametrize(
    ("name", "sense", "optimum"),
    [
        ("bell5.mps", "min", 8966406.49),
        ("egout.mps", "min", 568.1007),
        ("flugpl.mps", "min", 1201500),
        ("p0548.mps", "min", 8691),
        ("MANN_a9.clq.lp", "max", 16),
        ("semi-integer.mps", "max", 8.133333),
    ],
)
def test_known_optima(mip, name, sense, optimum):
    instance = (SHARED / "data/mip" / name).read_bytes()
    result = mip.solve(instance)
    assert best(instance, result) == pytest.approx(optimum, rel=1e-7)
    assert (result.sense, result.optimal) == (sense, True)


@needs_shared
@pytest.mark.parametrize(("name", "optimum"), [("markshare1", 1), ("pk1", 11), ("qiu", -132.88)])
def test_slow_models_stop_with_a_feasible_solution(mip, name, optimum):
    instance = (SHARED / "data/mip" / f"{name}.mps.gz").read_bytes()
    result = mip.solve(instance, stop_after=1)
    assert best(instance, result) >= optimum and not result.optimal


@needs_shared
def test_a_known_infeasible_model(mip):
    with pytest.raises(Infeasible):
        mip.solve((SHARED / "data/mip/stein27_inf.lp").read_bytes())


@pytest.mark.parametrize("family", FAMILIES)
def test_generated_models_have_an_optimum(mip, family):
    for size in (1, 25):
        instance = generate(family, size, random.Random(size))
        result = mip.solve(instance)
        assert result.optimal and best(instance, result) >= 0


@pytest.mark.parametrize(
    "instance",
    [
        LP,
        MPS,
        gzip.compress(LP.encode()),
        gzip.compress(MPS.replace("\n", "\r\n").encode("utf-8-sig")),
        MPS.encode("utf-16"),
        ("\\ ROWS für NAME\n" + LP).encode("cp1252"),
        "* Minimize\n\n" + MPS.replace("NAME small\n", ""),
        MPS.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        MPS.replace("OBJSENSE\n", "OBJSENSE\n* profit\n\n"),
        "*SENSE:Maximize\n" + MPS.replace("OBJSENSE\n    MAX\n", ""),
    ],
    ids=range(10),
)
def test_formats_are_told_apart_by_content(mip, instance):
    result = mip.solve(instance)
    assert json.loads(result.solutions[-1]) == {"objective": 11, "values": {"x": 2, "y": 1.5}}
    assert (result.sense, result.optimal) == ("max", True)


@pytest.mark.parametrize(("lower", "upper", "optimum"), [(2, 4, 10), (5, 9, 8), (1, 0.5, 8)])
def test_a_semi_continuous_variable_may_be_zero(mip, lower, upper, optimum):
    instance = MPS.replace("ENDATA", f" SC B y {upper}\n LO B y {lower}\nENDATA")
    result = mip.solve(instance, warm_start='{"values": {"x": 1, "y": 0}}')
    assert result.objectives[0] == 4
    assert result.optimal and best(instance, result) == pytest.approx(optimum)


def test_fixed_format_names_may_have_spaces(mip):
    assert json.loads(mip.solve(FIXED_MPS).solutions[-1]) == {"objective": 6, "values": {"my x": 3}}


@pytest.mark.parametrize("solver", ["simplex", "ipm"])
def test_a_linear_program_with_a_constant(mip, solver):
    instance = LP.replace("General\n x\n", "").replace("2 y\n", "2 y + 100\n")
    result = mip.solve(instance, solver=solver, presolve="off")
    assert result.optimal and best(instance, result) == pytest.approx(111.25)


@pytest.mark.parametrize("presolve", ["on", "off"])
@pytest.mark.parametrize("integers", ["", "General\n x y z w\n"])
@pytest.mark.parametrize(
    ("rows", "verdict"),
    [
        ("x - y <= 1", Unbounded),
        ("y + z >= 3\n y + z <= 2", Infeasible),
        ("y + z + w >= 4\n y + z <= 1\n z + w <= 1\n y + w <= 1", Infeasible),
    ],
)
def test_tells_infeasible_from_unbounded(mip, rows, verdict, integers, presolve):
    with pytest.raises(verdict):
        mip.solve(f"Maximize\n x + y\nSubject To\n {rows}\n{integers}End\n", presolve=presolve)


def test_an_unbounded_relaxation_may_hide_infeasibility(mip):
    with pytest.raises(Infeasible):
        mip.solve("Maximize\n x\nSubject To\n 3 a + 5 b + 9 c = 7\nGeneral\n a b c\nEnd\n")


def test_a_stop_ends_a_search_that_would_take_days(mip):
    assert mip.solve(HARD, stop_after=0).objectives == []
    result = mip.solve(HARD, stop_after=2)
    assert best(HARD, result) > 0 and not result.optimal


@pytest.mark.parametrize("solver", ["simplex", "ipm"])
def test_a_stop_ends_a_linear_program(mip, solver):
    instance = generate("production", 50, random.Random(0))
    result = mip.solve(instance, solver=solver, polls=4)
    assert not result.optimal
    assert not result.solutions or best(instance, result) < mip.solve(instance).objectives[-1]


@pytest.mark.parametrize("limit", [{"mip_rel_gap": 0.5}, {"mip_max_improving_sols": 1}])
def test_ending_at_a_limit_is_not_optimal(mip, limit):
    instance = generate("knapsack", 100, random.Random(0))
    result = mip.solve(instance, **limit)
    assert best(instance, result) >= 0 and not result.optimal


def test_the_seed_decides_the_search(mip):
    runs = [mip.solve(HARD, seed=seed, mip_max_improving_sols=2) for seed in (-1, -1, 2**63)]
    assert runs[0] == runs[1] != runs[2]


def test_a_warm_start_is_the_first_solution_and_can_be_proved(mip):
    optimum = mip.solve(KNAPSACK).solutions[-1]
    assert mip.solve(KNAPSACK, warm_start=optimum, stop_after=0).solutions == [optimum]
    result = mip.solve(KNAPSACK, warm_start=optimum)
    assert result.solutions == [optimum] and result.optimal


@pytest.mark.parametrize("values", [{}, {"x": 1}, {"x": 2, "y": 9}, {"x": 0.5}, {"x": -4, "y": 1}])
@pytest.mark.parametrize("instance", [LP, LP.replace("9\n", "9\n c2: x + y >= 3\n")], ids=range(2))
def test_partial_and_infeasible_warm_starts(mip, instance, values):
    result = mip.solve(instance, warm_start=json.dumps({"values": values}))
    assert result.optimal and best(instance, result) == 11


def test_a_partial_warm_start_is_completed(mip):
    values = {f"x{i}": i % 2 for i in range(56)}
    result = mip.solve(HARD, warm_start=json.dumps({"values": values}), stop_after=1)
    assert best(HARD, result) > 0
    assert json.loads(result.solutions[0])["values"].items() >= values.items()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"warm_start": "x=1"}, "warm start: line 1: not JSON"),
        ({"warm_start": '{"x": 1}'}, "warm start: expected JSON such as"),
        ({"warm_start": '{"values": {"z": 1}}'}, "warm start: the model has no variable 'z'"),
        ({"warm_start": '{"values": {"x": NaN}}'}, "'x' must be a finite number"),
        ({"threads": 8}, "unknown parameter 'threads'"),
        ({"log_file": "log.txt"}, "unknown parameter 'log_file'"),
        ({"mip_rel_gap": "small"}, "mip_rel_gap cannot be 'small'"),
        ({"mip_heuristic_effort": 2}, "mip_heuristic_effort cannot be '2'"),
        ({"mip_max_nodes": 1.5}, "mip_max_nodes cannot be"),
        ({"mip_detect_symmetry": "maybe"}, "mip_detect_symmetry cannot be"),
        ({"presolve": "perhaps"}, "presolve cannot be"),
        ({"solver": "pdlp"}, "solver cannot be"),
    ],
)
def test_malformed_warm_starts_and_parameters(mip, options, message):
    with pytest.raises(InvalidInstance, match=message):
        mip.solve(LP, **options)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (LP, LP, "", "the file is empty"),
        (LP, LP, "\nDear solver,", "line 2: neither MPS nor LP"),
        (LP, LP, "Minimize\nEnd\n", "no variables"),
        (LP, "<= 9", "9", "line 4: expected `.` or `-`, found '9'"),
        (LP, "End\n", "", "line [89]: expected `end`"),
        (LP, "<= 9", "+ 1 <= 9", "line 4: a constant on the left-hand side .* not supported"),
        (LP, "2 y\n", "2 y - [ y^2 ]/2\n", "quadratic"),
        (LP, "4 x", "1e30 x", "the cost of 'x' is 1e20 or more"),
        (MPS, MPS, "NAME\nROWS\nCOLUMNS\nENDATA\n", "no variables"),
        (MPS, "ENDATA\n", "", "line 15: the MPS file ends without ENDATA"),
        (MPS, "MAX", "UP", "line 3: OBJSENSE must be MIN or MAX"),
        (MPS, "ROWS", "OBJNAME\n other\nROWS", "line 5: the row 'other' is not defined"),
        (MPS, " L c1", " Q c1", "line 6: expected N, L, G or E"),
        (MPS, "c1 3", "c1 3,5", "line 9: expected a number, found '3,5'"),
        (MPS, "c1 3", "c9 3", "line 9: the row 'c9' is not defined"),
        (MPS, "c1 3", "c1", "line 9: expected a column, then one or two rows"),
        (MPS, "c1 2\n", "c1 2\n y c1 5\n", "duplicate nonzero"),
        (MPS, "RHS\n", " x c1 1\nRHS\n", "line 12: two columns have the same name 'x'"),
        (MPS, "ENDATA", " SC B y 5\n LO B y -1\nENDATA", "'y' has a negative lower bound"),
        (MPS, "R c1", "R c7", "line 13: the row 'c7' is not defined"),
        (MPS, "ENDATA", "SOS\n S1 SOS s\n x 1\nENDATA", "line 16: SOS .* not supported"),
    ],
    ids=lambda value: value if len(value) < 25 else "",
)
def test_malformed_models_name_line_and_cause(mip, text, old, new, message):
    with pytest.raises(InvalidInstance, match=message):
        mip.describe(text.replace(old, new))


def test_describes(mip):
    description = mip.describe(MPS)
    assert description == mip.describe(LP)
    assert description.features.items() >= {"nonzeros": 2, "integer_share": 0.5}.items()
    assert 1 < description.worst_case_time < mip.describe(HARD).worst_case_time < 60


def test_the_shipped_history_has_todays_features(mip):
    packed = resources.files("anysched_solvers.mip").joinpath("history.jsonl.gz").read_bytes()
    names = {frozenset(json.loads(run)["features"]) for run in gzip.decompress(packed).splitlines()}
    assert names == {frozenset(mip.describe(LP).features)}


@seeded
@given(instance=damaged(LP, MPS, FIXED_MPS))
def test_damaged_models_are_solved_or_refused(mip, instance):
    try:
        assert all(map(math.isfinite, mip.describe(instance).features.values()))
        assert mip.solve(instance).optimal
    except (InvalidInstance, Infeasible, Unbounded) as refusal:
        assert str(refusal).isprintable() and "/proc" not in str(refusal)


@seeded
@given(damaged('{ "objective" : 1 , "values" : { "x" : 2 , "y" : 1.5 } }'))
def test_damaged_warm_starts_are_read_or_refused(text):
    try:
        start = read_start(text, ["x", "y"])
    except InvalidInstance:
        return
    assert start.keys() <= {0, 1} and all(map(math.isfinite, start.values()))


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_highs_starts_no_thread(mip):
    threads = os.listdir(f"/proc/{mip.process.pid}/task")
    mip.solve(KNAPSACK)
    assert os.listdir(f"/proc/{mip.process.pid}/task") == threads
