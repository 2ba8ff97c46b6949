"""The terms in which the services think: curves, estimates, schedules and budgets."""
