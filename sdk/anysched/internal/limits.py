"""Sizes above which input is refused. docs/access.md lists them for users."""

import re

MIB = 1024 * 1024

MAX_PAYLOAD_BYTES = 64 * MIB
"""An instance, a warm start or a solution."""
MAX_MESSAGE_BYTES = 4 * MAX_PAYLOAD_BYTES
"""A start can carry an instance, a warm start and an incumbent."""
STREAM_BATCH_BYTES = 2 * MIB
"""A message on a stream takes no further payload once it has this many bytes."""
MAX_BATCH_TASKS = 10_000
MAX_FEATURES = 256
MAX_PARAMETERS = 256
MAX_NAME_LENGTH = 256
MAX_PARAMETER_LENGTH = 4096
MAX_CURVE_POINTS = 100_000
"""In a curve that comes from outside, before it is thinned."""
MAX_LABELS = 32
MAX_WARNINGS = 32
MAX_VIOLATIONS = 16
MAX_LOG_BYTES = 64 * 1024
"""Of a task's log, the end is kept."""
MAX_SLOTS = 4096
MAX_DURATION_MS = 366 * 24 * 3600 * 1000.0
PROBLEM_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")
