"""The answer is that of the model which the file states."""

import multiprocessing
import random
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest

from anysched.solver import Infeasible, InvalidInstance, Unbounded
from anysched_solvers.mip.generate import generate
from tests.solvers.mip import solving

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def solve():
    """Takes a file's bytes, or LP text with `;` for each line end."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:

        def call(model, **options):
            instance = model.replace(";", "\n").encode() if isinstance(model, str) else model
            return pool.submit(solving.solve, instance, **options).result()

        yield call


def about_the_file(result):
    return [warning for warning in result.warnings if warning.startswith("line")]


@pytest.mark.parametrize(
    ("name", "optimum", "warning"),
    [
        ("semi_wrong_optimal.lp", 300000, None),
        ("semi_capped.lp", 750000, None),
        ("tiny_coefficient.lp", 1e10, None),
        ("semi_integer_marker.mps", 3, None),
        ("bracket_names.lp", 12, None),
        ("dollar_comment.mps", 6, None),
        ("bound_on_unknown_column.mps", -50, "line 10: 'P' is in no row .* was 'p' meant"),
        ("pulp_digit_name.lp", 6, "line 3: '2nd_shift' is read as one name"),
        ("negative_upper.mps", -9, "line 10: .* taken as -infinity"),
    ],
)
def test_cases_that_are_solved(solve, name, optimum, warning):
    result = solve((HERE / "cases" / name).read_bytes())
    assert result.optimal and result.objective == pytest.approx(optimum)
    assert re.match(warning or "$", "".join(about_the_file(result)))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cases/comma_in_general.lp", "line 7: 'p,' is no variable"),
        ("cases/parentheses.lp", "line 4: LP files have no parentheses"),
        ("exported/gurobi_nonlinear.lp", "quadratic.*indicator.*SOS.*PWLObj.*general constraints"),
        ("exported/gurobi_nonlinear.mps", "line 25: SOS constraints"),
        ("exported/gurobi_objectives.lp", "line 2: multi-objectives"),
        ("exported/gurobi_objectives.mps", "line 3: multiple objectives"),
        ("exported/gurobi_scenarios.lp", "line 10: scenarios"),
        ("exported/gurobi_scenarios.mps", "line 14: scenarios"),
    ],
)
def test_files_that_are_refused(solve, name, message):
    with pytest.raises(InvalidInstance, match=message):
        solve((HERE / name).read_bytes())


# Each library wrote: maximise 3 x[0] + 2 x[1] + 4 ship - 5 open - f + y + 100, which is 116.49.
# Gurobi's model also pays 5 for two semi-continuous variables. linopy_dates is another model.
@pytest.mark.parametrize(
    ("name", "optimum", "variable"),
    [
        ("gurobi.lp", 111.4938, "ship[a,1]"),
        ("gurobi.mps", 111.4938, "ship[a,1]"),
        ("gurobi_names.lp", 111.4938 + 14, "d[2024-01-01,a+b]"),
        ("linopy.lp", 16.4938, "ship(NewYork)#2"),
        ("linopy_dates.lp", 16, "on(2024-01-0101:00:00)#9"),
        ("ortools.lp", 116.4938, "ship[a,New_York]"),
        ("ortools.mps", 116.4938, "ship[a,New_York]"),
        ("pulp.lp", 16.4938, "ship_a,New_York_"),
        ("pulp.mps", 16.4938, "ship_a,New_York_"),
        ("pyomo.lp", 116.4938, "ship(a_New_York)"),
        ("pyomo.mps", 116.4938, "ship(a_New_York)"),
        ("python_mip.lp", -16.4938, "x2"),
    ],
)
def test_what_modelling_libraries_write(solve, name, optimum, variable):
    result = solve((HERE / "exported" / name).read_bytes())
    assert result.optimal and result.objective == pytest.approx(optimum, abs=1e-4)
    assert result.values[variable] > 0


@pytest.mark.parametrize("presolve", ["on", "off"])
@pytest.mark.parametrize(
    ("model", "optimum"),
    [
        ("max p;st;p + q <= 7.5e9;bounds;p >= 10;semi;p", 7.5e9),
        ("min p;st;p >= 5;bounds;2e5 <= p <= 1e9;semi;p", 2e5),
        ("min p;st;p + q >= 0.01;q <= 0;bounds;20 <= p <= 1e9;semi;p", 20),
        ("min p + 5 q;st;p + q >= 1;bounds;2e7 <= p;semi;p", 5),
        ("max p;st;2 p <= 1500001;bounds;10 <= p <= 1e6;general;p;semi;p", 750000),
        ("max y;st;y - 1e-10 p <= 0;bounds;p <= 1e12", 100),
        ("max y + z;st;y + z - 1e-10 p - 2e-10 q <= 0;p + 3 q <= 1e12;y - z <= 3;general;y", 100),
        ("min p;st;1e-14 p + y >= 1;y <= 0.5", 5e13),
        ("max p;st;1e-10 p <= 1;general;p", 1e10),
        ("max a + b;st;1e-10 a + 1e-10 b <= 1e-10;binary;a b", 1),
        ("max y + 1e-10 p;st;p + y <= 1e12;y <= 1", 101),
        ("max 3e-9 a + 4e-9 b + 5e-9 c;st;3 a + 4 b + 6 c <= 7;binary;a b c", 7e-9),
        ("min y - x;st;x + 1e-17 y <= 4;y - x >= -3;general;y", -3),
        ("min x + 1000 z + 50 w;st;x + w >= 100;x - 1e9 z <= 0;binary;z", 1100),
    ],
)
def test_numbers_that_highs_would_change_or_overlook(solve, model, optimum, presolve):
    result = solve(f"{model};end", presolve=presolve)
    assert result.optimal and result.objective == pytest.approx(optimum, rel=1e-6, abs=0)
    assert result.bounds[-1] == pytest.approx(optimum, rel=1e-6, abs=0)


def test_a_semi_continuous_variable_may_be_unbounded(solve):
    with pytest.raises(Unbounded):
        solve("max p;bounds;p >= 10;semi;p;end")


def test_crossed_bounds_are_infeasible(solve):
    with pytest.raises(Infeasible):
        solve("max p;bounds;p <= -2;end")


def test_a_tiny_coefficient_that_no_scale_can_lift_is_refused(solve):
    with pytest.raises(InvalidInstance, match="line 3: the coefficient -1e-10 of 'p'"):
        solve("max y;st;y - 1e-10 p <= 0;p + q <= 1e12;general;p;end")


def test_nothing_leaks_through_a_switch_that_is_nearly_off(solve):
    result = solve("min x + 1000 z + 50 w;st;x + w >= 100;x - 1e14 z <= 0;binary;z;end")
    assert min(result.objectives) >= 1100 and not result.optimal
    assert any("breaks the row on line 4" in warning for warning in result.warnings)


def test_what_highs_warns_of_is_a_warning_and_the_rest_is_the_log(solve):
    result = solve("max p;st;2 p <= 3e10;general;p;end")
    assert [warning[:30] for warning in result.warnings] == ["HiGHS: Problem is badly scaled"]
    assert "Solving report" in result.log
    assert solve("max p;st;2 p <= 3;end").warnings == []


@pytest.mark.parametrize(("family", "sign"), [("knapsack", -1), ("set-cover", 1)])
def test_bounds_tighten_towards_the_optimum(solve, family, sign):
    instance = generate(family, 40, random.Random(0)).replace("objective:", "objective: 500")
    result = solve(instance)
    assert len(result.bounds) > 1 and result.bounds[-1] == pytest.approx(result.objective)
    assert all(sign * (result.objective - bound) > -1e-6 for bound in result.bounds)


def test_a_poor_partial_start_does_not_bound_the_whole_model(solve):
    instance = generate("knapsack", 40, random.Random(0))
    optimum = solve(instance)
    chosen = [name for name, value in optimum.values.items() if value]
    start = dict.fromkeys(chosen[1:], 0)
    result = solve(instance.replace("Subject To", f"Subject To\n {chosen[0]} >= 1"), start=start)
    assert result.objectives[0] < optimum.objective == result.objective
    assert min(result.bounds) >= optimum.objective - 1e-6


def test_a_run_that_ends_at_a_gap_reports_it(solve):
    result = solve(generate("knapsack", 100, random.Random(0)), mip_rel_gap=0.5)
    assert not result.optimal and result.objective < result.bounds[-1] <= 1.5 * result.objective


def test_a_useless_start_is_named(solve):
    result = solve("max x;st;x <= 3;general;x;end", start={"x": 9})
    assert result.objective == 3
    assert result.warnings == ["the warm start is not used: it breaks the row on line 3"]


def test_wide_and_narrow_runs_share_a_process(solve):
    instance = generate("knapsack", 30, random.Random(0))
    narrow, wide, again = (solve(instance, threads=threads) for threads in (1, 2, 1))
    assert wide.optimal and narrow.objective == wide.objective == again.objective
    assert "across 2 threads" in wide.log
