"""Which tasks to list: the filters, their checks and their message."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import TypedDict

from google.protobuf.timestamp_pb2 import Timestamp

from anysched.client.decoding import STATES
from anysched.client.records import State
from anysched.client.submission import invalid, to_texts
from anysched.v1.scheduler_pb2 import ListTasksRequest

_PAGE_SIZE = 1000


class ListOptions(TypedDict, total=False):
    """A task is listed if it passes every filter that is given."""

    state: State | None
    problem: str | None
    labels: Mapping[str, str] | None
    name: str | None
    """A part of the display name, in any case."""
    request_id: str | None
    created_after: datetime | None
    """A time without a zone is local, as elsewhere in Python."""
    created_before: datetime | None
    ended_after: datetime | None
    curves: bool
    page_size: int | None


def encode_listing(options: ListOptions) -> ListTasksRequest:
    if unknown := options.keys() - ListOptions.__optional_keys__:
        raise TypeError(f"list() got an unexpected keyword argument {min(unknown)!r}")
    state = options.get("state")
    if state is not None and state not in STATES.values():
        raise invalid(f"unknown state {state!r}; choose from {', '.join(STATES.values())}")
    if options.get("request_id") == "":
        # On the wire that would be no filter, and any task would pass for the one that is sought.
        raise invalid("the request id is empty")
    try:
        return ListTasksRequest(
            page_size=min(options.get("page_size") or _PAGE_SIZE, _PAGE_SIZE),
            state=f"TASK_STATE_{(state or 'unspecified').upper()}",
            problem=options.get("problem"),
            labels=to_texts(options.get("labels")),
            display_name=options.get("name"),
            request_id=options.get("request_id"),
            created_after=_timestamp(options.get("created_after")),
            created_before=_timestamp(options.get("created_before")),
            ended_after=_timestamp(options.get("ended_after")),
            include_curves=options.get("curves", False),
        )
    except (ValueError, OverflowError, OSError) as error:
        raise invalid(f"the filter cannot be sent: {error}") from None


def _timestamp(moment: datetime | None) -> Timestamp | None:
    if moment is None:
        return None
    if not isinstance(moment, datetime):
        raise TypeError(f"a time is a datetime, not {moment!r}")
    stamp = Timestamp()
    stamp.FromDatetime(moment.astimezone(UTC))
    return stamp
