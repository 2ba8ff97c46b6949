from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Sense(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    SENSE_UNSPECIFIED: _ClassVar[Sense]
    SENSE_MINIMIZE: _ClassVar[Sense]
    SENSE_MAXIMIZE: _ClassVar[Sense]
SENSE_UNSPECIFIED: Sense
SENSE_MINIMIZE: Sense
SENSE_MAXIMIZE: Sense

class ObjectiveCurve(_message.Message):
    __slots__ = ("times_ms", "objectives", "sense", "censored", "end_ms", "bound_times_ms", "bounds", "scale")
    TIMES_MS_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVES_FIELD_NUMBER: _ClassVar[int]
    SENSE_FIELD_NUMBER: _ClassVar[int]
    CENSORED_FIELD_NUMBER: _ClassVar[int]
    END_MS_FIELD_NUMBER: _ClassVar[int]
    BOUND_TIMES_MS_FIELD_NUMBER: _ClassVar[int]
    BOUNDS_FIELD_NUMBER: _ClassVar[int]
    SCALE_FIELD_NUMBER: _ClassVar[int]
    times_ms: _containers.RepeatedScalarFieldContainer[float]
    objectives: _containers.RepeatedScalarFieldContainer[float]
    sense: Sense
    censored: bool
    end_ms: float
    bound_times_ms: _containers.RepeatedScalarFieldContainer[float]
    bounds: _containers.RepeatedScalarFieldContainer[float]
    scale: float
    def __init__(self, times_ms: _Optional[_Iterable[float]] = ..., objectives: _Optional[_Iterable[float]] = ..., sense: _Optional[_Union[Sense, str]] = ..., censored: bool = ..., end_ms: _Optional[float] = ..., bound_times_ms: _Optional[_Iterable[float]] = ..., bounds: _Optional[_Iterable[float]] = ..., scale: _Optional[float] = ...) -> None: ...
