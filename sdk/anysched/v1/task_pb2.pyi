import datetime

from anysched.v1 import curve_pb2 as _curve_pb2
from google.protobuf import duration_pb2 as _duration_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class TaskState(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    TASK_STATE_UNSPECIFIED: _ClassVar[TaskState]
    TASK_STATE_QUEUED: _ClassVar[TaskState]
    TASK_STATE_RUNNING: _ClassVar[TaskState]
    TASK_STATE_SUCCEEDED: _ClassVar[TaskState]
    TASK_STATE_FAILED: _ClassVar[TaskState]
    TASK_STATE_CANCELLED: _ClassVar[TaskState]

class StopReason(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    STOP_REASON_UNSPECIFIED: _ClassVar[StopReason]
    STOP_REASON_WORST_CASE_TIME: _ClassVar[StopReason]
    STOP_REASON_DUE_TIME: _ClassVar[StopReason]
    STOP_REASON_QUALITY_CONTROL: _ClassVar[StopReason]
    STOP_REASON_NEGLIGIBLE_GAIN: _ClassVar[StopReason]
    STOP_REASON_CLIENT: _ClassVar[StopReason]
    STOP_REASON_OPTIMAL: _ClassVar[StopReason]
    STOP_REASON_SOLVER_FINISHED: _ClassVar[StopReason]
    STOP_REASON_INTERRUPTED: _ClassVar[StopReason]
    STOP_REASON_TARGET_GAP: _ClassVar[StopReason]

class TaskErrorCode(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    TASK_ERROR_CODE_UNSPECIFIED: _ClassVar[TaskErrorCode]
    TASK_ERROR_CODE_INVALID_INSTANCE: _ClassVar[TaskErrorCode]
    TASK_ERROR_CODE_INFEASIBLE: _ClassVar[TaskErrorCode]
    TASK_ERROR_CODE_UNBOUNDED: _ClassVar[TaskErrorCode]
    TASK_ERROR_CODE_NO_SOLUTION: _ClassVar[TaskErrorCode]
    TASK_ERROR_CODE_SOLVER_FAILED: _ClassVar[TaskErrorCode]
    TASK_ERROR_CODE_SUPERVISOR_LOST: _ClassVar[TaskErrorCode]
TASK_STATE_UNSPECIFIED: TaskState
TASK_STATE_QUEUED: TaskState
TASK_STATE_RUNNING: TaskState
TASK_STATE_SUCCEEDED: TaskState
TASK_STATE_FAILED: TaskState
TASK_STATE_CANCELLED: TaskState
STOP_REASON_UNSPECIFIED: StopReason
STOP_REASON_WORST_CASE_TIME: StopReason
STOP_REASON_DUE_TIME: StopReason
STOP_REASON_QUALITY_CONTROL: StopReason
STOP_REASON_NEGLIGIBLE_GAIN: StopReason
STOP_REASON_CLIENT: StopReason
STOP_REASON_OPTIMAL: StopReason
STOP_REASON_SOLVER_FINISHED: StopReason
STOP_REASON_INTERRUPTED: StopReason
STOP_REASON_TARGET_GAP: StopReason
TASK_ERROR_CODE_UNSPECIFIED: TaskErrorCode
TASK_ERROR_CODE_INVALID_INSTANCE: TaskErrorCode
TASK_ERROR_CODE_INFEASIBLE: TaskErrorCode
TASK_ERROR_CODE_UNBOUNDED: TaskErrorCode
TASK_ERROR_CODE_NO_SOLUTION: TaskErrorCode
TASK_ERROR_CODE_SOLVER_FAILED: TaskErrorCode
TASK_ERROR_CODE_SUPERVISOR_LOST: TaskErrorCode

class Task(_message.Message):
    __slots__ = ("id", "problem", "display_name", "state", "status_message", "stop_reason", "error", "requested_response_time", "create_time", "due_time", "start_time", "end_time", "objective", "sense", "solution", "requested_quality", "estimated_quality", "normalized_lateness", "budget", "attempt_count", "supervisor", "features", "worst_case_time", "curve", "weight", "min_quality", "paused", "running_time", "pause_count", "turns", "hard_deadline", "bound", "proven_gap", "target_gap", "violations", "warnings", "solver_version", "labels", "request_id", "expected")
    class FeaturesEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    class LabelsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    ID_FIELD_NUMBER: _ClassVar[int]
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    DISPLAY_NAME_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    STATUS_MESSAGE_FIELD_NUMBER: _ClassVar[int]
    STOP_REASON_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    REQUESTED_RESPONSE_TIME_FIELD_NUMBER: _ClassVar[int]
    CREATE_TIME_FIELD_NUMBER: _ClassVar[int]
    DUE_TIME_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVE_FIELD_NUMBER: _ClassVar[int]
    SENSE_FIELD_NUMBER: _ClassVar[int]
    SOLUTION_FIELD_NUMBER: _ClassVar[int]
    REQUESTED_QUALITY_FIELD_NUMBER: _ClassVar[int]
    ESTIMATED_QUALITY_FIELD_NUMBER: _ClassVar[int]
    NORMALIZED_LATENESS_FIELD_NUMBER: _ClassVar[int]
    BUDGET_FIELD_NUMBER: _ClassVar[int]
    ATTEMPT_COUNT_FIELD_NUMBER: _ClassVar[int]
    SUPERVISOR_FIELD_NUMBER: _ClassVar[int]
    FEATURES_FIELD_NUMBER: _ClassVar[int]
    WORST_CASE_TIME_FIELD_NUMBER: _ClassVar[int]
    CURVE_FIELD_NUMBER: _ClassVar[int]
    WEIGHT_FIELD_NUMBER: _ClassVar[int]
    MIN_QUALITY_FIELD_NUMBER: _ClassVar[int]
    PAUSED_FIELD_NUMBER: _ClassVar[int]
    RUNNING_TIME_FIELD_NUMBER: _ClassVar[int]
    PAUSE_COUNT_FIELD_NUMBER: _ClassVar[int]
    TURNS_FIELD_NUMBER: _ClassVar[int]
    HARD_DEADLINE_FIELD_NUMBER: _ClassVar[int]
    BOUND_FIELD_NUMBER: _ClassVar[int]
    PROVEN_GAP_FIELD_NUMBER: _ClassVar[int]
    TARGET_GAP_FIELD_NUMBER: _ClassVar[int]
    VIOLATIONS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    SOLVER_VERSION_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_FIELD_NUMBER: _ClassVar[int]
    id: str
    problem: str
    display_name: str
    state: TaskState
    status_message: str
    stop_reason: StopReason
    error: TaskError
    requested_response_time: _duration_pb2.Duration
    create_time: _timestamp_pb2.Timestamp
    due_time: _timestamp_pb2.Timestamp
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    objective: float
    sense: _curve_pb2.Sense
    solution: bytes
    requested_quality: float
    estimated_quality: float
    normalized_lateness: float
    budget: _duration_pb2.Duration
    attempt_count: int
    supervisor: str
    features: _containers.ScalarMap[str, float]
    worst_case_time: _duration_pb2.Duration
    curve: _curve_pb2.ObjectiveCurve
    weight: float
    min_quality: float
    paused: bool
    running_time: _duration_pb2.Duration
    pause_count: int
    turns: _containers.RepeatedCompositeFieldContainer[Turn]
    hard_deadline: bool
    bound: float
    proven_gap: float
    target_gap: float
    violations: _containers.RepeatedScalarFieldContainer[float]
    warnings: _containers.RepeatedScalarFieldContainer[str]
    solver_version: str
    labels: _containers.ScalarMap[str, str]
    request_id: str
    expected: ExpectedGaps
    def __init__(self, id: _Optional[str] = ..., problem: _Optional[str] = ..., display_name: _Optional[str] = ..., state: _Optional[_Union[TaskState, str]] = ..., status_message: _Optional[str] = ..., stop_reason: _Optional[_Union[StopReason, str]] = ..., error: _Optional[_Union[TaskError, _Mapping]] = ..., requested_response_time: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., create_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., due_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., objective: _Optional[float] = ..., sense: _Optional[_Union[_curve_pb2.Sense, str]] = ..., solution: _Optional[bytes] = ..., requested_quality: _Optional[float] = ..., estimated_quality: _Optional[float] = ..., normalized_lateness: _Optional[float] = ..., budget: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., attempt_count: _Optional[int] = ..., supervisor: _Optional[str] = ..., features: _Optional[_Mapping[str, float]] = ..., worst_case_time: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., curve: _Optional[_Union[_curve_pb2.ObjectiveCurve, _Mapping]] = ..., weight: _Optional[float] = ..., min_quality: _Optional[float] = ..., paused: bool = ..., running_time: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., pause_count: _Optional[int] = ..., turns: _Optional[_Iterable[_Union[Turn, _Mapping]]] = ..., hard_deadline: bool = ..., bound: _Optional[float] = ..., proven_gap: _Optional[float] = ..., target_gap: _Optional[float] = ..., violations: _Optional[_Iterable[float]] = ..., warnings: _Optional[_Iterable[str]] = ..., solver_version: _Optional[str] = ..., labels: _Optional[_Mapping[str, str]] = ..., request_id: _Optional[str] = ..., expected: _Optional[_Union[ExpectedGaps, _Mapping]] = ...) -> None: ...

class Turn(_message.Message):
    __slots__ = ("supervisor", "slot", "start_time", "end_time")
    SUPERVISOR_FIELD_NUMBER: _ClassVar[int]
    SLOT_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    supervisor: str
    slot: int
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    def __init__(self, supervisor: _Optional[str] = ..., slot: _Optional[int] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class ExpectedGaps(_message.Message):
    __slots__ = ("times_ms", "gaps")
    TIMES_MS_FIELD_NUMBER: _ClassVar[int]
    GAPS_FIELD_NUMBER: _ClassVar[int]
    times_ms: _containers.RepeatedScalarFieldContainer[float]
    gaps: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, times_ms: _Optional[_Iterable[float]] = ..., gaps: _Optional[_Iterable[float]] = ...) -> None: ...

class TaskError(_message.Message):
    __slots__ = ("code", "message", "solver_output")
    CODE_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    SOLVER_OUTPUT_FIELD_NUMBER: _ClassVar[int]
    code: TaskErrorCode
    message: str
    solver_output: str
    def __init__(self, code: _Optional[_Union[TaskErrorCode, str]] = ..., message: _Optional[str] = ..., solver_output: _Optional[str] = ...) -> None: ...
