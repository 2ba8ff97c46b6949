"""Run optimisation solvers as a service.

`Client().submit("rostering", data, within=10).result()` returns the finished task.
"""

from typing import TYPE_CHECKING

from anysched.errors import (
    AnyschedError,
    Refused,
    RequestError,
    TaskCancelled,
    TaskError,
    TaskFailed,
    TimedOut,
    Unreachable,
)

if TYPE_CHECKING:
    from anysched.client.asynchronous import AsyncClient, AsyncTaskHandle
    from anysched.client.blocking import Client, TaskHandle
    from anysched.client.records import (
        ExpectedGaps,
        ObjectiveCurve,
        Status,
        SupervisorStatus,
        Task,
        TenantStatus,
        Turn,
    )
    from anysched.client.submission import Submission
else:
    # A solver imports this package too, in an environment that may have no gRPC.
    _MODULES = {
        "asynchronous": ("AsyncClient", "AsyncTaskHandle"),
        "blocking": ("Client", "TaskHandle"),
        "records": (
            "ExpectedGaps",
            "ObjectiveCurve",
            "Status",
            "SupervisorStatus",
            "Task",
            "TenantStatus",
            "Turn",
        ),
        "submission": ("Submission",),
    }

    def __getattr__(name: str) -> object:
        from importlib import import_module

        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"anysched.client.{module}"), name)
        raise AttributeError(f"module 'anysched' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "AnyschedError",
    "AsyncClient",
    "AsyncTaskHandle",
    "Client",
    "ExpectedGaps",
    "ObjectiveCurve",
    "Refused",
    "RequestError",
    "Status",
    "Submission",
    "SupervisorStatus",
    "Task",
    "TaskCancelled",
    "TaskError",
    "TaskFailed",
    "TaskHandle",
    "TenantStatus",
    "TimedOut",
    "Turn",
    "Unreachable",
]
