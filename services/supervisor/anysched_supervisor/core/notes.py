"""What a solver has said beside its solutions, kept until its attempt's result is acknowledged."""

from dataclasses import dataclass, field

from anysched.internal.limits import MAX_WARNINGS
from anysched_common.model.log import Log
from anysched_supervisor.core.replies import Noted, Printed, Ready


@dataclass(slots=True)
class Notes:
    """AttemptNotes in supervisor.proto."""

    version: str = ""
    bound: float | None = None
    scale: float | None = None
    warnings: list[str] = field(default_factory=list)
    log: Log = field(default_factory=Log)
    sent_warnings: int = 0
    sent_log_bytes: int = 0

    def add(self, reply: Ready | Noted | Printed) -> None:
        if isinstance(reply, Ready):
            self.version = reply.version
        elif isinstance(reply, Printed):
            self.log.append(reply.data, reply.skipped)
        else:
            self.bound = self.bound if reply.bound is None else reply.bound
            self.scale = reply.scale or self.scale
            new = reply.warning and reply.warning not in self.warnings
            if new and len(self.warnings) < MAX_WARNINGS:
                self.warnings.append(reply.warning)

    def take_unsent(self) -> "Notes":
        data = self.log.since(self.sent_log_bytes)
        log, warnings = Log(data, self.log.end), self.warnings[self.sent_warnings :]
        self.sent_warnings, self.sent_log_bytes = len(self.warnings), log.end
        return Notes(self.version, self.bound, self.scale, warnings, log)
