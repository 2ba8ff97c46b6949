import json
from itertools import pairwise

import pytest

from anysched.solver import InvalidInstance
from anysched_solvers.rostering.check import check_roster
from anysched_solvers.rostering.generate import generate_instance
from tests.solvers.rostering.samples import WARD, roster, solve


@pytest.fixture(scope="module", params=[28, 70])
def ward(request):
    """An instance, a good roster, and the instance once P1 falls ill on two working days."""
    text = generate_instance(2, employees=12, days=request.param, weekly_hours=20)
    before = solve(text.encode(), polls=500)[-1][1]
    ill = [day for day, shift in enumerate(json.loads(before)["shifts"]["P1"]) if shift][2:4]
    after = text.replace("# EmployeeID, Days", f"P1,{ill[0]},{ill[1]}")
    return text.encode(), before, after.encode()


def test_illness_is_repaired_with_few_changes(ward):
    _, before, instance = ward
    found = solve(instance, polls=300, warm_start=before)
    assert all(a > b for (a, _), (b, _) in pairwise(found))
    old = json.loads(before)["shifts"]
    for minimised, data in found:
        new = json.loads(data)
        pairs = (zip(old[name], new["shifts"][name], strict=True) for name in old)
        assert new["changes"] == sum(a != b for row in pairs for a, b in row)
        assert minimised == new["objective"] + 10 * new["changes"]
        assert check_roster(instance, data).violations == []
    assert 2 <= new["changes"] <= 20


def test_a_high_weight_leaves_a_valid_roster_alone(ward):
    instance, *_ = ward
    poor = solve(instance, polls=0)[0][1]
    kept = solve(instance, warm_start=poor, parameters={"change_weight": "1000000"})
    assert [json.loads(data)["changes"] for _, data in kept] == [0]
    free = solve(instance, warm_start=poor, parameters={"change_weight": "0"})
    assert free[-1][0] < free[0][0] == kept[0][0]


def test_a_resumed_attempt_goes_on_from_its_incumbent(ward):
    instance, before, _ = ward
    objective, data = solve(instance, resume=before)[0]
    assert (objective, data) == (json.loads(before)["objective"], before)


def test_a_resumed_repair_counts_changes_from_the_warm_start(ward):
    _, before, instance = ward
    last = solve(instance, warm_start=before)[-1]
    assert solve(instance, warm_start=before, resume=last[1])[0] == last


def test_staff_who_joined_or_left_are_no_changes():
    start = roster(Zoë="EEL....EE.....", Gone="E" * 14)
    _, data = solve(WARD.encode(), warm_start=start, parameters={"change_weight": "999"})[-1]
    result = json.loads(data)
    assert (result["changes"], result["shifts"]["Bo"][0]) == (0, "E")
    assert check_roster(WARD.encode(), data).violations == []


def test_an_xml_roster_that_breaks_every_rule_is_repaired():
    days = "".join(f"<Assign><Day>{d}</Day><Shift>L</Shift></Assign>" for d in range(14))
    start = f'<Roster><Employee ID="Zoë">{days}</Employee></Roster>'.encode()
    _, data = solve(WARD.encode(), warm_start=start)[-1]
    assert check_roster(WARD.encode(), data).violations == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": {"weight": "1"}}, "unknown parameter 'weight'"),
        *(({"parameters": {"change_weight": v}}, "whole number") for v in ("-1", "nan", "1.5", "")),
        ({"warm_start": b"{"}, "warm start: line 1"),
        ({"warm_start": roster(Al="." * 14)}, "none of its employees"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InvalidInstance, match=message):
        solve(WARD.encode(), **options)
