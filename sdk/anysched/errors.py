"""The exceptions that anysched raises on purpose."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from anysched.client.records import Task


class AnyschedError(Exception):
    """An expected failure, whose message is one line meant for a person."""


class RequestError(AnyschedError):
    """A request that did not go through."""

    accepted: "tuple[Task, ...]" = ()
    """The tasks that `submit_many` had submitted in earlier batches. They stand."""


class Refused(RequestError):
    """The request was not accepted. `reason`, such as "UNKNOWN_PROBLEM", is for programs."""

    def __init__(self, message: str, reason: str) -> None:
        super().__init__(message, reason)
        self.reason = reason

    def __str__(self) -> str:
        return str(self.args[0])


class Unreachable(RequestError):
    """No scheduler served the request, although it was retried."""


class TimedOut(AnyschedError, TimeoutError):
    """The caller's timeout passed. The tasks carry on."""


class TaskError(AnyschedError):
    """A task ended without a solution."""

    def __init__(self, task: "Task") -> None:
        super().__init__(task)
        self.task = task

    def __str__(self) -> str:
        task = self.task
        name = f"{task.display_name} (task {task.id})" if task.display_name else f"task {task.id}"
        return f"{name} failed: {task.error}" if task.error else f"{name} was {task.state}"


class TaskFailed(TaskError):
    """`task.error_code` says more. `task.solution` may be an attempt that breaks hard rules."""


class TaskCancelled(TaskError):
    """A client cancelled the task."""
