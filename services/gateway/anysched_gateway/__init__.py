"""HTTP, JSON and the console: a client of the scheduler like any other."""
