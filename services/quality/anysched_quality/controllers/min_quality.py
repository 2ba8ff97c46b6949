"""Min quality: every task gets the minimum quality, whatever the load."""

from anysched_common.model.schedule import Plan, Schedule
from anysched_quality.controllers.common import plan_qualities


def plan(schedule: Schedule) -> Plan:
    return plan_qualities(schedule, schedule.control.setting("min_quality"))
