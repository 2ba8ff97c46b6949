"""A first solution in milliseconds, before the distance matrix or PyVRP is needed."""

import numpy as np

from anysched_solvers.routing.instance import Routes
from anysched_solvers.routing.network import Network

# Weights of (time until service begins, time left in the window), beside 1 for distance.
# Minding the clock more gives longer routes but fewer of them, which a small fleet may need.
_WEIGHTS = ((0.3, 0.05), (1.0, 0.25), (10.0, 2.0))


def nearest_neighbour(network: Network) -> Routes | None:
    """Solomon's time-oriented nearest neighbour. None if it runs out of vehicles."""
    for weights in _WEIGHTS if network.timed else _WEIGHTS[:1]:
        if (routes := _build(network, *weights)) is not None:
            return routes
    return None


def _build(network: Network, delay_weight: float, slack_weight: float) -> Routes | None:
    waiting = network.nodes[1:]
    last_start = np.minimum(network.latest, network.latest[0] - network.to_depot - network.service)
    routes: Routes = []
    while len(waiting):
        route: list[int] = []
        here, room, time = 0, network.capacity, network.earliest[0]
        candidates = waiting
        while len(candidates := candidates[network.demands[candidates] <= room]):
            travel = network.travel(here, candidates)
            if network.timed:
                start = np.maximum(time + travel, network.earliest[candidates])
                slack = last_start[candidates] - start
                score = travel + delay_weight * (start - time) + slack_weight * slack
                choice = np.where(slack >= 0, score, np.inf).argmin()
                if slack[choice] < 0:
                    break
                time = start[choice] + network.service[candidates[choice]]
            else:
                # Beginning far away leaves the scraps near the depot, where they cost least.
                choice = travel.argmin() if route else travel.argmax()
            here = int(candidates[choice])
            route.append(here)
            room -= network.demands[here]
            candidates = candidates[candidates != here]
        if not route or len(routes) == network.vehicles:
            return None
        routes.append(route)
        waiting = waiting[np.isin(waiting, route, invert=True)]
    return routes
