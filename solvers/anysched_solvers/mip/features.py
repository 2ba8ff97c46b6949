"""What the estimator learns of a model before it is solved."""

import math

import numpy as np

from anysched.solver import Description
from anysched_solvers.mip.model import Model


def description_of(model: Model) -> Description:
    columns, rows = model.variables, model.rows
    variables, constraints = len(model.costs), len(rows.lines)
    nonzeros = len(model.matrix.values)
    binary = columns.integer & (columns.lower >= 0) & (columns.upper <= 1)
    magnitudes = abs(model.matrix.values) if nonzeros else np.ones(1)
    return Description(
        features={
            "variables": float(variables),
            "constraints": float(constraints),
            "nonzeros": float(nonzeros),
            "density": nonzeros / max(variables * constraints, 1),
            "integer_share": float(columns.integer.mean()),
            "binary_share": float(binary.mean()),
            "equality_share": int((rows.lower == rows.upper).sum()) / max(constraints, 1),
            "objective_share": float((model.costs != 0).mean()),
            "coefficient_range": math.log10(magnitudes.max()) - math.log10(magnitudes.min()),
        },
        # Size says little about a MIP's hardness, but most end early with a proof.
        worst_case_time=round(3 + 0.3 * math.sqrt(nonzeros), 3),
    )
