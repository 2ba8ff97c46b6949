"""What the estimator learns of a routing instance before it is solved."""

import numpy as np

from anysched.solver import Description
from anysched_solvers.routing.instance import Instance
from anysched_solvers.routing.network import Network

_SAMPLE = 64


def description_of(instance: Instance) -> Description:
    customers, demands = instance.customers, instance.demands[1:]
    routes = max(1.0, _ratio(demands.sum(), instance.capacity))
    horizon = instance.latest[0] - instance.earliest[0]
    widths = np.minimum(instance.latest - instance.earliest, horizon)[1:]
    timed = customers > 0 and 0 < horizon < np.inf
    return Description(
        features={
            "customers": float(customers),
            "customers_per_route": customers / routes,
            "demand_variation": _ratio(demands.std(), demands.mean()) if customers else 0.0,
            "fleet_use": _ratio(routes, instance.vehicles or 0),
            "window_tightness": 1 - float(widths.mean() / horizon) if timed else 0.0,
            "spacing": _spacing(instance),
        },
        worst_case_time=round(0.2 + 3 * (customers / 100) ** 1.3, 3),
    )


def _spacing(instance: Instance) -> float:
    """The way to the nearest node: about 1 for an even spread, less for clusters."""
    if instance.customers == 0:
        return 0.0
    network = Network(instance, "round" if instance.matrix is not None else "exact")
    sample = network.nodes[:: len(network.nodes) // _SAMPLE + 1]
    lengths = network.lengths(sample[:, None], network.nodes)
    nearest = np.partition(lengths, 1, axis=1)[:, 1]
    return _ratio(nearest.mean() * np.sqrt(len(network.nodes)), lengths.mean())


def _ratio(part: float, whole: float) -> float:
    return min(float(part) / float(whole), 1e9) if whole else 0.0
