import pytest

from anysched.solver import InvalidInstance
from anysched_solvers.rostering.check import check_roster
from tests.shared import SHARED, needs_shared
from tests.solvers.rostering.samples import WARD, roster

IDLE = "." * 14
VALID = "EEL....EE....."


def check(data):
    return check_roster(WARD.encode(), data)


def xml(*assignments, extra=""):
    cells = "".join(f"<Assign><Day>{d}</Day><Shift>{s}</Shift></Assign>" for d, s in assignments)
    return f'<Roster>{extra}<Employee ID="Zoë">{cells}</Employee><Employee ID="Bo"/></Roster>'


ASSIGNED = [(day, shift) for day, shift in enumerate(VALID) if shift != "."]


def test_the_objective_adds_requests_shortfall_and_excess():
    result = check(roster(Zoë=VALID, Bo=IDLE))
    assert (result.objective, result.violations) == (3 + 5 + 100 + 7, [])


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("EEE......EE...", "works on day 10, a day off"),
        ("ELE....EE.....", "works 'E' on day 2, which may not follow 'L'"),
        ("ELL....LL.....", "works 4 of shift 'L'; MaxShifts is 3"),
        ("EE.....EE.....", "works 1920 minutes; MinTotalMinutes is 2400"),
        ("EEEE...EEE..EL", "works 4440 minutes; MaxTotalMinutes is 4320"),
        ("EEEEE.........", "works 5 days in a row from day 0; MaxConsecutiveShifts is 4"),
        ("EEEE...E......", "works 1 day in a row from day 7; MinConsecutiveShifts is 2"),
        ("EEE.EE........", "is off 1 day in a row from day 3; MinConsecutiveDaysOff is 2"),
        ("EEE...EE.....E", "works 2 of the weekends; MaxWeekends is 1"),
    ],
)
def test_each_hard_rule_is_reported_alone(row, fault):
    assert check(roster(Zoë=row, Bo=IDLE)).violations == [f"employee 'Zoë' {fault}"]


@pytest.mark.parametrize("row", ["E......EEE...E", ".EEE.......EE."])
def test_runs_at_either_end_may_be_short(row):
    assert check(roster(Zoë=row, Bo=IDLE)).violations == []


def test_a_wrong_claim_and_wrong_staff_are_violations():
    assert check(roster(100, Zoë=VALID, Al=IDLE)).violations == [
        "employee 'Al' is not in the instance",
        "employee 'Bo' is missing from the roster",
        "the roster claims objective 100 but scores 115",
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("declared", ["UTF-8", "UTF-16", "ISO-8859-1"])
def test_xml_reads_like_json(encoding, declared):
    report = '<Violations><Employee ID="Al"/></Violations><Penalty>115</Penalty>'
    text = f'<?xml version="1.0" encoding="{declared}"?>' + xml(*ASSIGNED, extra=report)
    assert check(text.encode(encoding)) == check(roster(Zoë=VALID, Bo=IDLE))


def test_xml_can_break_the_rule_of_one_shift_a_day():
    violations = check(xml(*ASSIGNED, (8, "L")).encode()).violations
    assert violations == ["employee 'Zoë' works 2 shifts on day 8"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"[]", "expected a JSON object or XML"),
        (b'{\n"shifts": ', "line 2: not valid JSON"),
        (b'{"shifts": ' + b"[" * 100_000, "nested too deeply"),
        (b'{"shifts": []}', '"shifts" must be an object'),
        (b'{"shifts": {"Bo": [], "Bo": []}}', "'Bo' appears twice"),
        (b'{"shifts": {}, "objective": NaN}', "must be a number"),
        (b'{"shifts": {}, "objective": ' + b"9" * 9999 + b"}", "must be a number"),
        (roster(Bo="E"), "needs a list of 14 entries"),
        (roster(Bo="X" * 14), "employee 'Bo', day 0: unknown shift 'X'"),
        (b"\n<Roster>\n<a></Roster>", "line 3: not valid XML"),
        (b"<Other/>", "root element"),
        (b'<!DOCTYPE r [<!ENTITY a "b">]><Roster>&a;</Roster>', "entities"),
        (xml((14, "E")).encode(), "day must be from 0 to 13"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_malformed_rosters_are_refused(data, message):
    with pytest.raises(InvalidInstance, match=message):
        check(data)


@needs_shared
def test_every_published_value_is_reproduced():
    folder = SHARED / "data" / "rostering"
    published = sorted(folder.glob("solutions/*.roster"))
    assert published
    for path in published:
        name, _, value, _ = path.name.split(".")
        result = check_roster((folder / f"{name}.txt").read_bytes(), path.read_bytes())
        assert (result.objective, result.violations) == (int(value), []), path.name
