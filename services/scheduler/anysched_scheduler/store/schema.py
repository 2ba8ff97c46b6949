"""The tables as they are after every migration. Times are milliseconds since 1970."""

from pathlib import Path

import sqlalchemy as sa

MIGRATIONS = Path(__file__).parent / "migrations"

metadata = sa.MetaData()

tasks = sa.Table(
    "tasks",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),  # Sorts by arrival.
    sa.Column("tenant", sa.Text, nullable=False),
    sa.Column("request_id", sa.Text),
    sa.Column("fingerprint", sa.LargeBinary, nullable=False),
    sa.Column("problem", sa.Text, nullable=False),
    sa.Column("state", sa.SmallInteger, nullable=False),  # anysched.v1.TaskState
    sa.Column("stop_requested", sa.Boolean, nullable=False),
    sa.Column("stop_when_negligible", sa.Boolean, nullable=False),
    sa.Column("end_ms", sa.BigInteger),
    sa.Column("task", sa.LargeBinary, nullable=False),  # anysched.v1.Task, without the next two
    sa.Column("curve", sa.LargeBinary),  # anysched.v1.ObjectiveCurve
    sa.Column("solution", sa.LargeBinary),
    sa.UniqueConstraint("tenant", "request_id", name="one_task_for_a_request"),
    sa.CheckConstraint("(state > 2) = (end_ms IS NOT NULL)", name="final_tasks_have_ended"),
    sa.CheckConstraint("(state = 3) = (solution IS NOT NULL)", name="successes_have_solutions"),
    sa.Index("tasks_by_end", "end_ms"),
    sa.Index("tasks_by_tenant", "tenant", "id"),
)

# Apart from `tasks`, because SQLite rewrites a whole row for each update.
inputs = sa.Table(
    "task_inputs",
    metadata,
    sa.Column("task_id", sa.Text, primary_key=True),
    sa.Column("request", sa.LargeBinary, nullable=False),  # anysched.v1.SubmitTaskRequest
)

problems = sa.Table("problems", metadata, sa.Column("name", sa.Text, primary_key=True))

# One row. Each new leader raises the epoch.
lease = sa.Table(
    "scheduler_lease",
    metadata,
    sa.Column("epoch", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("until_ms", sa.BigInteger, nullable=False),
)
