import unicodedata

import pytest
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st

from anysched.solver import InvalidInstance
from anysched_solvers.rostering import describe
from anysched_solvers.rostering.instance import Cover, Employee, Request, Shift
from anysched_solvers.rostering.parse import parse_instance
from tests.solvers.rostering.samples import WARD


def test_every_field_is_read():
    instance = parse_instance(WARD.encode())
    assert instance.days == 14
    assert instance.shifts[1] == Shift(name="L", minutes=600, not_followed_by=frozenset({0}))
    assert instance.employees[0] == Employee(
        name="Zoë",
        max_shifts=(14, 3),
        max_minutes=4320,
        min_minutes=2400,
        max_run=4,
        min_run=2,
        min_rest=2,
        max_weekends=1,
        days_off=frozenset({10}),
    )
    assert instance.on_requests == (Request(0, 0, 0, 2), Request(1, 3, 1, 3))
    assert instance.off_requests == (Request(0, 1, 0, 5),)
    assert instance.cover[1] == Cover(1, 0, 0, 100, 7)


SAVED_AS = {
    **{name: WARD.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "crlf": WARD.replace("\n", "\r\n").encode(),
    "cr": WARD.replace("\n", "\r").encode(),
    "no last line end": WARD.rstrip().encode(),
    "spaces": WARD.replace(",", " ,\t").replace("|", " | ").replace("=", " = ").encode(),
    "no-break spaces": WARD.replace("\n", "\xa0\n ").encode(),
    "padded rows": WARD.replace("\n", ",,,\n").encode(),
    "one name decomposed": WARD.replace("Zoë", unicodedata.normalize("NFD", "Zoë"), 1).encode(),
    "negative zero": WARD.replace("1,E,0,", "1,E,-0,").encode(),
    "lower-case heading": WARD.replace("SECTION_COVER", "section_cover").encode(),
    "uncapped shift unlisted": WARD.replace("E=14|L=3", "L=3").encode(),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_how_a_file_was_saved_does_not_matter(form):
    assert parse_instance(SAVED_AS[form]) == parse_instance(WARD.encode())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (WARD, " \n", "the instance is empty"),
        ("# A small", "A small", "line 1: expected SECTION_HORIZON"),
        ("\n14\n", "\n0\n", "line 3: the number of days must be from 1 to 1100"),
        ("\n14\n", "\n999999999\n", "line 3: the number of days must be from 1 to 1100"),
        ("\n14\n", "\n14\n15\n", "line 4: SECTION_HORIZON takes one line"),
        ("\n14\n", "\n", "line 2: SECTION_HORIZON is empty"),
        ("L,600,E", "L,600,X", "line 7: unknown shift 'X'"),
        ("L,600,E", "E,600,", "line 7: shift 'E' is defined twice"),
        ("L,600,E", "L,ten,E", "line 7: the shift's length must be a whole number"),
        ("E=14|L=3", "E=14|L", "line 10: MaxShifts takes entries like"),
        ("E=14|L=3", "E=14|E=3", "line 10: MaxShifts lists shift 'E' twice"),
        (",4,2,2,1", ",4,2,2", "line 10: expected 8 comma-separated fields"),
        ("Zoë,10", "Zoë,14", "line 14: the day must be from 0 to 13"),
        ("Zoë,10", "Zoe,10", "line 14: unknown employee 'Zoe'"),
        ("Bo,3,L,3", "Bo,3,L,-3", "line 18: the weight must be from 0"),
        ("Bo,3,L,3", "Bo,3,L,1.5", "line 18: the weight must be a whole number"),
        pytest.param("Bo,3,L,3", "Bo,3,L," + "9" * 9999, "line 18: .* 1000000", id="huge"),
        ("SECTION_COVER", "SECTION_CUVER", "line 23: unknown section"),
        ("SECTION_COVER", "SECTION_STAFF", "line 23: SECTION_STAFF already began on line 9"),
        (WARD[WARD.index("SECTION_COVER") :], "", "line 21: .* without a SECTION_COVER"),
    ],
    ids=lambda value: value[:24],
)
def test_a_fault_is_named_with_its_line(old, new, message):
    with pytest.raises(InvalidInstance, match=message) as caught:
        parse_instance(WARD.replace(old, new).encode())
    assert len(str(caught.value)) < 250


@pytest.mark.parametrize(
    ("days", "shifts", "staff", "message"),
    [(7, 101, 1, "100 shifts"), (7, 1, 2001, "2000 employees"), (1000, 50, 201, "over the limit")],
)
def test_oversized_instances_are_refused(days, shifts, staff, message):
    lines = ["SECTION_HORIZON", str(days), "SECTION_COVER", "0,S0,1,1,1", "SECTION_SHIFTS"]
    lines += [f"S{n},480," for n in range(shifts)]
    lines += ["SECTION_STAFF", *(f"P{n},,1,0,1,1,1,1" for n in range(staff))]
    with pytest.raises(InvalidInstance, match=message):
        parse_instance("\n".join(lines).encode())


@st.composite
def damaged(draw):
    data = bytearray(WARD.encode())
    pieces = st.sampled_from([b",", b"|", b"=", b"\n", b"-", b"0", b"9" * 30, b"", "²".encode()])
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(data)))
        data[at : at + draw(st.integers(0, 12))] = draw(pieces | st.binary(max_size=4))
    return bytes(data)


@seed(1)
@settings(max_examples=400, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(st.binary() | damaged())
def test_any_bytes_are_described_or_refused_in_one_line(data):
    try:
        description = describe(data)
    except InvalidInstance as error:
        assert str(error).isprintable()
    else:
        assert description.worst_case_time > 0
        assert all(0 <= value < float("inf") for value in description.features.values())
