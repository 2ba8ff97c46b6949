"""The parts of the OpenAPI document that the routes' signatures do not give."""

from typing import Any

from fastapi import FastAPI

from anysched.client.records import Status, Task
from anysched_gateway.errors import Error

Responses = dict[int | str, dict[str, Any]]

_FILE = {"type": "string", "format": "binary"}
_FORM = {
    "type": "object",
    "properties": {"instance": _FILE, "warm_start": _FILE},
    "required": ["instance"],
}
INSTANCE_BODY = {
    "requestBody": {
        "required": True,
        "content": {
            "application/octet-stream": {"schema": _FILE},
            "multipart/form-data": {"schema": _FORM},
        },
    }
}


def _bytes(media_type: str, description: str) -> Responses:
    return {200: {"description": description, "content": {media_type: {"schema": _FILE}}}}


ERRORS: Responses = {
    "4XX": {"model": Error, "description": "Refused, with the reason."},
    "5XX": {"model": Error, "description": "After 503, try again."},
}
TASK: Responses = {200: {"model": Task, "description": "The task."}}
TASKS: Responses = {200: {"model": list[Task], "description": "A page of tasks."}}
NEW_TASK: Responses = {
    200: {"model": Task, "description": "With `wait`: the final task, which may have failed."},
    201: {"model": Task, "description": "The task as it was accepted."},
}
STATUS: Responses = {200: {"model": Status, "description": "The state of the system."}}
SOLUTION = _bytes("application/octet-stream", "The header Anysched-State has the task's state.")
EVENTS = _bytes("text/event-stream", "Each event's data is the task, as JSON.")
LOG = _bytes("text/plain", "UTF-8, with control characters spelled out.")


def describe_api(app: FastAPI) -> dict[str, Any]:
    document = app.openapi()
    # The record has its solution, but the JSON does not.
    task = document["components"]["schemas"]["Task"]
    task["properties"].pop("solution", None)
    task["required"] = list(task["properties"])
    return document
