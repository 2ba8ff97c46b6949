"""A roster as a grid: employees down, days across, in as many weeks as fit the terminal."""

from collections import Counter

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from anysched_solvers.rostering.check import evaluate
from anysched_solvers.rostering.instance import SATURDAY, Instance
from anysched_solvers.rostering.roster import Roster

_COLOURS = ("green", "yellow", "blue", "magenta", "cyan")


def draw(console: Console, instance: Instance, roster: Roster) -> None:
    heading = [Text(""), *(_day(day) for day in range(instance.days))]
    staff = _staff_rows(instance, roster)
    cover = _cover_rows(instance, roster)
    widths = [
        max(cell_len(line) for cell in column for line in cell.plain.split("\n"))
        for column in zip(heading, *staff, *cover, strict=True)
    ]
    fitting = max((console.width - widths[0]) // (max(widths[1:]) + 1), 1)
    span = instance.days if fitting >= instance.days else fitting // 7 * 7 or fitting
    for first in range(1, instance.days + 1, span):
        columns = [0, *range(first, min(first + span, instance.days + 1))]
        table = Table(box=box.HORIZONTALS, show_edge=False, padding=0)
        for column in columns:
            table.add_column(heading[column], justify="right" if column else "left")
        for section in (staff, cover):
            for row in section:
                table.add_row(*(row[column] for column in columns))
            table.add_section()
        console.print(table, "")
    result = evaluate(instance, roster)
    console.print(Text(f"objective {result.objective}"))
    for violation in result.violations:
        console.print(Text(violation, "red"), soft_wrap=True)


def _printable(name: str) -> str:
    # Text() keeps markup literal, but would pass escape sequences on to the terminal.
    return "".join(c if c.isprintable() else "?" for c in name)


def _day(day: int) -> Text:
    return Text(f"{day}\n{'MTWTFSS'[day % 7]}", "red" if day % 7 >= SATURDAY else "")


def _staff_rows(instance: Instance, roster: Roster) -> list[list[Text]]:
    names = [
        Text(_printable(shift.name), _COLOURS[index % len(_COLOURS)])
        for index, shift in enumerate(instance.shifts)
    ]
    rows = []
    for employee in instance.employees:
        row = [Text(_printable(employee.name), "bold")]
        for day, cell in enumerate(roster.shifts.get(employee.name, [()] * instance.days)):
            free = Text("x" if day in employee.days_off else ".", "dim")
            row.append(Text("+").join(names[shift] for shift in cell) if cell else free)
        rows.append(row)
    return rows


def _cover_rows(instance: Instance, roster: Roster) -> list[list[Text]]:
    """For each shift type, how many employees each day has too many or too few."""
    staffed = Counter(
        (day, shift)
        for employee in instance.employees
        for day, cell in enumerate(roster.shifts.get(employee.name, []))
        for shift in cell
    )
    rows = [
        [Text(f"cover {_printable(shift.name)}"), *[Text("")] * instance.days]
        for shift in instance.shifts
    ]
    for cover in instance.cover:
        if surplus := staffed[cover.day, cover.shift] - cover.required:
            rows[cover.shift][cover.day + 1] = Text(f"{surplus:+}", "red" if surplus < 0 else "dim")
    return rows
