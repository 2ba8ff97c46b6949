"""The end of what a solver has printed."""

from dataclasses import dataclass

from anysched.internal.limits import MAX_LOG_BYTES


@dataclass(slots=True)
class Log:
    data: bytes = b""
    end: int = 0
    """How many bytes have been printed in all."""

    def append(self, data: bytes, skipped: int = 0) -> None:
        """What is kept has no holes, so nothing from before `skipped` bytes is."""
        self.data = (data if skipped else self.data + data)[-MAX_LOG_BYTES:]
        self.end += skipped + len(data)

    def since(self, offset: int) -> bytes:
        return self.data[max(len(self.data) - (self.end - offset), 0) :]
