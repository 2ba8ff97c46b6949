"""Labels, logs, payloads in pieces, tenants, and what tasks are searched and measured by.

It only adds, so that a leader of schema 0001 goes on working until it is replaced. The next leader
fills in the new columns of the rows that have no name.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    # SQLite copies the table anyway, and reads a column faster if no blob comes before it.
    before = "task" if op.get_bind().dialect.name == "sqlite" else None
    with op.batch_alter_table("tasks", recreate="always" if before else "never") as tasks:
        tasks.add_column(sa.Column("name", sa.Text), insert_before=before)
        for name in ("create_us", "input_bytes", "result_bytes"):
            column = sa.Column(name, sa.BigInteger, nullable=False, server_default="0")
            tasks.add_column(column, insert_before=before)
        tasks.drop_constraint("successes_have_solutions", type_="check")
        tasks.create_check_constraint(
            "successes_have_solutions", "state = 4 OR (state = 3) = (solution IS NOT NULL)"
        )
    op.create_index(
        "tasks_to_search", "tasks", ["id", "tenant", "state", "problem", "create_us", "name"]
    )
    for name, column_name, condition in (
        ("tasks_with_inputs", "end_ms", sa.text("input_bytes > 0 AND end_ms IS NOT NULL")),
        ("tasks_to_fill_in", "id", sa.text("name IS NULL")),
    ):
        op.create_index(
            name, "tasks", [column_name], sqlite_where=condition, postgresql_where=condition
        )
    op.create_table(
        "task_labels",
        sa.Column("label", sa.Text, primary_key=True),
        sa.Column("task_id", sa.Text, primary_key=True),
        sqlite_with_rowid=False,
    )
    op.create_index("labels_by_task", "task_labels", ["task_id"])
    op.create_table(
        "task_logs",
        sa.Column("task_id", sa.Text, primary_key=True),
        sa.Column("attempt", sa.Integer, nullable=False),
        sa.Column("attempt_bytes", sa.BigInteger, nullable=False),
        sa.Column("total_bytes", sa.BigInteger, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "task_pieces",
        sa.Column("task_id", sa.Text, primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "tenants",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("share", sa.Double, nullable=False, server_default="1"),
        sa.Column("stored_bytes", sa.BigInteger, nullable=False, server_default="0"),
    )
