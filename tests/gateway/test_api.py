"""The HTTP API, in front of the shared system."""

import dataclasses
import json
import secrets

import pytest

from anysched import Submission
from anysched.internal.limits import MAX_PAYLOAD_BYTES, MIB
from anysched_gateway.api.queries import Submitting
from tests.gateway.running import begin_upload, connect, refusal, submit
from tests.sdk.client.instances import BARREN, ENDLESS, MALFORMED, QUICK
from tests.system.tools import eventually
from tests.tools.cli.running import run

TASKS = "/v1/problems/replay/tasks"


def events(response):
    return (json.loads(line[6:]) for line in response.iter_lines() if line.startswith("data: "))


def test_a_task_comes_back_in_the_command_lines_json(system, web):
    form = {"Content-Type": "application/x-www-form-urlencoded"}  # curl's default
    response = submit(web, QUICK, headers=form, wait="true", name="wärd <b>")
    task = response.json()
    assert (response.status_code, task["objective"], task["display_name"]) == (200, 7, "wärd <b>")
    printed = run("get", task["id"], "--json", "--address", system.address).stdout
    assert task == json.loads(printed) == web.get(response.headers["Location"]).json()
    assert web.get(f"/v1/tasks/{task['id']}?curve=true").json()["curve"]["objectives"] == [7]

    solution = web.get(f"/v1/tasks/{task['id']}/solution")
    assert solution.json() == {"objective": 7}
    assert solution.headers["Content-Type"] == "application/octet-stream"
    assert solution.headers["X-Content-Type-Options"] == "nosniff"


def test_every_option_of_submit_reaches_the_scheduler(web):
    renamed = {"name": "display_name", "warm_start_task": "warm_start_task_id"}
    renamed |= {each: f"{each}s" for each in ("label", "parameter", "feature")}
    offered = {renamed.get(name, name) for name in Submitting.model_fields} - {"wait"}
    in_body_or_path = {"problem", "instance", "warm_start_solution"}
    assert offered | in_body_or_path == {each.name for each in dataclasses.fields(Submission)}

    first = submit(web, QUICK, wait=True).json()
    same = {"weight": 2.5, "min_quality": 0.5, "hard_deadline": True, "target_gap": 0.25}
    options = {"label": ["a=b=c", "d="], "feature": "size=3", "worst_case_time": "250ms"}
    options |= {"request_id": secrets.token_hex(), "wait": True, **same}
    task = submit(web, QUICK, **options).json()
    assert {name: task[name] for name in same} == same
    assert (task["labels"], task["features"]) == ({"a": "b=c", "d": ""}, {"size": 3})
    assert (task["worst_case_time_seconds"], task["requested_response_time_seconds"]) == (0.25, 600)
    # A task does not show these, but they make it another request.
    hidden = {"seed": 1, "parameter": "x=1", "stop_when_negligible": True}
    for name, value in (hidden | {"warm_start_task": first["id"]}).items():
        assert refusal(submit(web, QUICK, **options, **{name: value})) == (409, "REQUEST_ID_REUSED")


def test_an_idempotency_key_is_the_request_id(web):
    key = secrets.token_hex()
    first, again = (
        submit(web, QUICK, headers={"Idempotency-Key": each}) for each in (key, f'"{key}"')
    )
    assert first.status_code == 201 and first.json()["id"] == again.json()["id"]
    assert submit(web, QUICK, request_id=key, wait=True).json()["id"] == first.json()["id"]
    both = submit(web, QUICK, headers={"Idempotency-Key": key}, request_id="other")
    assert refusal(both) == (400, "INVALID_FIELD")


def test_a_form_carries_an_instance_and_a_warm_start(web):
    query = {"within": "10m", "wait": True, "request_id": secrets.token_hex()}
    instance = {"instance": ("ward 7.txt", QUICK + " " * 2 * MIB)}
    task = web.post(TASKS, params=query, files=instance | {"warm_start": ("old", "{}")}).json()
    assert (task["display_name"], task["objective"]) == ("ward 7.txt", 7)
    assert refusal(web.post(TASKS, params=query, files=instance)) == (409, "REQUEST_ID_REUSED")
    for wrong in ({"files": {"file": ("a", QUICK)}}, {"files": instance, "data": {"seed": "1"}}):
        assert refusal(web.post(TASKS, params=query, **wrong)) == (400, "INVALID_FIELD")
    broken = {"Content-Type": "multipart/form-data; boundary=x"}
    assert refusal(submit(web, QUICK, headers=broken)) == (400, "INVALID_FIELD")


def test_events_follow_a_task_until_it_is_stopped(web):
    path = submit(web, ENDLESS).headers["Location"]
    with web.stream("GET", f"{path}/events") as response:
        assert response.headers["Content-Type"].startswith("text/event-stream")
        states = events(response)
        next(task for task in states if task["objective"] == 9)
        assert web.get(f"{path}/solution").headers["Anysched-State"] == "running"
        stopped = web.post(f"{path}/stop?wait=true").json()
        assert stopped["stop_reason"] == "client" and list(states)[-1] == stopped
    assert web.get(f"{path}/events", headers={"Last-Event-ID": "final"}).status_code == 204


def test_a_task_without_a_solution_says_why(web):
    path = submit(web, BARREN).headers["Location"]
    assert refusal(web.get(f"{path}/solution")) == (409, "NO_SOLUTION")
    assert web.post(f"{path}/cancel").json()["state"] == "cancelled"
    failed = submit(web, MALFORMED, wait=True)
    assert (failed.status_code, failed.json()["error_code"]) == (200, "invalid_instance")
    assert "not JSON" in web.get(failed.headers["Location"] + "/solution").json()["message"]


def test_a_final_task_can_be_run_again_and_deleted(web):
    path = submit(web, ENDLESS, label="ward=7").headers["Location"]
    assert refusal(web.delete(path)) == (409, "NOT_FINAL")
    assert refusal(web.post(f"{path}/rerun?within=1m")) == (409, "NOT_FINAL")
    with web.stream("GET", f"{path}/log?follow=true") as log:
        first = web.post(f"{path}/stop?wait=true").json()
        assert log.read() == web.get(f"{path}/log").content

    key = {"Idempotency-Key": secrets.token_hex()}
    rerun = f"{path}/rerun?within=1m&worst_case_time=50ms&wait=true"
    again = web.post(rerun, headers=key).json()
    assert first["id"] != again["id"] == web.post(rerun, headers=key).json()["id"]
    assert (again["labels"], again["requested_response_time_seconds"]) == ({"ward": "7"}, 60)
    assert refusal(web.post(f"{path}/rerun?within={'9' * 40}d"))[0] == 400
    assert web.delete(path).status_code == 204
    for gone in ("", "/solution", "/log", "/log?follow=true", "/events", "?wait=true"):
        assert refusal(web.get(path + gone)) == (404, "TASK_NOT_FOUND")


def test_the_list_is_filtered_and_paged(web):
    label = f"batch={secrets.token_hex()} ü&,>"
    made = [submit(web, QUICK, label=label, name=f"Ward {n}", wait=True).json() for n in range(3)]

    def found(**filters):
        page = web.get("/v1/tasks", params={"label": label, "limit": 2, **filters})
        tasks = page.json()
        while "next" in page.links:
            tasks += (page := web.get(page.links["next"]["url"])).json()
        return [made.index(task) for task in tasks]

    assert found() == found(state="succeeded", problem="replay") == [2, 1, 0]
    assert found(state="failed") == found(problem="mip") == []
    assert found(name="ARD 1") == found(request_id=made[1]["request_id"]) == [1]
    between = made[0]["end_time"]
    assert (found(created_after=between), found(created_before=between)) == ([2, 1], [0])
    assert found(ended_after=made[2]["create_time"]) == [2]


@pytest.mark.parametrize(
    ("request_line", "status", "words"),
    [
        (f"POST {TASKS}", 400, "'within' is required"),
        (f"POST {TASKS}?within=soon", 400, "within: 'soon' is not a positive duration"),
        (f"POST {TASKS}?withn=1s", 400, "unknown parameter 'withn'"),
        (f"POST {TASKS}?within=999d", 400, "a year"),
        (f"POST {TASKS}?within=1s&label=ward", 400, "label: 'ward' is not NAME=VALUE"),
        (f"POST {TASKS}?within=1s&feature=a=b", 400, "feature"),
        (f"POST {TASKS}?within=1s&weight=nan", 400, "weight"),
        (f"POST {TASKS}?within=1s&seed=-1", 400, "seed"),
        ("POST /v1/problems/chess/tasks?within=1s", 400, "unknown problem 'chess'"),
        ("GET /v1/tasks?state=done", 400, "state"),
        ("GET /v1/tasks?limit=0", 400, "limit"),
        ("GET /v1/tasks?page_token=%00", 400, "token"),
        ("GET /v1/tasks?created_after=0001-01-01T00:00%2B01:00", 400, "not a time"),
        ("GET /v1/tasks/%ff%00", 404, "task"),
        ("GET /v2/tasks", 404, "Not Found"),
        ("GET /console/%00", 404, "Not Found"),
        ("GET /console/..%2fapp.py", 404, "Not Found"),
        ("PUT /v1/status", 405, "Not Allowed"),
    ],
)
def test_a_bad_request_gets_its_code_and_one_sentence(web, request_line, status, words):
    response = web.request(*request_line.split(), content=QUICK)
    assert response.status_code == status and words in response.json()["message"]


def test_a_body_that_is_empty_or_encoded_is_refused(web):
    assert submit(web, b"").json()["message"] == "the instance is empty"
    assert submit(web, QUICK, headers={"Content-Encoding": "gzip"}).status_code == 415


def test_a_body_over_the_limit_is_refused_before_its_end(gateway):
    with begin_upload(gateway, {"Content-Length": MAX_PAYLOAD_BYTES + 1}) as upload:
        assert upload.getresponse().status == 413
    with begin_upload(gateway, {"Transfer-Encoding": "chunked"}) as upload:
        for _ in range(MAX_PAYLOAD_BYTES // MIB + 1):
            upload.send(b"%x\r\n%b\r\n" % (MIB, bytes(MIB)))
        response = upload.getresponse()
        assert (response.status, json.load(response)["reason"]) == (413, "LIMIT_EXCEEDED")


def test_a_caller_who_leaves_ends_the_wait_but_not_the_task(gateway, web):
    path = submit(web, ENDLESS).headers["Location"]
    with begin_upload(gateway, {"Content-Length": 10}):
        pass
    with connect(web.base_url) as impatient, pytest.raises(Exception, match="timed out"):
        impatient.get(f"{path}?wait=true", timeout=0.3)
    with connect(f"http://127.0.0.1:{gateway.metrics_port}") as metrics:
        for route in ("get_task", "submit_task"):
            left = f'anysched_http_requests_total{{code="499",route="{route}"}} 1.0'
            eventually(lambda left=left: left in metrics.get("/metrics").text)
    assert web.post(f"{path}/stop?wait=true").json()["state"] == "succeeded"


def test_the_openapi_document_describes_what_is_sent(web):
    document = web.get("/openapi.json").json()
    schemas = document["components"]["schemas"]
    assert list(schemas["Task"]["properties"]) == list(submit(web, QUICK, wait=True).json())
    assert list(schemas["Status"]["properties"]) == list(web.get("/v1/status").json())
    operations = [each for path in document["paths"].values() for each in path.values()]
    assert len(operations) == 11
    assert all(each["description"] and "422" not in each["responses"] for each in operations)
