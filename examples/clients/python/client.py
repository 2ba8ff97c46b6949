"""Submits an instance to anysched, follows its incumbents and writes the final solution."""

import contextlib
import logging
import sys
from pathlib import Path

from anysched import AnyschedError, Client, Refused, TaskFailed


def solve(problem: str, file: str, seconds: str, output: str) -> None:
    # The client reads ANYSCHED_ADDRESS, ANYSCHED_TOKEN and ANYSCHED_TLS_CA, and retries by itself.
    with Client() as client:
        handle = client.submit(problem, Path(file), within=float(seconds))
        print("task", handle.id, flush=True)
        with contextlib.suppress(TaskFailed):  # `result` raises it too, after any warnings.
            for task in handle.incumbents():
                print("objective", task.objective, flush=True)
        task = handle.result()
    print(task.status_message)
    Path(output).write_bytes(task.solution or b"")


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit("usage: client PROBLEM INSTANCE SECONDS OUTPUT")
    logging.basicConfig(format="warning: %(message)s")
    try:
        solve(*sys.argv[1:])
    except Refused as error:
        sys.exit(f"refused ({error.reason}): {error}")
    except TaskFailed as error:
        # A solver's words must not steer the terminal.
        cause = "".join(each if each.isprintable() else "?" for each in error.task.error or "")
        sys.exit(f"failed ({error.task.error_code}): {cause}")
    except (AnyschedError, OSError, ValueError) as error:
        sys.exit(str(error))
