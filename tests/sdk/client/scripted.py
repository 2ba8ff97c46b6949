"""A gRPC server that answers from a script, for what a real scheduler cannot be made to do."""

import contextlib
import functools
from concurrent.futures import ThreadPoolExecutor

import grpc

from anysched.internal.channels import COMMON_OPTIONS
from anysched.internal.refusals import Reason, Refusal
from anysched.v1 import scheduler_pb2, scheduler_pb2_grpc, task_pb2


@contextlib.contextmanager
def scripted(**methods):
    """Yields the address. Each method takes the request and gRPC's context."""
    servicer = scheduler_pb2_grpc.SchedulerServiceServicer()
    if "WaitTasks" in methods:
        methods.setdefault("GetTask", functools.partial(_wait_for_one, methods["WaitTasks"]))
    vars(servicer).update(methods)
    server = grpc.server(ThreadPoolExecutor(8), options=COMMON_OPTIONS)
    scheduler_pb2_grpc.add_SchedulerServiceServicer_to_server(servicer, server)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    try:
        yield f"127.0.0.1:{port}"
    finally:
        server.stop(None).wait()


def _wait_for_one(wait_tasks, request, context):
    """One script serves both ways of waiting."""
    assert request.wait
    for response in wait_tasks(scheduler_pb2.WaitTasksRequest(ids=[request.id]), context):
        return scheduler_pb2.GetTaskResponse(task=response.tasks[0])
    return scheduler_pb2.GetTaskResponse()


def refuse(context, reason=Reason.NOT_LEADER, message="this scheduler is a standby"):
    refusal = Refusal(reason, message)
    context.set_trailing_metadata(refusal.trailers())
    context.abort(refusal.code, str(refusal))


def standby(request, context):
    refuse(context)


def task(state="SUCCEEDED", id="t", **fields):
    return task_pb2.Task(id=id, state=f"TASK_STATE_{state}", **fields)
