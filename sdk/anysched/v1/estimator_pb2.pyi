from anysched.v1 import curve_pb2 as _curve_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class InstanceProfile(_message.Message):
    __slots__ = ("problem", "features", "worst_case_ms")
    class FeaturesEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    FEATURES_FIELD_NUMBER: _ClassVar[int]
    WORST_CASE_MS_FIELD_NUMBER: _ClassVar[int]
    problem: str
    features: _containers.ScalarMap[str, float]
    worst_case_ms: float
    def __init__(self, problem: _Optional[str] = ..., features: _Optional[_Mapping[str, float]] = ..., worst_case_ms: _Optional[float] = ...) -> None: ...

class EstimateRequest(_message.Message):
    __slots__ = ("profiles", "task_ids")
    PROFILES_FIELD_NUMBER: _ClassVar[int]
    TASK_IDS_FIELD_NUMBER: _ClassVar[int]
    profiles: _containers.RepeatedCompositeFieldContainer[InstanceProfile]
    task_ids: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, profiles: _Optional[_Iterable[_Union[InstanceProfile, _Mapping]]] = ..., task_ids: _Optional[_Iterable[str]] = ...) -> None: ...

class EstimateResponse(_message.Message):
    __slots__ = ("estimates",)
    ESTIMATES_FIELD_NUMBER: _ClassVar[int]
    estimates: _containers.RepeatedCompositeFieldContainer[Estimate]
    def __init__(self, estimates: _Optional[_Iterable[_Union[Estimate, _Mapping]]] = ...) -> None: ...

class Estimate(_message.Message):
    __slots__ = ("times_ms", "gaps", "first_solution_ms", "learnt", "unsolved")
    TIMES_MS_FIELD_NUMBER: _ClassVar[int]
    GAPS_FIELD_NUMBER: _ClassVar[int]
    FIRST_SOLUTION_MS_FIELD_NUMBER: _ClassVar[int]
    LEARNT_FIELD_NUMBER: _ClassVar[int]
    UNSOLVED_FIELD_NUMBER: _ClassVar[int]
    times_ms: _containers.RepeatedScalarFieldContainer[float]
    gaps: _containers.RepeatedScalarFieldContainer[float]
    first_solution_ms: float
    learnt: bool
    unsolved: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, times_ms: _Optional[_Iterable[float]] = ..., gaps: _Optional[_Iterable[float]] = ..., first_solution_ms: _Optional[float] = ..., learnt: bool = ..., unsolved: _Optional[_Iterable[float]] = ...) -> None: ...

class RecordedRun(_message.Message):
    __slots__ = ("id", "profile", "curve", "one_shot")
    ID_FIELD_NUMBER: _ClassVar[int]
    PROFILE_FIELD_NUMBER: _ClassVar[int]
    CURVE_FIELD_NUMBER: _ClassVar[int]
    ONE_SHOT_FIELD_NUMBER: _ClassVar[int]
    id: str
    profile: InstanceProfile
    curve: _curve_pb2.ObjectiveCurve
    one_shot: bool
    def __init__(self, id: _Optional[str] = ..., profile: _Optional[_Union[InstanceProfile, _Mapping]] = ..., curve: _Optional[_Union[_curve_pb2.ObjectiveCurve, _Mapping]] = ..., one_shot: bool = ...) -> None: ...

class ObserveRequest(_message.Message):
    __slots__ = ("runs",)
    RUNS_FIELD_NUMBER: _ClassVar[int]
    runs: _containers.RepeatedCompositeFieldContainer[RecordedRun]
    def __init__(self, runs: _Optional[_Iterable[_Union[RecordedRun, _Mapping]]] = ...) -> None: ...

class ObserveResponse(_message.Message):
    __slots__ = ("stored_count",)
    STORED_COUNT_FIELD_NUMBER: _ClassVar[int]
    stored_count: int
    def __init__(self, stored_count: _Optional[int] = ...) -> None: ...

class ListRunsRequest(_message.Message):
    __slots__ = ("problem", "page_size", "page_token")
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    problem: str
    page_size: int
    page_token: str
    def __init__(self, problem: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListRunsResponse(_message.Message):
    __slots__ = ("runs", "next_page_token")
    RUNS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    runs: _containers.RepeatedCompositeFieldContainer[RecordedRun]
    next_page_token: str
    def __init__(self, runs: _Optional[_Iterable[_Union[RecordedRun, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...
