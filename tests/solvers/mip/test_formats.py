"""What the readers make of a file, without HiGHS."""

import math
import random
import re
from pathlib import Path

import numpy as np
import pytest

from anysched.solver import InvalidInstance
from anysched_solvers.mip.formats.words import Vocabulary
from anysched_solvers.mip.reader import read_model

INF = math.inf


def read(text):
    """The model in text with `|` for each line end, and its warnings."""
    warnings = []
    return read_model(text.replace("|", "\n").encode(), warnings.append), warnings


def rows_of(model):
    names, matrix = model.variables.names, model.matrix
    terms = [{} for _ in model.rows.lines]
    for row, column, value in zip(matrix.rows, matrix.columns, matrix.values, strict=True):
        terms[row][names[column]] = value
    return list(zip(model.rows.lower, terms, model.rows.upper, strict=True))


def domain(model, name):
    variables = model.variables
    at = variables.names.index(name)
    kind = "semi-" * int(variables.semi[at]) + ("integer" if variables.integer[at] else "real")
    return variables.lower[at], variables.upper[at], kind


def mps(bounds="", columns=" x obj 1 a 1", rows=" L a", rhs=" R a 4"):
    return f"NAME|ROWS| N obj|{rows}|COLUMNS|{columns}|RHS|{rhs}|BOUNDS|{bounds}|ENDATA"


MARKED = " m 'MARKER' 'INTORG'| x obj 1 a 1| m 'MARKER' 'INTEND'"


def test_words_are_numbered_as_a_dict_would():
    generator = random.Random(0)
    words = [bytes(generator.choices(b"ab", k=generator.randint(1, 30))) for _ in range(60_000)]
    vocabulary = Vocabulary()
    ids, lines = vocabulary.split(b"".join(word + b"\t\n" for word in words))
    assert vocabulary.spelt(ids) == words and len(vocabulary) == len(set(words)) + 1
    assert (lines == np.arange(len(words)) + 1).all()
    assert vocabulary.find(words[7], b"c").tolist() == [ids[7], -1]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("c:3x-2.5e1y=<-4", (-INF, {"x": 3, "y": -25}, -4)),
        ("7 : - -x + -2 * y|- .5 z|>=|+ 1", (1, {"x": 1, "y": -2, "z": -0.5}, INF)),
        ("c: -3 <= x + y <= 7", (-3, {"x": 1, "y": 1}, 7)),
        ("7 >= 2 x >= -inf", (-INF, {"x": 2}, 7)),
        ("Lazy Constraints 3|x <= 5", (-INF, {"x": 1}, 5)),
        ("Lazy Constraints 3 x <= 5", (-INF, {"x": 3}, 5)),
        ("empty: <= 1e30", (-INF, {}, INF)),
        ("end: x + 0 y = 2 \\ why", (2, {"x": 1}, 2)),
        (
            "c[0]: x[-1]+2x[a,b[1]]-y[i+1][2]>0",
            (0, {"x[-1]": 1, "x[a,b[1]]": 2, "y[i+1][2]": -1}, INF),
        ),
        ("ship[New York, 1] >= 1", (1, {"ship[New York, 1]": 1}, INF)),
        ("st - gen + Zürich >= 1", (1, {"st": 1, "gen": -1, "Zürich": 1}, INF)),
    ],
)
def test_lp_rows(row, expected):
    model, warnings = read(f"min x|st|{row}|end")
    assert rows_of(model) == [expected] and not warnings


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("min x|bounds|x free|x <= 4|end", (-INF, 4, "real"), None),
        ("min x|bounds|x|free|x <= 4|end", (-INF, 4, "real"), None),
        ("min x|bounds|3 >= x|-Infinity <= x|end", (-INF, 3, "real"), None),
        ("min x|bounds|x = 2|integers|x|end", (2, 2, "integer"), None),
        ("min x|bounds|x <= 4|x Free|end", (-INF, 4, "real"), "line 4: 'x' keeps its upper bound"),
        ("min x|bounds|x <= 4|x <= 5|end", (0, 5, "real"), "line 3: this upper .* ignored"),
        ("min x|bounds|x <= 5|binary|x|end", (0, 1, "integer"), "line 3: 'x' is binary"),
        ("min x|bounds|x <= -2|end", (0, -2, "real"), "line 3: .* under its lower bound 0"),
        (mps(" SC B x 9| LO B x 2", MARKED), (2, 9, "semi-integer"), None),
        (mps(" LI B x 2| SC B x"), (2, INF, "semi-integer"), None),
        (mps(" UP B x 9| SC B x 9| LO B x 2"), (2, 9, "semi-real"), None),
        (mps(" LO B x 1| BV B x"), (1, 1, "integer"), None),
        (mps(" FR B x| UP B x 3"), (-INF, 3, "real"), None),
        (mps(" MI x| UI x 1e30"), (-INF, INF, "integer"), None),
        (mps(" PL B x", MARKED), (0, INF, "integer"), None),
        (mps(" UP B x 1D1 $ ten"), (0, 10, "real"), None),
        (mps("", MARKED), (0, 1, "integer"), "line 7: .* taken as binary"),
        (mps(" UP B x 3| UP B x 5"), (0, 3, "real"), "line 11: this upper .* ignored"),
        (mps(" UP B x 3| FX B x 2"), (2, 2, "real"), "line 10: this upper .* ignored"),
        (mps(" UP B x 3| LO C x 1"), (1, 3, "real"), "line 11: the set 'C' is read together"),
    ],
)
def test_bounds_and_types(text, expected, warning):
    model, warnings = read(text)
    assert domain(model, "x") == expected
    assert re.match(warning or "$", "".join(warnings))


@pytest.mark.parametrize("name", ["gen", "bin", "end", "max", "st", "bounds", "inf", "free"])
@pytest.mark.parametrize("indent", ["", " "])
def test_a_variable_may_be_named_like_a_keyword(name, indent):
    listed = "".join(f"{indent}{each}|" for each in (name, "y"))
    model, _ = read(f"Minimize|o: y + {name}|Bounds| {name} <= 1|Binaries|{listed}End")
    assert model.variables.names == ["y", name]
    assert domain(model, "y") == domain(model, name) == (0, 1, "integer")


@pytest.mark.parametrize("name", ["name", "RHS", "$x", "x$", "OBJSENSE", "MAX"])
def test_an_mps_name_may_look_like_a_section_or_a_comment(name):
    model, warnings = read(mps(f" UP B {name} 3 $ at most", f"$ costs| {name} obj 2 $ a 1"))
    assert (domain(model, name), list(model.costs), warnings) == ((0, 3, "real"), [2], [])
    assert rows_of(model) == [(-INF, {}, 4)]


@pytest.mark.parametrize(
    ("kind", "width", "expected"),
    [("L", -3, (1, 4)), ("G", -3, (4, 7)), ("E", -3, (1, 4)), ("E", 3, (4, 7)), ("E", 0, (4, 4))],
)
def test_mps_ranges_and_the_constant(kind, width, expected):
    model, _ = read(mps(rows=f" {kind} a", rhs=f" a 4 obj 10|RANGES| R a {width}"))
    assert rows_of(model)[0][::2] == expected and model.offset == -10


def test_objname_chooses_the_objective():
    text = mps(rows=" N other| L a", columns=" x obj 1 other 5")
    assert list(read(text.replace("ROWS", "OBJNAME| other|ROWS"))[0].costs) == [5]


def test_fixed_format_keeps_types_and_bounds():
    model, _ = read(
        "NAME|ROWS| N  the cost|COLUMNS|    my x      the cost  2.|    my y      the cost  3.|"
        "BOUNDS| BV BND 1     my x| LI BND 1     my y      4.|ENDATA"
    )
    assert (domain(model, "my x"), domain(model, "my y")) == (
        (0, 1, "integer"),
        (4, INF, "integer"),
    )


@pytest.mark.parametrize("name", ["x(1, 2)", "ship[New York,1]", "flow[('a', 'b')]"])
def test_an_mps_name_may_have_spaces_in_its_index(name):
    row = "cap(a, b)"
    model, _ = read(mps(f" UP B {name} 3", f" {name} obj 1 {row} 2", f" L {row}", f" R {row} 4"))
    assert (rows_of(model), domain(model, name)) == ([(-INF, {name: 2}, 4)], (0, 3, "real"))


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("\\ LP format - for model browsing.", "leg_A-B"),
        ("\\ LP format - for model browsing.", "x*y"),
        ("\\* plan *\\", "shift_('a',_'08:00')"),
        ("\\* plan *\\", "1_a"),
    ],
)
def test_names_that_only_their_writer_explains(header, name):
    model, _ = read(f"{header}|Maximize|OBJ: {name} + y|Subject To|c: 2 {name} <= 1|End")
    assert rows_of(model) == [(-INF, {name: 2}, 1)]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("max x|st|x <= 4|bounds|y <= 2|end", "line 5: 'y' is in no row"),
        ("max x|st|x <= 4|general|X|end", "line 5: 'X' is in no row.* was 'x' meant"),
        ("max x|binary|x|Generls|end", "line 4: 'Generls' is in no row"),
        ("max x + y|st|X + y <= 4|x <= 9|end", "line 3: 'X' appears only here"),
        ("max x + y|st|x + y; <= 4|end", "line 3: 'y;' is read as a variable's name"),
        ("max x + y|st|x\u2212y <= 4|end", "line 3: 'x\u2212y' is read as a variable's name"),
        ("max x|st|2 (x) <= 4|end", r"line 3: '\(x\)' .* no parentheses"),
        ("max x|st|x/2 <= 4|end", "line 3: 'x/2' .* no division"),
        ("max 2nd + y|st|y <= 4|end", "line 1: '2nd' is read as '2 nd'"),
        ("max a-b + 2 y|st|y <= 4|end", "line 1: 'a-b' is read as 'a - b'"),
        ("max x|st|x + x <= 4|end", "line 3: 'x' is in this row twice"),
        (mps(rhs=" R a 4| R a 5"), "line 9: a second right-hand side of 'a' is ignored"),
        (mps(rows=" N more| L a"), "line 4: the N row 'more' is ignored"),
        (mps().replace("ROWS", "OBJSENS MAX|ROWS"), "line 2: 'OBJSENS' is no section"),
        (mps(" UP B x 1", " m 'MARKER' 'INTORG'| x obj 1"), "line 6: 'INTORG' has no 'INTEND'"),
        ((Path(__file__).parent / "exported/python_mip.mps").read_text(), "line 3: .* no sense"),
    ],
)
def test_slips_are_named_with_their_line(text, warning):
    (only,) = read(text)[1]
    assert re.match(warning, only)


def test_one_kind_of_slip_cannot_crowd_out_the_others():
    _, warnings = read("max x|general|" + " ".join(f"y{i}" for i in range(100)) + "|end")
    assert len(warnings) == 3 and warnings[-1].endswith("(97 more like it)")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max x|st|x <= y|end", "line 3: expected a number, found 'y'"),
        ("max x|st|x <= 3 + y|end", "line 3: .* move the rest to the left"),
        ("max x|st|a: x + y|b: x <= 3|end", "line 3: expected a comparison"),
        ("max x|st|x y <= 3|end", "line 3: expected `.` or `-`, found 'y'"),
        ("max x|st|3,5x <= 3|end", "line 3: a number has a comma"),
        ("max x|st|x <= 3,5|end", "line 3: a number has a comma"),
        ("max x|bounds|x <= 1,000|end", "line 3: a number has a comma"),
        ("max x|binary|x|Nonlinear Constraints|c: ( SIN , -1 , -1 )|end", "line 4: nonlinear"),
        ("min|bounds|x <= 1|Nonlinear Objective|( SIN , -1 , -1 )|end", "line 4: nonlinear"),
        (mps("NLCONS| c E 0|    SIN -1 -1"), "line 10: nonlinear functions"),
        ("max x|st|1 <= x >= 0|end", "line 3: expected `<=` twice"),
        ("max x|st|2(x+y) <= 3|end", "line 3: LP files have no parentheses"),
        ("max x|st|1e15 x <= 3|end", r"line 3: the coefficient 1e\+15 of 'x' .* too large"),
        ("max x|c: x <= 3|end", "line 2: expected `Subject To`"),
        ("max x|bounds|x <= 3 y <= 4|end", "line 3: expected one bound"),
        ("max x|bounds|x >= inf|end", "line 3: a bound makes 'x' infinite"),
        ("max x + y|general|x,y|end", "line 3: 'x,y' is no variable"),
        ("max x|end|st|x <= 1", "line 3: the file goes on after `end`"),
        ("max: 3x;|c: x <= 4;", "line 1: files in lp_solve's own LP format"),
        ("max x|st|x * y <= 3|end", "line 3: quadratic terms"),
        ("max x|st|x^2 <= 3|end", "line 3: quadratic terms"),
        ("max x|st|c: b = 1 -> x <= 3|end", "line 3: indicator constraints"),
        ("max x|st|s: S1:: x:1 y:2|end", "line 3: SOS constraints"),
        ("max x|User Cuts|x <= 3|end", "line 2: user cuts"),
        ("max x|general|x|General Constraints|x = ABS ( y )|end", "line 4: general constraints"),
        (mps("QUADOBJ| x x 2"), "line 10: quadratic terms"),
        (mps() + "|NAME q|QMATRIX| x x 2|ENDATA", "line 13: quadratic terms"),
        (mps("INDICATORS| IF a x 1"), "line 10: indicator constraints"),
        (mps(columns=" S1 s 'MARKER' 'SOSORG'| x obj 1"), "line 6: SOS constraints"),
        (mps().replace("RHS", "RSH"), "line 7: 'RSH' is no known section"),
        (mps(columns=" New York obj 1 a 1"), "line 6: .* if a name has a space"),
        (mps(rows=" L at most"), "line 4: .* if a name has a space"),
        (mps(" UP B x"), "line 10: a number is missing"),
        (mps(" UP B x 1_0"), "line 10: expected a number, found '1_0'"),
    ],
)
def test_refusals_name_line_and_cause(text, message):
    with pytest.raises(InvalidInstance, match=message):
        read(text)
