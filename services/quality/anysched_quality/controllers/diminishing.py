"""Diminishing returns: a task stops once its improvement dies down.

Only the supervisor sees a run's progress, so it applies the rule (Budget.diminishing). The plan
sets no limit of its own.
"""

from anysched_common.model.schedule import Plan, Schedule
from anysched_quality.controllers.common import plan_work


def plan(schedule: Schedule) -> Plan:
    return plan_work(schedule, schedule.worst_case_ms)
