"""Tasks, their inputs, the known problems and the leader's lease."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "tasks",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("tenant", sa.Text, nullable=False),
        sa.Column("request_id", sa.Text),
        sa.Column("fingerprint", sa.LargeBinary, nullable=False),
        sa.Column("problem", sa.Text, nullable=False),
        sa.Column("state", sa.SmallInteger, nullable=False),
        sa.Column("stop_requested", sa.Boolean, nullable=False),
        sa.Column("stop_when_negligible", sa.Boolean, nullable=False),
        sa.Column("end_ms", sa.BigInteger),
        sa.Column("task", sa.LargeBinary, nullable=False),
        sa.Column("curve", sa.LargeBinary),
        sa.Column("solution", sa.LargeBinary),
        sa.UniqueConstraint("tenant", "request_id", name="one_task_for_a_request"),
        sa.CheckConstraint("(state > 2) = (end_ms IS NOT NULL)", name="final_tasks_have_ended"),
        sa.CheckConstraint("(state = 3) = (solution IS NOT NULL)", name="successes_have_solutions"),
    )
    op.create_index("tasks_by_end", "tasks", ["end_ms"])
    op.create_index("tasks_by_tenant", "tasks", ["tenant", "id"])
    op.create_table(
        "task_inputs",
        sa.Column("task_id", sa.Text, primary_key=True),
        sa.Column("request", sa.LargeBinary, nullable=False),
    )
    op.create_table("problems", sa.Column("name", sa.Text, primary_key=True))
    lease = op.create_table(
        "scheduler_lease",
        sa.Column("epoch", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("until_ms", sa.BigInteger, nullable=False),
    )
    op.bulk_insert(lease, [{"epoch": 0, "until_ms": 0}])
