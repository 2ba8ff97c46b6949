"""What the estimator learns of a routing instance before it is solved."""

from dataclasses import replace

import numpy as np

from anysched.solver import Description
from anysched_solvers.routing.instance import Instance

_SAMPLE = 64


def description_of(instance: Instance) -> Description:
    customers, is_customer = instance.customers, instance.is_customer
    demands = np.maximum(instance.demands, instance.pickups)[is_customer, 0]
    fleet = [
        (vehicle, len(numbers) / instance.vehicles) for vehicle, numbers in instance.fleet.items()
    ]
    capacity = sum(vehicle.capacity[0] * share for vehicle, share in fleet)
    routes = max(1.0, _ratio(demands.sum(), capacity))
    horizon = instance.latest[instance.depots[0]] - instance.earliest[instance.depots[0]]
    widths = np.minimum(instance.latest - instance.earliest, horizon)[is_customer]
    timed = customers > 0 and 0 < horizon < np.inf
    barred = sum(
        share * max(customers - len(vehicle.allowed), 0)
        for vehicle, share in fleet
        if vehicle.allowed is not None
    )
    seconds = customers / 50 if instance.is_long_tour else 3 * (customers / 100) ** 1.3
    return Description(
        features={
            "customers": float(customers),
            "customers_per_route": customers / routes,
            "demand_variation": _ratio(demands.std(), demands.mean()) if customers else 0.0,
            "fleet_use": _ratio(routes, instance.vehicles if instance.limited else 0),
            "window_tightness": 1 - float(widths.mean() / horizon) if timed else 0.0,
            "spacing": _spacing(instance),
            "vehicle_kinds": float(len(fleet)),
            "depots": float(len(instance.depots)),
            "optional_share": _ratio(customers - instance.required.sum(), customers),
            "pickup_share": _ratio(instance.pickups.any(axis=1).sum(), customers),
            "barred_share": _ratio(barred, customers),
            "reload_share": float(sum(share for vehicle, share in fleet if vehicle.reloads)),
        },
        worst_case_time=round(0.2 + seconds, 3),
    )


def _spacing(instance: Instance) -> float:
    """The way to the nearest node: about 1 for an even spread, less for clusters."""
    if instance.customers == 0:
        return 0.0
    nodes = np.arange(len(instance.demands))
    sample = nodes[:: len(nodes) // _SAMPLE + 1]
    lengths = replace(instance.distances, rounding="exact")(sample[:, None], nodes)
    nearest = np.partition(lengths, 1, axis=1)[:, 1]
    return _ratio(nearest.mean() * np.sqrt(len(nodes)), lengths.mean())


def _ratio(part: float, whole: float) -> float:
    return min(float(part) / float(whole), 1e9) if whole else 0.0
