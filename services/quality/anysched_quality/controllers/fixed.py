"""A fixed time limit: every task gets the same share of its worst-case time."""

from anysched_common.model.schedule import Plan, Schedule
from anysched_quality.controllers.common import plan_work


def plan(schedule: Schedule) -> Plan:
    return plan_work(schedule, schedule.control.setting("share") * schedule.worst_case_ms)
