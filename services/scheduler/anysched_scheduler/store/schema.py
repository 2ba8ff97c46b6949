"""The tables as they are after every migration. Times are milliseconds since 1970."""

from pathlib import Path

import sqlalchemy as sa

MIGRATIONS = Path(__file__).parent / "migrations"

metadata = sa.MetaData()

# SQLite uses a partial index only for a query that repeats its condition without parameters.
HAS_SPARE_INPUT = sa.text("input_bytes > 0 AND end_ms IS NOT NULL")
IS_FROM_0001 = sa.text("name IS NULL")


def _index_where(name: str, column: str, condition: sa.TextClause) -> sa.Index:
    return sa.Index(name, column, sqlite_where=condition, postgresql_where=condition)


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
    sa.Column("name", sa.Text),  # As `searchable` gives it.
    sa.Column("create_us", sa.BigInteger, nullable=False, server_default="0"),
    sa.Column("input_bytes", sa.BigInteger, nullable=False, server_default="0"),
    sa.Column("result_bytes", sa.BigInteger, nullable=False, server_default="0"),
    sa.Column("task", sa.LargeBinary, nullable=False),  # anysched.v1.Task, without the next two
    sa.Column("curve", sa.LargeBinary),  # anysched.v1.ObjectiveCurve
    sa.Column("solution", sa.LargeBinary),
    sa.UniqueConstraint("tenant", "request_id", name="one_task_for_a_request"),
    sa.CheckConstraint("(state > 2) = (end_ms IS NOT NULL)", name="final_tasks_have_ended"),
    # A failed task may have its best attempt.
    sa.CheckConstraint(
        "state = 4 OR (state = 3) = (solution IS NOT NULL)", name="successes_have_solutions"
    ),
    sa.Index("tasks_by_end", "end_ms"),
    sa.Index("tasks_by_tenant", "tenant", "id"),
    sa.Index("tasks_to_search", "id", "tenant", "state", "problem", "create_us", "name"),
    _index_where("tasks_with_inputs", "end_ms", HAS_SPARE_INPUT),
    _index_where("tasks_to_fill_in", "id", IS_FROM_0001),
)

# Apart from `tasks`, because SQLite rewrites a whole row for each update.
inputs = sa.Table(
    "task_inputs",
    metadata,
    sa.Column("task_id", sa.Text, primary_key=True),
    sa.Column("request", sa.LargeBinary, nullable=False),  # anysched.v1.SubmitTaskRequest
)

# A large request or solution is written here first, and left empty in its own row.
pieces = sa.Table(
    "task_pieces",
    metadata,
    sa.Column("task_id", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, primary_key=True),  # The name of that column.
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("data", sa.LargeBinary, nullable=False),
)

labels = sa.Table(
    "task_labels",
    metadata,
    sa.Column("label", sa.Text, primary_key=True),  # KEY=VALUE
    sa.Column("task_id", sa.Text, primary_key=True),
    sa.Index("labels_by_task", "task_id"),
    sqlite_with_rowid=False,
)

logs = sa.Table(
    "task_logs",
    metadata,
    sa.Column("task_id", sa.Text, primary_key=True),
    sa.Column("attempt", sa.Integer, nullable=False),
    sa.Column("attempt_bytes", sa.BigInteger, nullable=False),
    sa.Column("total_bytes", sa.BigInteger, nullable=False),
    sa.Column("data", sa.LargeBinary, nullable=False),
)

tenants = sa.Table(
    "tenants",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("share", sa.Double, nullable=False, server_default="1"),
    # The sum of its tasks' input_bytes and result_bytes.
    sa.Column("stored_bytes", sa.BigInteger, nullable=False, server_default="0"),
)

problems = sa.Table("problems", metadata, sa.Column("name", sa.Text, primary_key=True))

# One row. Each new leader raises the epoch.
lease = sa.Table(
    "scheduler_lease",
    metadata,
    sa.Column("epoch", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("until_ms", sa.BigInteger, nullable=False),
)
