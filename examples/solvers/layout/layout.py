"""A MiniZinc model, through the `minizinc` command. An instance is the model's data, in JSON."""

import json
from collections.abc import Iterator
from pathlib import Path

from anysched.solver import Infeasible, InvalidInstance, Run, Solution, decode_json
from anysched.solver.helpers.command import command_lines

MODEL = Path(__file__).with_suffix(".mzn")
FLAGS = ["--intermediate", "--json-stream", "--output-mode", "json", "--output-objective"]


def solve(instance: bytes, run: Run) -> Iterator[tuple[float, Solution]]:
    data = run.directory / "data.json"
    data.write_text(json.dumps(decode_json(instance)))
    for line in command_lines(["minizinc", *FLAGS, "-p", run.threads, MODEL, data], run):
        match json.loads(line) if line.startswith("{") else None:
            case {"type": "solution", "output": {"json": found}}:
                yield found.pop("_objective"), found
            case {"status": "OPTIMAL_SOLUTION"}:
                run.optimal = True
            case {"status": "UNSATISFIABLE"}:
                raise Infeasible
            case {"type": "error", "message": message}:
                raise InvalidInstance(message)
