"""Reads an MPS or LP file with HiGHS, and turns its log into one clear refusal."""

import re
from contextlib import AbstractContextManager
from dataclasses import dataclass

import highspy
import numpy as np

from anysched.solver import InvalidInstance
from anysched_solvers.inputs import MEGABYTE, quoted, read_text
from anysched_solvers.mip import dialect, files
from anysched_solvers.mip.model import Model

MAX_BYTES = 256 * MEGABYTE

# Warnings after which HiGHS would solve a model other than the one that was meant.
_MISREAD = re.compile(
    r"is not defined: ignored|duplicate nonzero|constant on the left-hand side"
    r"|(Variables|Linear constraints) \d+ and \d+ have the same name"
)
_LP_PLACE = re.compile(r"--> .*:(\d+):\d+")


@dataclass
class _Reading:
    highs: highspy.Highs
    complaint: str | None = None
    fixed_format: bool = False

    def hear(self, event: highspy.HighsCallbackEvent) -> None:
        if "switching to fixed format" in event.message:
            self.complaint, self.fixed_format = None, True
        elif self.complaint is None and (
            event.message.startswith("ERROR:") or _MISREAD.search(event.message)
        ):
            self.complaint = event.message.partition(":")[2].strip()


def read_model(instance: bytes) -> Model:
    """Read a linear model, plain or gzipped, or raise InvalidInstance."""
    text = read_text(instance, MAX_BYTES)
    kind = dialect.detect_format(text)
    if kind == "mps":
        dialect.require_end(text)
    path = files.unnamed_path if files.HAS_MEMORY_FILES else files.named_path
    reading = _read(path(text.encode(), kind))
    if reading.complaint is not None:
        raise _refusal(reading.complaint, text, kind)
    highs = reading.highs
    if kind == "mps":
        dialect.check_mps(text, fixed_format=reading.fixed_format)
        if dialect.mps_maximises(text):
            highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    if highs.getNumCol() == 0:
        raise InvalidInstance("the model has no variables")
    if highs.getHessianNumNz():
        raise InvalidInstance("the objective is quadratic; only linear models are supported")
    model = Model(highs)
    if len(infinite := np.flatnonzero(~np.isfinite(model.costs))):
        raise InvalidInstance(f"the cost of {quoted(model.names[infinite[0]])} is 1e20 or more")
    if len(negative := np.flatnonzero(model.semi & (model.lower < 0))):
        name = quoted(model.names[negative[0]])
        raise InvalidInstance(f"the semi-continuous variable {name} has a negative lower bound")
    if not np.isfinite(model.offset):
        raise InvalidInstance("the objective's constant is infinite")
    return model


def _read(source: AbstractContextManager[str]) -> _Reading:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("threads", 1)
    reading = _Reading(highs)
    highs.cbLogging.subscribe(reading.hear)
    try:
        with source as path:
            failed = highs.readModel(path) == highspy.HighsStatus.kError
    except (ValueError, IndexError):
        # Its fixed-format reader throws on short lines, and its log may split a character.
        failed = True
    highs.cbLogging.unsubscribe(reading.hear)
    highs.setOptionValue("output_flag", False)
    if failed and reading.complaint is None:
        reading.complaint = "Parser error"
    return reading


def _refusal(complaint: str, text: str, kind: dialect.Format) -> InvalidInstance:
    if kind == "lp":
        # The line number follows the path in HiGHS's message, which an unnamed path cuts short.
        complaint = _read(files.named_path(text.encode(), kind)).complaint or complaint
        place = _LP_PLACE.search(complaint)
        line = int(place[1]) if place else None
    else:
        line = dialect.mps_line(text, complaint.partition("\n")[0])
    cause = complaint.partition("\n")[0].removesuffix(": ignored")
    cause = cause.replace("constraint is ignored", "constraint is not supported")
    if cause.startswith("Parser error"):
        cause = f"HiGHS cannot read the file as {kind.upper()}"
    cause = "".join(c if c.isprintable() else "?" for c in " ".join(cause.split())[:300])
    return InvalidInstance(cause if line is None else f"line {line}: {cause}")
