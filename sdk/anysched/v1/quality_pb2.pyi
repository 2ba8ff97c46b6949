from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional

DESCRIPTOR: _descriptor.FileDescriptor

class ControlRequest(_message.Message):
    __slots__ = ("number", "now_ms", "control", "settings", "running_count", "speeds", "can_run", "keys", "problems", "resources", "start_ms", "due_ms", "response_ms", "worst_case_ms", "estimate_ms", "gaps", "least_work_ms", "most_work_ms", "weights", "seed", "new_task_ids", "overhead_ms", "hosts", "done_ms", "solved", "yields", "unsolved", "most_gain", "tenants", "shares", "uses", "turn_ms")
    class SettingsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    class NewTaskIdsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: int
        value: str
        def __init__(self, key: _Optional[int] = ..., value: _Optional[str] = ...) -> None: ...
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    NOW_MS_FIELD_NUMBER: _ClassVar[int]
    CONTROL_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    RUNNING_COUNT_FIELD_NUMBER: _ClassVar[int]
    SPEEDS_FIELD_NUMBER: _ClassVar[int]
    CAN_RUN_FIELD_NUMBER: _ClassVar[int]
    KEYS_FIELD_NUMBER: _ClassVar[int]
    PROBLEMS_FIELD_NUMBER: _ClassVar[int]
    RESOURCES_FIELD_NUMBER: _ClassVar[int]
    START_MS_FIELD_NUMBER: _ClassVar[int]
    DUE_MS_FIELD_NUMBER: _ClassVar[int]
    RESPONSE_MS_FIELD_NUMBER: _ClassVar[int]
    WORST_CASE_MS_FIELD_NUMBER: _ClassVar[int]
    ESTIMATE_MS_FIELD_NUMBER: _ClassVar[int]
    GAPS_FIELD_NUMBER: _ClassVar[int]
    LEAST_WORK_MS_FIELD_NUMBER: _ClassVar[int]
    MOST_WORK_MS_FIELD_NUMBER: _ClassVar[int]
    WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    NEW_TASK_IDS_FIELD_NUMBER: _ClassVar[int]
    OVERHEAD_MS_FIELD_NUMBER: _ClassVar[int]
    HOSTS_FIELD_NUMBER: _ClassVar[int]
    DONE_MS_FIELD_NUMBER: _ClassVar[int]
    SOLVED_FIELD_NUMBER: _ClassVar[int]
    YIELDS_FIELD_NUMBER: _ClassVar[int]
    UNSOLVED_FIELD_NUMBER: _ClassVar[int]
    MOST_GAIN_FIELD_NUMBER: _ClassVar[int]
    TENANTS_FIELD_NUMBER: _ClassVar[int]
    SHARES_FIELD_NUMBER: _ClassVar[int]
    USES_FIELD_NUMBER: _ClassVar[int]
    TURN_MS_FIELD_NUMBER: _ClassVar[int]
    number: int
    now_ms: float
    control: str
    settings: _containers.ScalarMap[str, float]
    running_count: int
    speeds: bytes
    can_run: bytes
    keys: bytes
    problems: bytes
    resources: bytes
    start_ms: bytes
    due_ms: bytes
    response_ms: bytes
    worst_case_ms: bytes
    estimate_ms: bytes
    gaps: bytes
    least_work_ms: bytes
    most_work_ms: bytes
    weights: bytes
    seed: int
    new_task_ids: _containers.ScalarMap[int, str]
    overhead_ms: bytes
    hosts: bytes
    done_ms: bytes
    solved: bytes
    yields: bytes
    unsolved: bytes
    most_gain: bytes
    tenants: bytes
    shares: bytes
    uses: bytes
    turn_ms: bytes
    def __init__(self, number: _Optional[int] = ..., now_ms: _Optional[float] = ..., control: _Optional[str] = ..., settings: _Optional[_Mapping[str, float]] = ..., running_count: _Optional[int] = ..., speeds: _Optional[bytes] = ..., can_run: _Optional[bytes] = ..., keys: _Optional[bytes] = ..., problems: _Optional[bytes] = ..., resources: _Optional[bytes] = ..., start_ms: _Optional[bytes] = ..., due_ms: _Optional[bytes] = ..., response_ms: _Optional[bytes] = ..., worst_case_ms: _Optional[bytes] = ..., estimate_ms: _Optional[bytes] = ..., gaps: _Optional[bytes] = ..., least_work_ms: _Optional[bytes] = ..., most_work_ms: _Optional[bytes] = ..., weights: _Optional[bytes] = ..., seed: _Optional[int] = ..., new_task_ids: _Optional[_Mapping[int, str]] = ..., overhead_ms: _Optional[bytes] = ..., hosts: _Optional[bytes] = ..., done_ms: _Optional[bytes] = ..., solved: _Optional[bytes] = ..., yields: _Optional[bytes] = ..., unsolved: _Optional[bytes] = ..., most_gain: _Optional[bytes] = ..., tenants: _Optional[bytes] = ..., shares: _Optional[bytes] = ..., uses: _Optional[bytes] = ..., turn_ms: _Optional[bytes] = ...) -> None: ...

class ControlResponse(_message.Message):
    __slots__ = ("number", "qualities", "work_ms", "turns", "displaces", "expires_ms")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    QUALITIES_FIELD_NUMBER: _ClassVar[int]
    WORK_MS_FIELD_NUMBER: _ClassVar[int]
    TURNS_FIELD_NUMBER: _ClassVar[int]
    DISPLACES_FIELD_NUMBER: _ClassVar[int]
    EXPIRES_MS_FIELD_NUMBER: _ClassVar[int]
    number: int
    qualities: bytes
    work_ms: bytes
    turns: bytes
    displaces: bytes
    expires_ms: float
    def __init__(self, number: _Optional[int] = ..., qualities: _Optional[bytes] = ..., work_ms: _Optional[bytes] = ..., turns: _Optional[bytes] = ..., displaces: _Optional[bytes] = ..., expires_ms: _Optional[float] = ...) -> None: ...
