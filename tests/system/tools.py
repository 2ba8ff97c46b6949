"""What tests of the running services share."""

import json
import time
import urllib.request

from prometheus_client.parser import text_string_to_metric_families


def replay(worst_ms=60_000, steps=60, first_ms=1, size=1):
    """An instance whose objective falls evenly from 1000 to 100 over its worst-case time."""
    curve = [
        [first_ms + (worst_ms - first_ms) * step / steps, 1000 - 900 * step / steps]
        for step in range(steps + 1)
    ]
    return json.dumps({"worst_case_ms": worst_ms, "features": {"size": size}, "curve": curve})


NO_OP = '{"worst_case_ms": 0, "curve": [[0, 0]]}'


def eventually(condition, seconds=120):
    """The condition's first true value. The time is generous: it only ends a failing test."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return value


def when(handle, condition):
    """The first state of the task that meets the condition."""
    return next(task for task in handle.watch(timeout=60) if condition(task))


def has_incumbent(task):
    return task.objective is not None


def metric(service, name, **labels):
    """The sum of the service's samples of this name and labels."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://127.0.0.1:{service.metrics_port}/metrics") as page:
        families = text_string_to_metric_families(page.read().decode())
        samples = [each for family in families for each in family.samples if each.name == name]
    assert samples, f"{name} is not exported"
    return sum(each.value for each in samples if labels.items() <= each.labels.items())


def token(tenant):
    return f"token-of-{tenant}-0123456789"


def tenant_flags(folder, settings):
    """By service, the flags for a scheduler with these tenants, each with the end of its line."""
    lines = [
        f"{name} {token(name)} {rest}\n" for name, rest in {"internal": "", **settings}.items()
    ]
    (folder / "tokens").write_text("".join(lines))
    (folder / "token").write_text(token("internal"))
    return {
        "scheduler": [f"--tokens-file={folder / 'tokens'}"],
        "supervisor": [f"--token-file={folder / 'token'}"],
    }
