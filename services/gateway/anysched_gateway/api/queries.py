"""The parameters in URLs. They are named after the command line's flags."""

from datetime import UTC, datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema

from anysched.client.durations import parse_duration
from anysched.client.records import State
from anysched.errors import Refused


def _moment(text: Any) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
    except (ValueError, OverflowError):
        raise ValueError(
            f"{text!r} is not a time such as 2030-01-31T12:00:00Z; in a URL, + is %2B"
        ) from None


def _pair(text: str) -> str:
    name, equals, _ = text.partition("=")
    if not (name.strip() and equals):
        raise ValueError(f"{text!r} is not NAME=VALUE")
    return text


Duration = Annotated[
    float, BeforeValidator(parse_duration), WithJsonSchema({"type": "string", "examples": ["10s"]})
]
Moment = Annotated[datetime, BeforeValidator(_moment)]
Pairs = list[Annotated[str, AfterValidator(_pair)]]


def as_mapping(pairs: Pairs) -> dict[str, str]:
    return {name.strip(): value for name, _, value in (pair.partition("=") for pair in pairs)}


def as_numbers(pairs: Pairs) -> dict[str, float]:
    try:
        return {name: float(value) for name, value in as_mapping(pairs).items()}
    except ValueError as error:
        raise Refused(f"feature: {str(error)[:300]}", "INVALID_FIELD") from None


class Parameters(BaseModel):
    """A misspelt option is refused, since ignoring it would change the result."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)


class Waiting(Parameters):
    wait: bool = False
    """Answer only once the task is final."""


class Reading(Waiting):
    curve: bool = False
    """Include the objective curve, and the gaps that were expected."""


class Following(Parameters):
    follow: bool = False
    """Go on until the task is final."""


class Running(Waiting):
    within: Duration
    """The requested response time, such as 500ms, 10s or 5m."""
    request_id: str | None = None
    """The same as the header Idempotency-Key."""
    worst_case_time: Duration | None = None
    """The longest useful run, at speed 1."""


class Submitting(Running):
    name: str | None = None
    """A name for people. By default that of the form's file."""
    label: Pairs = Field(default=[])
    """NAME=VALUE, by which to find the task."""
    parameter: Pairs = Field(default=[])
    """NAME=VALUE, an option for the solver."""
    feature: Pairs = Field(default=[])
    """NAME=NUMBER. With a worst-case time, features describe the instance to the estimator."""
    seed: int = 0
    """For the solver's random choices."""
    warm_start_task: str | None = None
    """Begin from the solution of the task with this id."""
    weight: float | None = None
    """How much the objective counts under overload. The default is 1."""
    min_quality: float = 0.0
    """From 0 to 1: be late rather than go below it."""
    stop_when_negligible: bool = False
    """Answer as soon as further gain is negligible."""
    hard_deadline: bool = False
    """Without a solution at the due time, fail instead of looking further."""
    target_gap: float | None = None
    """End once the solver has proved a gap this small, from 0 to 1."""


class Listing(Parameters):
    state: State | None = None
    problem: str | None = None
    label: Pairs = Field(default=[])
    """NAME=VALUE. A task must have all that are given."""
    name: str | None = None
    """A part of the display name, whatever the case."""
    request_id: str | None = None
    created_after: Moment | None = None
    created_before: Moment | None = None
    ended_after: Moment | None = None
    limit: int = Field(default=100, ge=1, le=1000)
    """The most tasks on a page."""
    page_token: str | None = None
    """From the previous page's Link header."""
