"""Curves, budgets and incumbents to and from their messages."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict

from google.protobuf.duration_pb2 import Duration

from anysched.solver.problem import Sense
from anysched.v1 import curve_pb2, supervisor_pb2
from anysched_common.model.budget import AttemptId, Budget, DiminishingRule, Incumbent, Outcome
from anysched_common.model.curve import Curve
from anysched_common.model.slots import Held, Order, Solver


def to_duration(ms: float) -> Duration:
    seconds, nanos = divmod(round(max(ms, 0.0) * 1e6), 10**9)
    return Duration(seconds=seconds, nanos=nanos)


def to_ms(duration: Duration) -> float:
    return duration.seconds * 1e3 + duration.nanos / 1e6


def encode_sense(sense: Sense) -> curve_pb2.Sense:
    return curve_pb2.SENSE_MAXIMIZE if sense == "max" else curve_pb2.SENSE_MINIMIZE


def decode_sense(sense: curve_pb2.Sense) -> Sense:
    return "max" if sense == curve_pb2.SENSE_MAXIMIZE else "min"


def encode_curve(curve: Curve) -> curve_pb2.ObjectiveCurve:
    return curve_pb2.ObjectiveCurve(
        times_ms=curve.times_ms,
        objectives=curve.objectives,
        sense=encode_sense(curve.sense),
        censored=curve.censored,
        end_ms=curve.end_ms,
        bound_times_ms=curve.bound_times_ms,
        bounds=curve.bounds,
        scale=curve.scale,
    )


def decode_curve(message: curve_pb2.ObjectiveCurve) -> Curve:
    return Curve(
        list(message.times_ms),
        list(message.objectives),
        decode_sense(message.sense),
        message.censored,
        message.end_ms,
        tuple(message.bound_times_ms),
        tuple(message.bounds),
        message.scale,
    )


def encode_attempt(attempt: AttemptId) -> supervisor_pb2.AttemptId:
    return supervisor_pb2.AttemptId(task_id=attempt.task_id, number=attempt.number)


def decode_attempt(message: supervisor_pb2.AttemptId) -> AttemptId:
    return AttemptId(message.task_id, message.number)


def encode_budget(budget: Budget) -> supervisor_pb2.Budget:
    message = supervisor_pb2.Budget(
        quality=budget.quality,
        time=to_duration(budget.time_ms),
        limit=to_duration(budget.limit_ms),
        due=to_duration(budget.due_ms) if budget.due_ms < math.inf else None,
        target_gap=budget.target_gap,
    )
    if budget.diminishing is not None:
        message.diminishing.window.CopyFrom(to_duration(budget.diminishing.window_ms))
        message.diminishing.ratio = budget.diminishing.ratio
    return message


def decode_budget(message: supervisor_pb2.Budget) -> Budget:
    rule = None
    if message.HasField("diminishing"):
        rule = DiminishingRule(to_ms(message.diminishing.window), message.diminishing.ratio)
    return Budget(
        message.quality,
        to_ms(message.time),
        to_ms(message.limit),
        rule,
        to_ms(message.due) if message.HasField("due") else math.inf,
        message.target_gap if message.HasField("target_gap") else None,
    )


def encode_order(order: Order) -> supervisor_pb2.Order:
    return supervisor_pb2.Order(
        running=map(encode_attempt, order.running), following=map(encode_attempt, order.following)
    )


def decode_order(message: supervisor_pb2.Order) -> Order:
    return Order(
        tuple(map(decode_attempt, message.running)), tuple(map(decode_attempt, message.following))
    )


def encode_held(held: Held) -> supervisor_pb2.HeldAttempt:
    return supervisor_pb2.HeldAttempt(
        id=encode_attempt(held.id),
        age=to_duration(held.age_ms),
        run_time=to_duration(held.run_ms),
        waiting=held.waiting,
        ended=held.ended,
    )


def decode_held(message: supervisor_pb2.HeldAttempt) -> Held:
    run_ms = to_ms(message.run_time if message.HasField("run_time") else message.age)
    attempt = decode_attempt(message.id)
    return Held(attempt, to_ms(message.age), run_ms, message.waiting, message.ended)


def encode_solvers(solvers: Mapping[str, Solver]) -> list[supervisor_pb2.Solver]:
    return [supervisor_pb2.Solver(problem=name, **asdict(each)) for name, each in solvers.items()]


def decode_solvers(messages: Iterable[supervisor_pb2.Solver]) -> dict[str, Solver]:
    return {
        each.problem: Solver(each.pausable, each.resumes, each.one_shot, each.version)
        for each in messages
    }


def encode_incumbent(attempt: AttemptId, incumbent: Incumbent) -> supervisor_pb2.Incumbent:
    return supervisor_pb2.Incumbent(
        id=encode_attempt(attempt),
        objective=incumbent.objective,
        solution=incumbent.solution,
        sense=encode_sense(incumbent.sense),
        violations=incumbent.violations,
    )


def decode_incumbent(message: supervisor_pb2.Incumbent) -> Incumbent:
    sense = decode_sense(message.sense)
    return Incumbent(message.objective, message.solution, sense, tuple(message.violations))


def encode_outcome(outcome: Outcome) -> str:
    return f"ATTEMPT_OUTCOME_{outcome.name}"


def decode_outcome(value: int) -> Outcome:
    """An outcome that this release does not know counts as a crash."""
    return _OUTCOMES.get(value, Outcome.CRASHED)


_OUTCOMES = {supervisor_pb2.AttemptOutcome.Value(encode_outcome(each)): each for each in Outcome}
