import datetime

from anysched.v1 import task_pb2 as _task_pb2
from google.protobuf import duration_pb2 as _duration_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class SubmitTaskRequest(_message.Message):
    __slots__ = ("problem", "instance", "requested_response_time", "request_id", "display_name", "features", "worst_case_time", "parameters", "seed", "warm_start_solution", "warm_start_task_id", "weight", "min_quality", "stop_when_negligible", "hard_deadline", "target_gap", "labels")
    class FeaturesEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    class ParametersEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    class LabelsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    INSTANCE_FIELD_NUMBER: _ClassVar[int]
    REQUESTED_RESPONSE_TIME_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    DISPLAY_NAME_FIELD_NUMBER: _ClassVar[int]
    FEATURES_FIELD_NUMBER: _ClassVar[int]
    WORST_CASE_TIME_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    WARM_START_SOLUTION_FIELD_NUMBER: _ClassVar[int]
    WARM_START_TASK_ID_FIELD_NUMBER: _ClassVar[int]
    WEIGHT_FIELD_NUMBER: _ClassVar[int]
    MIN_QUALITY_FIELD_NUMBER: _ClassVar[int]
    STOP_WHEN_NEGLIGIBLE_FIELD_NUMBER: _ClassVar[int]
    HARD_DEADLINE_FIELD_NUMBER: _ClassVar[int]
    TARGET_GAP_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    problem: str
    instance: bytes
    requested_response_time: _duration_pb2.Duration
    request_id: str
    display_name: str
    features: _containers.ScalarMap[str, float]
    worst_case_time: _duration_pb2.Duration
    parameters: _containers.ScalarMap[str, str]
    seed: int
    warm_start_solution: bytes
    warm_start_task_id: str
    weight: float
    min_quality: float
    stop_when_negligible: bool
    hard_deadline: bool
    target_gap: float
    labels: _containers.ScalarMap[str, str]
    def __init__(self, problem: _Optional[str] = ..., instance: _Optional[bytes] = ..., requested_response_time: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., request_id: _Optional[str] = ..., display_name: _Optional[str] = ..., features: _Optional[_Mapping[str, float]] = ..., worst_case_time: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., parameters: _Optional[_Mapping[str, str]] = ..., seed: _Optional[int] = ..., warm_start_solution: _Optional[bytes] = ..., warm_start_task_id: _Optional[str] = ..., weight: _Optional[float] = ..., min_quality: _Optional[float] = ..., stop_when_negligible: bool = ..., hard_deadline: bool = ..., target_gap: _Optional[float] = ..., labels: _Optional[_Mapping[str, str]] = ...) -> None: ...

class SubmitTaskResponse(_message.Message):
    __slots__ = ("task",)
    TASK_FIELD_NUMBER: _ClassVar[int]
    task: _task_pb2.Task
    def __init__(self, task: _Optional[_Union[_task_pb2.Task, _Mapping]] = ...) -> None: ...

class BatchSubmitTasksRequest(_message.Message):
    __slots__ = ("requests",)
    REQUESTS_FIELD_NUMBER: _ClassVar[int]
    requests: _containers.RepeatedCompositeFieldContainer[SubmitTaskRequest]
    def __init__(self, requests: _Optional[_Iterable[_Union[SubmitTaskRequest, _Mapping]]] = ...) -> None: ...

class BatchSubmitTasksResponse(_message.Message):
    __slots__ = ("tasks",)
    TASKS_FIELD_NUMBER: _ClassVar[int]
    tasks: _containers.RepeatedCompositeFieldContainer[_task_pb2.Task]
    def __init__(self, tasks: _Optional[_Iterable[_Union[_task_pb2.Task, _Mapping]]] = ...) -> None: ...

class GetTaskRequest(_message.Message):
    __slots__ = ("id", "include_solution", "include_curve", "wait")
    ID_FIELD_NUMBER: _ClassVar[int]
    INCLUDE_SOLUTION_FIELD_NUMBER: _ClassVar[int]
    INCLUDE_CURVE_FIELD_NUMBER: _ClassVar[int]
    WAIT_FIELD_NUMBER: _ClassVar[int]
    id: str
    include_solution: bool
    include_curve: bool
    wait: bool
    def __init__(self, id: _Optional[str] = ..., include_solution: bool = ..., include_curve: bool = ..., wait: bool = ...) -> None: ...

class GetTaskResponse(_message.Message):
    __slots__ = ("task",)
    TASK_FIELD_NUMBER: _ClassVar[int]
    task: _task_pb2.Task
    def __init__(self, task: _Optional[_Union[_task_pb2.Task, _Mapping]] = ...) -> None: ...

class ListTasksRequest(_message.Message):
    __slots__ = ("page_size", "page_token", "state", "problem", "include_curves", "labels", "display_name", "request_id", "created_after", "created_before", "ended_after")
    class LabelsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    INCLUDE_CURVES_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    DISPLAY_NAME_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    CREATED_AFTER_FIELD_NUMBER: _ClassVar[int]
    CREATED_BEFORE_FIELD_NUMBER: _ClassVar[int]
    ENDED_AFTER_FIELD_NUMBER: _ClassVar[int]
    page_size: int
    page_token: str
    state: _task_pb2.TaskState
    problem: str
    include_curves: bool
    labels: _containers.ScalarMap[str, str]
    display_name: str
    request_id: str
    created_after: _timestamp_pb2.Timestamp
    created_before: _timestamp_pb2.Timestamp
    ended_after: _timestamp_pb2.Timestamp
    def __init__(self, page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., state: _Optional[_Union[_task_pb2.TaskState, str]] = ..., problem: _Optional[str] = ..., include_curves: bool = ..., labels: _Optional[_Mapping[str, str]] = ..., display_name: _Optional[str] = ..., request_id: _Optional[str] = ..., created_after: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., created_before: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., ended_after: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class ListTasksResponse(_message.Message):
    __slots__ = ("tasks", "next_page_token")
    TASKS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    tasks: _containers.RepeatedCompositeFieldContainer[_task_pb2.Task]
    next_page_token: str
    def __init__(self, tasks: _Optional[_Iterable[_Union[_task_pb2.Task, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class WatchTaskRequest(_message.Message):
    __slots__ = ("id", "include_solution")
    ID_FIELD_NUMBER: _ClassVar[int]
    INCLUDE_SOLUTION_FIELD_NUMBER: _ClassVar[int]
    id: str
    include_solution: bool
    def __init__(self, id: _Optional[str] = ..., include_solution: bool = ...) -> None: ...

class WatchTaskResponse(_message.Message):
    __slots__ = ("task",)
    TASK_FIELD_NUMBER: _ClassVar[int]
    task: _task_pb2.Task
    def __init__(self, task: _Optional[_Union[_task_pb2.Task, _Mapping]] = ...) -> None: ...

class WaitTasksRequest(_message.Message):
    __slots__ = ("ids", "include_solutions")
    IDS_FIELD_NUMBER: _ClassVar[int]
    INCLUDE_SOLUTIONS_FIELD_NUMBER: _ClassVar[int]
    ids: _containers.RepeatedScalarFieldContainer[str]
    include_solutions: bool
    def __init__(self, ids: _Optional[_Iterable[str]] = ..., include_solutions: bool = ...) -> None: ...

class WaitTasksResponse(_message.Message):
    __slots__ = ("tasks",)
    TASKS_FIELD_NUMBER: _ClassVar[int]
    tasks: _containers.RepeatedCompositeFieldContainer[_task_pb2.Task]
    def __init__(self, tasks: _Optional[_Iterable[_Union[_task_pb2.Task, _Mapping]]] = ...) -> None: ...

class CancelTaskRequest(_message.Message):
    __slots__ = ("id",)
    ID_FIELD_NUMBER: _ClassVar[int]
    id: str
    def __init__(self, id: _Optional[str] = ...) -> None: ...

class CancelTaskResponse(_message.Message):
    __slots__ = ("task",)
    TASK_FIELD_NUMBER: _ClassVar[int]
    task: _task_pb2.Task
    def __init__(self, task: _Optional[_Union[_task_pb2.Task, _Mapping]] = ...) -> None: ...

class StopTaskRequest(_message.Message):
    __slots__ = ("id",)
    ID_FIELD_NUMBER: _ClassVar[int]
    id: str
    def __init__(self, id: _Optional[str] = ...) -> None: ...

class StopTaskResponse(_message.Message):
    __slots__ = ("task",)
    TASK_FIELD_NUMBER: _ClassVar[int]
    task: _task_pb2.Task
    def __init__(self, task: _Optional[_Union[_task_pb2.Task, _Mapping]] = ...) -> None: ...

class RerunTaskRequest(_message.Message):
    __slots__ = ("id", "requested_response_time", "request_id", "worst_case_time")
    ID_FIELD_NUMBER: _ClassVar[int]
    REQUESTED_RESPONSE_TIME_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    WORST_CASE_TIME_FIELD_NUMBER: _ClassVar[int]
    id: str
    requested_response_time: _duration_pb2.Duration
    request_id: str
    worst_case_time: _duration_pb2.Duration
    def __init__(self, id: _Optional[str] = ..., requested_response_time: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., request_id: _Optional[str] = ..., worst_case_time: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ...) -> None: ...

class RerunTaskResponse(_message.Message):
    __slots__ = ("task",)
    TASK_FIELD_NUMBER: _ClassVar[int]
    task: _task_pb2.Task
    def __init__(self, task: _Optional[_Union[_task_pb2.Task, _Mapping]] = ...) -> None: ...

class DeleteTaskRequest(_message.Message):
    __slots__ = ("id",)
    ID_FIELD_NUMBER: _ClassVar[int]
    id: str
    def __init__(self, id: _Optional[str] = ...) -> None: ...

class DeleteTaskResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class ReadLogRequest(_message.Message):
    __slots__ = ("id", "follow", "offset")
    ID_FIELD_NUMBER: _ClassVar[int]
    FOLLOW_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    id: str
    follow: bool
    offset: int
    def __init__(self, id: _Optional[str] = ..., follow: bool = ..., offset: _Optional[int] = ...) -> None: ...

class ReadLogResponse(_message.Message):
    __slots__ = ("data", "end_offset", "skipped_bytes")
    DATA_FIELD_NUMBER: _ClassVar[int]
    END_OFFSET_FIELD_NUMBER: _ClassVar[int]
    SKIPPED_BYTES_FIELD_NUMBER: _ClassVar[int]
    data: bytes
    end_offset: int
    skipped_bytes: int
    def __init__(self, data: _Optional[bytes] = ..., end_offset: _Optional[int] = ..., skipped_bytes: _Optional[int] = ...) -> None: ...

class GetStatusRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class GetStatusResponse(_message.Message):
    __slots__ = ("ready", "control", "supervisors", "problems", "queued_count", "running_count", "estimator_available", "quality_available", "demand_slots", "recent_count", "on_time_share", "mean_normalized_lateness", "mean_requested_quality", "solved_on_time_share", "paused_count", "problem_demand_slots", "tenants")
    class ProblemDemandSlotsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    READY_FIELD_NUMBER: _ClassVar[int]
    CONTROL_FIELD_NUMBER: _ClassVar[int]
    SUPERVISORS_FIELD_NUMBER: _ClassVar[int]
    PROBLEMS_FIELD_NUMBER: _ClassVar[int]
    QUEUED_COUNT_FIELD_NUMBER: _ClassVar[int]
    RUNNING_COUNT_FIELD_NUMBER: _ClassVar[int]
    ESTIMATOR_AVAILABLE_FIELD_NUMBER: _ClassVar[int]
    QUALITY_AVAILABLE_FIELD_NUMBER: _ClassVar[int]
    DEMAND_SLOTS_FIELD_NUMBER: _ClassVar[int]
    RECENT_COUNT_FIELD_NUMBER: _ClassVar[int]
    ON_TIME_SHARE_FIELD_NUMBER: _ClassVar[int]
    MEAN_NORMALIZED_LATENESS_FIELD_NUMBER: _ClassVar[int]
    MEAN_REQUESTED_QUALITY_FIELD_NUMBER: _ClassVar[int]
    SOLVED_ON_TIME_SHARE_FIELD_NUMBER: _ClassVar[int]
    PAUSED_COUNT_FIELD_NUMBER: _ClassVar[int]
    PROBLEM_DEMAND_SLOTS_FIELD_NUMBER: _ClassVar[int]
    TENANTS_FIELD_NUMBER: _ClassVar[int]
    ready: bool
    control: str
    supervisors: _containers.RepeatedCompositeFieldContainer[SupervisorStatus]
    problems: _containers.RepeatedScalarFieldContainer[str]
    queued_count: int
    running_count: int
    estimator_available: bool
    quality_available: bool
    demand_slots: float
    recent_count: int
    on_time_share: float
    mean_normalized_lateness: float
    mean_requested_quality: float
    solved_on_time_share: float
    paused_count: int
    problem_demand_slots: _containers.ScalarMap[str, float]
    tenants: _containers.RepeatedCompositeFieldContainer[TenantStatus]
    def __init__(self, ready: bool = ..., control: _Optional[str] = ..., supervisors: _Optional[_Iterable[_Union[SupervisorStatus, _Mapping]]] = ..., problems: _Optional[_Iterable[str]] = ..., queued_count: _Optional[int] = ..., running_count: _Optional[int] = ..., estimator_available: bool = ..., quality_available: bool = ..., demand_slots: _Optional[float] = ..., recent_count: _Optional[int] = ..., on_time_share: _Optional[float] = ..., mean_normalized_lateness: _Optional[float] = ..., mean_requested_quality: _Optional[float] = ..., solved_on_time_share: _Optional[float] = ..., paused_count: _Optional[int] = ..., problem_demand_slots: _Optional[_Mapping[str, float]] = ..., tenants: _Optional[_Iterable[_Union[TenantStatus, _Mapping]]] = ...) -> None: ...

class TenantStatus(_message.Message):
    __slots__ = ("name", "share", "slot_time", "busy_slot_count", "stored_bytes")
    NAME_FIELD_NUMBER: _ClassVar[int]
    SHARE_FIELD_NUMBER: _ClassVar[int]
    SLOT_TIME_FIELD_NUMBER: _ClassVar[int]
    BUSY_SLOT_COUNT_FIELD_NUMBER: _ClassVar[int]
    STORED_BYTES_FIELD_NUMBER: _ClassVar[int]
    name: str
    share: float
    slot_time: _duration_pb2.Duration
    busy_slot_count: int
    stored_bytes: int
    def __init__(self, name: _Optional[str] = ..., share: _Optional[float] = ..., slot_time: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., busy_slot_count: _Optional[int] = ..., stored_bytes: _Optional[int] = ...) -> None: ...

class SupervisorStatus(_message.Message):
    __slots__ = ("name", "slot_count", "busy_slot_count", "speed", "problems", "connected", "draining", "paused_count")
    NAME_FIELD_NUMBER: _ClassVar[int]
    SLOT_COUNT_FIELD_NUMBER: _ClassVar[int]
    BUSY_SLOT_COUNT_FIELD_NUMBER: _ClassVar[int]
    SPEED_FIELD_NUMBER: _ClassVar[int]
    PROBLEMS_FIELD_NUMBER: _ClassVar[int]
    CONNECTED_FIELD_NUMBER: _ClassVar[int]
    DRAINING_FIELD_NUMBER: _ClassVar[int]
    PAUSED_COUNT_FIELD_NUMBER: _ClassVar[int]
    name: str
    slot_count: int
    busy_slot_count: int
    speed: float
    problems: _containers.RepeatedScalarFieldContainer[str]
    connected: bool
    draining: bool
    paused_count: int
    def __init__(self, name: _Optional[str] = ..., slot_count: _Optional[int] = ..., busy_slot_count: _Optional[int] = ..., speed: _Optional[float] = ..., problems: _Optional[_Iterable[str]] = ..., connected: bool = ..., draining: bool = ..., paused_count: _Optional[int] = ...) -> None: ...
