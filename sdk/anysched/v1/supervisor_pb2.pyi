import datetime

from anysched.v1 import curve_pb2 as _curve_pb2
from google.protobuf import duration_pb2 as _duration_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class AttemptOutcome(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ATTEMPT_OUTCOME_UNSPECIFIED: _ClassVar[AttemptOutcome]
    ATTEMPT_OUTCOME_BUDGET: _ClassVar[AttemptOutcome]
    ATTEMPT_OUTCOME_LIMIT: _ClassVar[AttemptOutcome]
    ATTEMPT_OUTCOME_DIMINISHED: _ClassVar[AttemptOutcome]
    ATTEMPT_OUTCOME_FINISHED: _ClassVar[AttemptOutcome]
    ATTEMPT_OUTCOME_OPTIMAL: _ClassVar[AttemptOutcome]
    ATTEMPT_OUTCOME_INFEASIBLE: _ClassVar[AttemptOutcome]
    ATTEMPT_OUTCOME_UNBOUNDED: _ClassVar[AttemptOutcome]
    ATTEMPT_OUTCOME_INVALID: _ClassVar[AttemptOutcome]
    ATTEMPT_OUTCOME_CRASHED: _ClassVar[AttemptOutcome]
    ATTEMPT_OUTCOME_CANCELLED: _ClassVar[AttemptOutcome]
    ATTEMPT_OUTCOME_HANDED_BACK: _ClassVar[AttemptOutcome]
    ATTEMPT_OUTCOME_DUE: _ClassVar[AttemptOutcome]
    ATTEMPT_OUTCOME_DISPLACED: _ClassVar[AttemptOutcome]
    ATTEMPT_OUTCOME_TARGET_GAP: _ClassVar[AttemptOutcome]
ATTEMPT_OUTCOME_UNSPECIFIED: AttemptOutcome
ATTEMPT_OUTCOME_BUDGET: AttemptOutcome
ATTEMPT_OUTCOME_LIMIT: AttemptOutcome
ATTEMPT_OUTCOME_DIMINISHED: AttemptOutcome
ATTEMPT_OUTCOME_FINISHED: AttemptOutcome
ATTEMPT_OUTCOME_OPTIMAL: AttemptOutcome
ATTEMPT_OUTCOME_INFEASIBLE: AttemptOutcome
ATTEMPT_OUTCOME_UNBOUNDED: AttemptOutcome
ATTEMPT_OUTCOME_INVALID: AttemptOutcome
ATTEMPT_OUTCOME_CRASHED: AttemptOutcome
ATTEMPT_OUTCOME_CANCELLED: AttemptOutcome
ATTEMPT_OUTCOME_HANDED_BACK: AttemptOutcome
ATTEMPT_OUTCOME_DUE: AttemptOutcome
ATTEMPT_OUTCOME_DISPLACED: AttemptOutcome
ATTEMPT_OUTCOME_TARGET_GAP: AttemptOutcome

class AttachRequest(_message.Message):
    __slots__ = ("hello", "draining", "descriptions", "incumbents", "results", "next_message_bytes", "unstarted", "attempts", "notes", "solvers")
    HELLO_FIELD_NUMBER: _ClassVar[int]
    DRAINING_FIELD_NUMBER: _ClassVar[int]
    DESCRIPTIONS_FIELD_NUMBER: _ClassVar[int]
    INCUMBENTS_FIELD_NUMBER: _ClassVar[int]
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    NEXT_MESSAGE_BYTES_FIELD_NUMBER: _ClassVar[int]
    UNSTARTED_FIELD_NUMBER: _ClassVar[int]
    ATTEMPTS_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    SOLVERS_FIELD_NUMBER: _ClassVar[int]
    hello: Hello
    draining: bool
    descriptions: _containers.RepeatedCompositeFieldContainer[InstanceDescription]
    incumbents: _containers.RepeatedCompositeFieldContainer[Incumbent]
    results: _containers.RepeatedCompositeFieldContainer[AttemptResult]
    next_message_bytes: int
    unstarted: _containers.RepeatedCompositeFieldContainer[AttemptId]
    attempts: _containers.RepeatedCompositeFieldContainer[HeldAttempt]
    notes: _containers.RepeatedCompositeFieldContainer[AttemptNotes]
    solvers: _containers.RepeatedCompositeFieldContainer[Solver]
    def __init__(self, hello: _Optional[_Union[Hello, _Mapping]] = ..., draining: bool = ..., descriptions: _Optional[_Iterable[_Union[InstanceDescription, _Mapping]]] = ..., incumbents: _Optional[_Iterable[_Union[Incumbent, _Mapping]]] = ..., results: _Optional[_Iterable[_Union[AttemptResult, _Mapping]]] = ..., next_message_bytes: _Optional[int] = ..., unstarted: _Optional[_Iterable[_Union[AttemptId, _Mapping]]] = ..., attempts: _Optional[_Iterable[_Union[HeldAttempt, _Mapping]]] = ..., notes: _Optional[_Iterable[_Union[AttemptNotes, _Mapping]]] = ..., solvers: _Optional[_Iterable[_Union[Solver, _Mapping]]] = ...) -> None: ...

class AttachResponse(_message.Message):
    __slots__ = ("welcome", "acknowledged", "starts", "quality_changes", "cancels", "describes", "report_interval", "order")
    WELCOME_FIELD_NUMBER: _ClassVar[int]
    ACKNOWLEDGED_FIELD_NUMBER: _ClassVar[int]
    STARTS_FIELD_NUMBER: _ClassVar[int]
    QUALITY_CHANGES_FIELD_NUMBER: _ClassVar[int]
    CANCELS_FIELD_NUMBER: _ClassVar[int]
    DESCRIBES_FIELD_NUMBER: _ClassVar[int]
    REPORT_INTERVAL_FIELD_NUMBER: _ClassVar[int]
    ORDER_FIELD_NUMBER: _ClassVar[int]
    welcome: Welcome
    acknowledged: _containers.RepeatedCompositeFieldContainer[AttemptId]
    starts: _containers.RepeatedCompositeFieldContainer[StartAttempt]
    quality_changes: _containers.RepeatedCompositeFieldContainer[QualityChange]
    cancels: _containers.RepeatedCompositeFieldContainer[AttemptId]
    describes: _containers.RepeatedCompositeFieldContainer[Describe]
    report_interval: _duration_pb2.Duration
    order: Order
    def __init__(self, welcome: _Optional[_Union[Welcome, _Mapping]] = ..., acknowledged: _Optional[_Iterable[_Union[AttemptId, _Mapping]]] = ..., starts: _Optional[_Iterable[_Union[StartAttempt, _Mapping]]] = ..., quality_changes: _Optional[_Iterable[_Union[QualityChange, _Mapping]]] = ..., cancels: _Optional[_Iterable[_Union[AttemptId, _Mapping]]] = ..., describes: _Optional[_Iterable[_Union[Describe, _Mapping]]] = ..., report_interval: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., order: _Optional[_Union[Order, _Mapping]] = ...) -> None: ...

class Order(_message.Message):
    __slots__ = ("running", "following")
    RUNNING_FIELD_NUMBER: _ClassVar[int]
    FOLLOWING_FIELD_NUMBER: _ClassVar[int]
    running: _containers.RepeatedCompositeFieldContainer[AttemptId]
    following: _containers.RepeatedCompositeFieldContainer[AttemptId]
    def __init__(self, running: _Optional[_Iterable[_Union[AttemptId, _Mapping]]] = ..., following: _Optional[_Iterable[_Union[AttemptId, _Mapping]]] = ...) -> None: ...

class AttemptId(_message.Message):
    __slots__ = ("task_id", "number")
    TASK_ID_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    task_id: str
    number: int
    def __init__(self, task_id: _Optional[str] = ..., number: _Optional[int] = ...) -> None: ...

class Hello(_message.Message):
    __slots__ = ("id", "name", "slot_count", "speed", "problems", "attempts", "takes_reservations", "follows_orders", "pause_limit", "solvers")
    ID_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    SLOT_COUNT_FIELD_NUMBER: _ClassVar[int]
    SPEED_FIELD_NUMBER: _ClassVar[int]
    PROBLEMS_FIELD_NUMBER: _ClassVar[int]
    ATTEMPTS_FIELD_NUMBER: _ClassVar[int]
    TAKES_RESERVATIONS_FIELD_NUMBER: _ClassVar[int]
    FOLLOWS_ORDERS_FIELD_NUMBER: _ClassVar[int]
    PAUSE_LIMIT_FIELD_NUMBER: _ClassVar[int]
    SOLVERS_FIELD_NUMBER: _ClassVar[int]
    id: str
    name: str
    slot_count: int
    speed: float
    problems: _containers.RepeatedScalarFieldContainer[str]
    attempts: _containers.RepeatedCompositeFieldContainer[HeldAttempt]
    takes_reservations: bool
    follows_orders: bool
    pause_limit: int
    solvers: _containers.RepeatedCompositeFieldContainer[Solver]
    def __init__(self, id: _Optional[str] = ..., name: _Optional[str] = ..., slot_count: _Optional[int] = ..., speed: _Optional[float] = ..., problems: _Optional[_Iterable[str]] = ..., attempts: _Optional[_Iterable[_Union[HeldAttempt, _Mapping]]] = ..., takes_reservations: bool = ..., follows_orders: bool = ..., pause_limit: _Optional[int] = ..., solvers: _Optional[_Iterable[_Union[Solver, _Mapping]]] = ...) -> None: ...

class Solver(_message.Message):
    __slots__ = ("problem", "version", "pausable", "resumes", "one_shot")
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    PAUSABLE_FIELD_NUMBER: _ClassVar[int]
    RESUMES_FIELD_NUMBER: _ClassVar[int]
    ONE_SHOT_FIELD_NUMBER: _ClassVar[int]
    problem: str
    version: str
    pausable: bool
    resumes: bool
    one_shot: bool
    def __init__(self, problem: _Optional[str] = ..., version: _Optional[str] = ..., pausable: bool = ..., resumes: bool = ..., one_shot: bool = ...) -> None: ...

class HeldAttempt(_message.Message):
    __slots__ = ("id", "age", "ended", "waiting", "run_time")
    ID_FIELD_NUMBER: _ClassVar[int]
    AGE_FIELD_NUMBER: _ClassVar[int]
    ENDED_FIELD_NUMBER: _ClassVar[int]
    WAITING_FIELD_NUMBER: _ClassVar[int]
    RUN_TIME_FIELD_NUMBER: _ClassVar[int]
    id: AttemptId
    age: _duration_pb2.Duration
    ended: bool
    waiting: bool
    run_time: _duration_pb2.Duration
    def __init__(self, id: _Optional[_Union[AttemptId, _Mapping]] = ..., age: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., ended: bool = ..., waiting: bool = ..., run_time: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ...) -> None: ...

class Welcome(_message.Message):
    __slots__ = ("lease",)
    LEASE_FIELD_NUMBER: _ClassVar[int]
    lease: _duration_pb2.Duration
    def __init__(self, lease: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ...) -> None: ...

class Budget(_message.Message):
    __slots__ = ("quality", "time", "limit", "diminishing", "due", "target_gap")
    QUALITY_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    LIMIT_FIELD_NUMBER: _ClassVar[int]
    DIMINISHING_FIELD_NUMBER: _ClassVar[int]
    DUE_FIELD_NUMBER: _ClassVar[int]
    TARGET_GAP_FIELD_NUMBER: _ClassVar[int]
    quality: float
    time: _duration_pb2.Duration
    limit: _duration_pb2.Duration
    diminishing: DiminishingRule
    due: _duration_pb2.Duration
    target_gap: float
    def __init__(self, quality: _Optional[float] = ..., time: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., limit: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., diminishing: _Optional[_Union[DiminishingRule, _Mapping]] = ..., due: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., target_gap: _Optional[float] = ...) -> None: ...

class DiminishingRule(_message.Message):
    __slots__ = ("window", "ratio")
    WINDOW_FIELD_NUMBER: _ClassVar[int]
    RATIO_FIELD_NUMBER: _ClassVar[int]
    window: _duration_pb2.Duration
    ratio: float
    def __init__(self, window: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., ratio: _Optional[float] = ...) -> None: ...

class StartAttempt(_message.Message):
    __slots__ = ("id", "problem", "instance", "budget", "parameters", "seed", "warm_start", "resume", "max_wait")
    class ParametersEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    ID_FIELD_NUMBER: _ClassVar[int]
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    INSTANCE_FIELD_NUMBER: _ClassVar[int]
    BUDGET_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    WARM_START_FIELD_NUMBER: _ClassVar[int]
    RESUME_FIELD_NUMBER: _ClassVar[int]
    MAX_WAIT_FIELD_NUMBER: _ClassVar[int]
    id: AttemptId
    problem: str
    instance: bytes
    budget: Budget
    parameters: _containers.ScalarMap[str, str]
    seed: int
    warm_start: bytes
    resume: Incumbent
    max_wait: _duration_pb2.Duration
    def __init__(self, id: _Optional[_Union[AttemptId, _Mapping]] = ..., problem: _Optional[str] = ..., instance: _Optional[bytes] = ..., budget: _Optional[_Union[Budget, _Mapping]] = ..., parameters: _Optional[_Mapping[str, str]] = ..., seed: _Optional[int] = ..., warm_start: _Optional[bytes] = ..., resume: _Optional[_Union[Incumbent, _Mapping]] = ..., max_wait: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ...) -> None: ...

class QualityChange(_message.Message):
    __slots__ = ("id", "budget")
    ID_FIELD_NUMBER: _ClassVar[int]
    BUDGET_FIELD_NUMBER: _ClassVar[int]
    id: AttemptId
    budget: Budget
    def __init__(self, id: _Optional[_Union[AttemptId, _Mapping]] = ..., budget: _Optional[_Union[Budget, _Mapping]] = ...) -> None: ...

class Incumbent(_message.Message):
    __slots__ = ("id", "objective", "solution", "sense", "violations")
    ID_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVE_FIELD_NUMBER: _ClassVar[int]
    SOLUTION_FIELD_NUMBER: _ClassVar[int]
    SENSE_FIELD_NUMBER: _ClassVar[int]
    VIOLATIONS_FIELD_NUMBER: _ClassVar[int]
    id: AttemptId
    objective: float
    solution: bytes
    sense: _curve_pb2.Sense
    violations: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, id: _Optional[_Union[AttemptId, _Mapping]] = ..., objective: _Optional[float] = ..., solution: _Optional[bytes] = ..., sense: _Optional[_Union[_curve_pb2.Sense, str]] = ..., violations: _Optional[_Iterable[float]] = ...) -> None: ...

class AttemptNotes(_message.Message):
    __slots__ = ("id", "bound", "warnings", "log", "log_end", "version", "scale")
    ID_FIELD_NUMBER: _ClassVar[int]
    BOUND_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    LOG_FIELD_NUMBER: _ClassVar[int]
    LOG_END_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    SCALE_FIELD_NUMBER: _ClassVar[int]
    id: AttemptId
    bound: float
    warnings: _containers.RepeatedScalarFieldContainer[str]
    log: bytes
    log_end: int
    version: str
    scale: float
    def __init__(self, id: _Optional[_Union[AttemptId, _Mapping]] = ..., bound: _Optional[float] = ..., warnings: _Optional[_Iterable[str]] = ..., log: _Optional[bytes] = ..., log_end: _Optional[int] = ..., version: _Optional[str] = ..., scale: _Optional[float] = ...) -> None: ...

class AttemptResult(_message.Message):
    __slots__ = ("id", "outcome", "best", "curve", "run_time", "stop_latency", "message", "solver_output")
    ID_FIELD_NUMBER: _ClassVar[int]
    OUTCOME_FIELD_NUMBER: _ClassVar[int]
    BEST_FIELD_NUMBER: _ClassVar[int]
    CURVE_FIELD_NUMBER: _ClassVar[int]
    RUN_TIME_FIELD_NUMBER: _ClassVar[int]
    STOP_LATENCY_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    SOLVER_OUTPUT_FIELD_NUMBER: _ClassVar[int]
    id: AttemptId
    outcome: AttemptOutcome
    best: Incumbent
    curve: _curve_pb2.ObjectiveCurve
    run_time: _duration_pb2.Duration
    stop_latency: _duration_pb2.Duration
    message: str
    solver_output: str
    def __init__(self, id: _Optional[_Union[AttemptId, _Mapping]] = ..., outcome: _Optional[_Union[AttemptOutcome, str]] = ..., best: _Optional[_Union[Incumbent, _Mapping]] = ..., curve: _Optional[_Union[_curve_pb2.ObjectiveCurve, _Mapping]] = ..., run_time: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., stop_latency: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., message: _Optional[str] = ..., solver_output: _Optional[str] = ...) -> None: ...

class Describe(_message.Message):
    __slots__ = ("task_id", "problem", "instance", "rank")
    TASK_ID_FIELD_NUMBER: _ClassVar[int]
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    INSTANCE_FIELD_NUMBER: _ClassVar[int]
    RANK_FIELD_NUMBER: _ClassVar[int]
    task_id: str
    problem: str
    instance: bytes
    rank: float
    def __init__(self, task_id: _Optional[str] = ..., problem: _Optional[str] = ..., instance: _Optional[bytes] = ..., rank: _Optional[float] = ...) -> None: ...

class InstanceDescription(_message.Message):
    __slots__ = ("task_id", "features", "worst_case_time", "invalid_message")
    class FeaturesEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    TASK_ID_FIELD_NUMBER: _ClassVar[int]
    FEATURES_FIELD_NUMBER: _ClassVar[int]
    WORST_CASE_TIME_FIELD_NUMBER: _ClassVar[int]
    INVALID_MESSAGE_FIELD_NUMBER: _ClassVar[int]
    task_id: str
    features: _containers.ScalarMap[str, float]
    worst_case_time: _duration_pb2.Duration
    invalid_message: str
    def __init__(self, task_id: _Optional[str] = ..., features: _Optional[_Mapping[str, float]] = ..., worst_case_time: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., invalid_message: _Optional[str] = ...) -> None: ...
