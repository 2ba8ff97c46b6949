"""The command line that the instance generators share."""

import argparse
import random
from collections.abc import Callable, Sequence
from pathlib import Path

Generator = Callable[[str, int, random.Random], str]
"""Makes an instance's text from a family, a size and a source of randomness."""


def write_instances(
    generate: Generator,
    *,
    problem: str,
    families: Sequence[str],
    suffix: str,
    size_help: str,
    default_sizes: tuple[int, int],
    max_size: int,
    default_families: Sequence[str] = (),
) -> None:
    """Read the arguments, write the files and print their paths."""
    parser = argparse.ArgumentParser(
        prog=f"python -m anysched_solvers.{problem}.generate",
        description=f"Write random {problem} instances. The same arguments give the same files.",
    )
    parser.add_argument("directory", type=Path, help="where the files go")
    parser.add_argument("--count", type=int, default=1, help="how many (default: 1)")
    parser.add_argument("--seed", type=int, default=0, help="default: 0")
    usual = ", ".join(default_families) or "each"
    parser.add_argument(
        "--family", action="append", choices=families, help=f"repeatable (default: {usual} in turn)"
    )
    parser.add_argument(
        "--size",
        type=int,
        nargs=2,
        default=default_sizes,
        metavar=("LOW", "HIGH"),
        help=f"{size_help}, drawn log-uniformly (default: %(default)s)",
    )
    arguments = parser.parse_args()
    low, high = arguments.size
    if not 1 <= low <= high <= max_size:
        parser.error(f"--size needs 1 <= LOW <= HIGH <= {max_size}")
    if arguments.count < 1:
        parser.error("--count must be at least 1")
    chosen = arguments.family or default_families or families
    try:
        arguments.directory.mkdir(parents=True, exist_ok=True)
        for index in range(arguments.count):
            rng = random.Random(f"{arguments.seed}/{index}")
            family = chosen[index % len(chosen)]
            size = round(low * (high / low) ** rng.random())
            path = arguments.directory / f"{family}-{arguments.seed}-{index:03}{suffix}"
            path.write_text(generate(family, size, rng), encoding="utf-8")
            print(path)
    except OSError as error:
        parser.exit(1, f"cannot write {error.filename}: {error.strerror}\n")
