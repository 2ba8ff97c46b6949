"""Checkers that share no code with the solvers, and import neither PyVRP nor HiGHS."""

import gzip
import json
import math
import re
from collections import defaultdict
from itertools import pairwise

from vrplib.parse import parse_solomon, parse_solution, parse_vrplib

INF = math.inf


def _text(data):
    if isinstance(data, str):
        return data
    return (gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data).decode()


def routing_cost(instance_bytes, sol_bytes, rounding=None):
    """The cost of feasible routes. Asserts feasibility, and that the `Cost` line is right."""
    text = _text(instance_bytes)
    instance = (parse_vrplib if "DIMENSION" in text else parse_solomon)(text)
    solution = parse_solution(_text(sol_bytes))
    demands, windows = instance["demand"], instance.get("time_window")
    if rounding is None and instance.get("edge_weight_type") in ("EXPLICIT", "EXACT_2D"):
        rounding = "exact"
    rounded = {
        "round": lambda length: math.floor(length + 0.5),
        "dimacs": lambda length: math.floor(10 * length + 1e-9) / 10,
        "exact": float,
    }[rounding or ("round" if windows is None else "dimacs")]

    def distance(a, b):
        if instance.get("edge_weight_type") == "EXPLICIT":
            return rounded(instance["edge_weight"][a][b])
        return rounded(math.dist(instance["node_coord"][a], instance["node_coord"][b]))

    service = instance.get("service_time", 0)
    if isinstance(service, int | float):
        service = [0] + [service] * (len(demands) - 1)
    if windows is None:
        windows = [(0, instance.get("distance", INF))] * len(demands)

    routes = solution["routes"]
    visits = sorted(customer for route in routes for customer in route)
    assert visits == list(range(1, len(demands))), "not every customer is visited exactly once"
    assert len(routes) <= instance.get("vehicles", INF), "too many vehicles"
    cost = 0
    for route in routes:
        assert sum(demands[c] for c in route) <= instance["capacity"] + 1e-9, f"{route} overloaded"
        time = windows[0][0]
        for a, b in pairwise([0, *route, 0]):
            cost += distance(a, b)
            time = max(time + service[a] + distance(a, b), windows[b][0])
            assert time <= windows[b][1] + 1e-9, f"late at {b}"
    assert math.isclose(cost, solution["cost"], abs_tol=1e-5), f"the routes cost {cost}"
    return round(cost, 6)


def mip_objective(instance_bytes, solution_bytes):
    """The objective of a feasible solution. Asserts feasibility, and the stated objective."""
    text = _text(instance_bytes)
    model = _Model()
    (model.read_mps if re.search(r"^ENDATA", text, re.M) else model.read_lp)(text)
    solution = json.loads(solution_bytes)
    values = solution["values"]
    assert set(values) == model.variables(), "the variables are not the model's"
    for name, value in values.items():
        lower, upper = model.bounds[name]
        off = name in model.semi and abs(value) <= 1e-6
        assert off or lower - 1e-6 <= value <= upper + 1e-6, f"{name} is out of bounds"
        assert name not in model.integer or abs(value - round(value)) <= 1e-6, f"{name} fractional"

    def total(row):
        return math.fsum(factor * values[name] for name, factor in model.terms[row])

    for row, (lower, upper) in model.rows.items():
        assert lower - 1e-5 <= total(row) <= upper + 1e-5, f"row {row} is violated"
    objective = total(model.objective) + model.constant
    assert math.isclose(objective, solution["objective"], rel_tol=1e-9, abs_tol=1e-6), objective
    return objective


class _Model:
    """Free-format MPS, and LP files with named rows and spaces between all tokens."""

    def __init__(self):
        self.terms = defaultdict(list)
        self.rows = {}
        self.bounds = defaultdict(lambda: [0, INF])
        self.integer, self.semi = set(), set()
        self.objective, self.constant = None, 0

    def variables(self):
        used = {name for terms in self.terms.values() for name, _ in terms}
        return used | set(self.bounds) | self.integer

    def read_mps(self, text):
        kinds, rhs, ranges, marked = {}, {}, {}, False
        for line in text.splitlines():
            fields = line.split()
            if not fields or line[0] == "*":
                continue
            if not line[0].isspace():
                section = fields[0]
            elif section == "ROWS":
                kinds[fields[1]] = fields[0]
            elif section == "COLUMNS" and "'MARKER'" in fields:
                marked = "'INTORG'" in fields
            elif section == "COLUMNS":
                for row, value in zip(fields[1::2], fields[2::2], strict=True):
                    self.terms[row].append((fields[0], float(value)))
                if marked:
                    self.integer.add(fields[0])
            elif section in ("RHS", "RANGES"):
                pairs = fields[len(fields) % 2 :]
                given = zip(pairs[::2], map(float, pairs[1::2]), strict=True)
                (rhs if section == "RHS" else ranges).update(given)
            elif section == "BOUNDS":
                self._mps_bound(fields[0], fields[2], float(fields[3]) if fields[3:] else None)
        for name in self.integer - set(self.bounds):
            self.bounds[name] = [0, 1]
        self.objective = next(row for row, kind in kinds.items() if kind == "N")
        self.constant = -rhs.get(self.objective, 0)
        for row, kind in kinds.items():
            side, width = rhs.get(row, 0), ranges.get(row, 0 if kind == "E" else INF)
            if kind != "N":
                width = {"L": -abs(width), "G": abs(width), "E": width}[kind]
                self.rows[row] = sorted([side, side + width])

    def _mps_bound(self, kind, name, value):
        lower, upper = self.bounds[name]
        self.bounds[name] = {
            **dict.fromkeys(["UP", "UI", "SC", "SI"], (lower, value)),
            **dict.fromkeys(["LO", "LI"], (value, upper)),
            "FX": (value, value),
            "FR": (-INF, INF),
            "MI": (-INF, upper),
            "PL": (lower, INF),
            "BV": (0, 1),
        }[kind]
        if kind in ("UI", "LI", "BV", "SI"):
            self.integer.add(name)
        if kind in ("SC", "SI"):
            self.semi.add(name)

    def read_lp(self, text):
        headers = r"^(minimize|maximize|subject to|bounds|binar(?:y|ies)|generals?|end)\s*$"
        parts = re.split(headers, re.sub(r"\\.*", "", text), flags=re.I | re.M)
        for header, body in zip(map(str.lower, parts[1::2]), parts[2::2], strict=True):
            if header in ("minimize", "maximize"):
                self.terms[None], self.constant = _expression(body.split(":")[-1])
            elif header == "subject to":
                rows = re.findall(r":([^<>=]*)([<>=]+)\s*(\S+)", body)
                assert len(rows) == len(re.findall("[<>=]+", body)), "a row has no name"
                for row, (left, relation, right) in enumerate(rows):
                    self.terms[row] = _expression(left)[0]
                    self.rows[row] = _related([-INF, INF], relation, float(right))
            elif header == "bounds":
                for fields in filter(None, map(str.split, body.splitlines())):
                    self._lp_bound(fields)
            else:
                self.integer.update(body.split())
                if header.startswith("binar"):
                    for name in body.split():
                        self.bounds[name] = [max(self.bounds[name][0], 0), 1]

    def _lp_bound(self, fields):
        if fields[-1].lower() == "free":
            self.bounds[fields[0]] = [-INF, INF]
            return
        if re.match(r"[-+\d.]", fields[0]):
            self.bounds[fields[2]][0] = float(fields[0])
            fields = fields[2:]
        if fields[1:]:
            self.bounds[fields[0]] = _related(self.bounds[fields[0]], fields[1], float(fields[2]))


def _related(bounds, relation, value):
    return [bounds[0] if "<" in relation else value, bounds[1] if ">" in relation else value]


def _expression(text):
    terms, constant, sign, number = [], 0, 1, None
    for token in [*text.split(), "+"]:
        if token[0] in "+-":
            constant += sign * (number or 0)
            sign, number, token = (1 if token[0] == "+" else -1), None, token[1:]
        if re.match(r"[\d.]", token):
            number = float(token)
        elif token:
            terms.append((token, sign * (1 if number is None else number)))
            sign, number = 1, None
    return terms, constant
