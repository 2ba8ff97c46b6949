"""How long a task may run."""
