"""anysched.v1.EstimatorService."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import TypeVar

from anysched.internal.refusals import Reason, Refusal
from anysched.v1 import estimator_pb2 as pb
from anysched_common.model.estimate import Estimate
from anysched_common.runtime.access import Caller
from anysched_common.wire.estimates import decode_profile, encode_estimate
from anysched_estimator import metrics
from anysched_estimator.estimator import estimate_with
from anysched_estimator.full_length import is_full_length
from anysched_estimator.model import Model
from anysched_estimator.settings import EstimatorSettings
from anysched_estimator.store import RunStore, StoreUnavailable
from anysched_estimator.validation import check_each, check_name, check_profile, check_run

log = logging.getLogger(__name__)

Result = TypeVar("Result")

_DEFAULT_PAGE_SIZE = 100
_MAX_PAGE_SIZE = 500
_STORE_TIMEOUT_SECONDS = 20


class EstimatorServicer:
    def __init__(
        self,
        settings: EstimatorSettings,
        model_of: Callable[[str], Model | None],
        store: RunStore,
        store_thread: Executor,
    ) -> None:
        self._settings = settings
        self._model_of = model_of
        self._store = store
        self._store_thread = store_thread

    async def Estimate(self, request: pb.EstimateRequest, _: Caller) -> pb.EstimateResponse:
        check_each(request.profiles, "profiles", check_profile)
        if len(request.task_ids) not in (0, len(request.profiles)):
            raise Refusal(Reason.INVALID_FIELD, "task_ids must be empty or one for each profile")
        profiles = [decode_profile(each) for each in request.profiles]
        estimates = estimate_with(self._model_of, profiles, self._settings)
        # After the answer has gone.
        asyncio.get_running_loop().call_soon(_record, request.task_ids, estimates)
        return pb.EstimateResponse(estimates=map(encode_estimate, estimates))

    async def Observe(self, request: pb.ObserveRequest, _: Caller) -> pb.ObserveResponse:
        try:
            stored = await self._off_the_loop(lambda: self._observe(request.runs))
        except Exception as error:
            # The scheduler sends runs in the background, so no user would hear of it.
            metrics.STORE_FAILURES.inc()
            log.warning("cannot store runs", extra={"runs": len(request.runs), "cause": str(error)})
            raise
        return pb.ObserveResponse(stored_count=stored)

    async def ListRuns(self, request: pb.ListRunsRequest, _: Caller) -> pb.ListRunsResponse:
        check_name(request.problem, "the problem's name")
        token = request.page_token or "0"
        if not (token.isdecimal() and len(token) <= 18):
            raise Refusal(Reason.INVALID_FIELD, "page_token is not from an earlier page")
        if request.page_size < 0:
            raise Refusal(Reason.INVALID_FIELD, "page_size is negative")
        size = min(request.page_size or _DEFAULT_PAGE_SIZE, _MAX_PAGE_SIZE)
        page = await self._off_the_loop(
            lambda: self._store.page(request.problem, int(token), size + 1)
        )
        numbers = list(page)[:size]
        return pb.ListRunsResponse(
            runs=[page[number] for number in numbers],
            next_page_token=str(numbers[-1]) if len(page) > size else "",
        )

    def _observe(self, runs: Sequence[pb.RecordedRun]) -> int:
        check_each(runs, "runs", check_run)
        new = self._store.add(runs)
        full_count = 0
        for run in new:
            full = is_full_length(run)
            full_count += full
            fields = {"task_id": run.id, "problem": run.profile.problem, "whole": full}
            log.info("observed", extra=fields)
        metrics.FULL_LENGTH_OBSERVATIONS.inc(full_count)
        metrics.CENSORED_OBSERVATIONS.inc(len(new) - full_count)
        return len(new)

    async def _off_the_loop(self, work: Callable[[], Result]) -> Result:
        try:
            async with asyncio.timeout(_STORE_TIMEOUT_SECONDS):
                return await asyncio.get_running_loop().run_in_executor(self._store_thread, work)
        except TimeoutError:
            raise StoreUnavailable(f"no answer in {_STORE_TIMEOUT_SECONDS} s") from None


def _record(task_ids: Sequence[str], estimates: Sequence[Estimate]) -> None:
    # A request without task ids is a check, such as an idle scheduler's.
    for task_id, estimate in zip(task_ids, estimates, strict=False):
        (metrics.LEARNT_ESTIMATES if estimate.learnt else metrics.WORST_CASE_ESTIMATES).inc()
        time_ms = round(float(estimate.times_ms[-1]), 1)
        fields = {"task_id": task_id, "time_ms": time_ms, "learnt": estimate.learnt}
        log.info("estimated", extra=fields)
