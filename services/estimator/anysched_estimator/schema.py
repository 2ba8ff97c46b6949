"""The estimator's tables. A change here needs a revision in migrations/versions/."""

from pathlib import Path

import sqlalchemy as sa

MIGRATIONS = Path(__file__).parent / "migrations"

metadata = sa.MetaData()

problems = sa.Table(
    "estimator_problems",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("last_number", sa.BigInteger, nullable=False),
    sa.Column("run_count", sa.BigInteger, nullable=False),
)

runs = sa.Table(
    "estimator_runs",
    metadata,
    sa.Column("problem", sa.Text, primary_key=True),
    sa.Column("number", sa.BigInteger, primary_key=True),
    sa.Column("id", sa.Text, nullable=False),
    # Whether it is full-length.
    sa.Column("whole", sa.Boolean, nullable=False),
    # An anysched.v1.RecordedRun with its raw curve, thinned, so that a changed rule can reread it.
    sa.Column("message", sa.LargeBinary, nullable=False),
    sa.UniqueConstraint("problem", "id", name="estimator_runs_id"),
    sa.Index("estimator_runs_whole", "problem", "whole", "number"),
)
