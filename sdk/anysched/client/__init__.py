"""The Python client. Its public names are exported by `anysched`.

The logic is written once, as coroutines over a Transport. The blocking transport never suspends,
so the blocking client runs the same coroutines without an event loop.
"""
