"""Runs the estimator as a service."""

import asyncio
import contextlib
import gc
import sys
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from anysched.internal.endpoints import Listen
from anysched.v1 import estimator_pb2
from anysched_common.model.curve_files import read_runs
from anysched_common.runtime.serving import Service, serve
from anysched_estimator.servicer import EstimatorServicer
from anysched_estimator.settings import DEFAULT_RETENTION, EstimatorSettings, Training
from anysched_estimator.store import RunStore
from anysched_estimator.trainer import Trainer

# An estimate lets go of the interpreter's lock many times. Each time, a busy trainer keeps it for
# this long, which is 5 ms by default.
_SWITCH_SECONDS = 0.0001


@dataclass(frozen=True, kw_only=True)
class ServiceSettings:
    listen: Listen
    data_dir: Path
    database_url: str | None = field(default=None, repr=False)
    estimator: EstimatorSettings = field(default_factory=EstimatorSettings)
    training: Training = "combined"
    history: Mapping[str, Sequence[Path]] = field(default_factory=dict)
    """Each problem's starting history. It is read at every start, and not stored."""
    retention: int = DEFAULT_RETENTION


async def run_estimator(settings: ServiceSettings, stop: asyncio.Event) -> None:
    sys.setswitchinterval(_SWITCH_SECONDS)
    store = RunStore(settings.database_url, settings.data_dir, settings.retention)
    trainer = Trainer(store, settings.estimator, settings.training, settings.retention)
    stopping = asyncio.ensure_future(stop.wait())
    stopping.add_done_callback(lambda _: trainer.stop())
    with contextlib.closing(store), ThreadPoolExecutor(1, "store") as store_thread:
        try:
            await asyncio.to_thread(_catch_up, trainer, settings.history)
            # Going through all that the libraries hold would pause estimates now and then.
            gc.freeze()
            servicer = EstimatorServicer(settings.estimator, trainer.model, store, store_thread)
            descriptor = estimator_pb2.DESCRIPTOR.services_by_name["EstimatorService"]
            async with serve(settings.listen, [Service(descriptor, servicer)]):
                await asyncio.to_thread(trainer.run)
        finally:
            stopping.cancel()
            trainer.stop()


def _catch_up(trainer: Trainer, history: Mapping[str, Sequence[Path]]) -> None:
    trainer.start_from(
        {
            problem: [run for path in paths for run in read_runs(path, problem)]
            for problem, paths in history.items()
        }
    )
    trainer.poll(time.monotonic())
