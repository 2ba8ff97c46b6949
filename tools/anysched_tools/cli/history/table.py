"""Prints an evaluation as the paper's table."""

from rich import box
from rich.console import Console
from rich.table import Table

from anysched_estimator.evaluation import Evaluation


def print_evaluation(evaluation: Evaluation) -> None:
    table = Table("quality", "model", box=box.SIMPLE_HEAD, show_edge=False)
    for quantile in evaluation.quantiles:
        table.add_column(f"{quantile:.2f}", justify="right")
    for row in evaluation.rows:
        errors = [f"{error:.1f}" for error in row.error_percent or ()]
        table.add_row(f"{row.quality:.1f}", row.model, *errors)
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    console.print(
        f"Absolute percentage error by quantile, trained on {evaluation.training_runs} runs "
        f"and tested on {evaluation.test_runs}"
    )
    console.print(table)
    if evaluation.features:
        names = (name if name.isprintable() else repr(name) for name in evaluation.features)
        console.print(f"Features: {', '.join(names)}")
