"""Runs, numbered within each problem."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "estimator_problems",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("last_number", sa.BigInteger, nullable=False),
        sa.Column("run_count", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "estimator_runs",
        sa.Column("problem", sa.Text, primary_key=True),
        sa.Column("number", sa.BigInteger, primary_key=True),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("whole", sa.Boolean, nullable=False),
        sa.Column("message", sa.LargeBinary, nullable=False),
        sa.UniqueConstraint("problem", "id", name="estimator_runs_id"),
    )
    op.create_index("estimator_runs_whole", "estimator_runs", ["problem", "whole", "number"])
