"""Max quality: no control. Every task runs for the estimated time of quality 1."""

from anysched_common.model.schedule import Plan, Schedule
from anysched_quality.controllers.common import plan_qualities


def plan(schedule: Schedule) -> Plan:
    return plan_qualities(schedule, 1.0)
