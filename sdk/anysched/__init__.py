"""Run optimisation solvers as a service."""
