"""Submits an instance to anysched, follows its incumbents and writes the final solution."""

import sys
from pathlib import Path

from anysched import AnyschedError, Client, Refused, TaskFailed


def solve(problem: str, file: str, seconds: str, output: str) -> None:
    # The client reads ANYSCHED_ADDRESS and ANYSCHED_TOKEN, and retries by itself.
    with Client() as client:
        handle = client.submit(problem, Path(file), within=float(seconds))
        print("task", handle.id, flush=True)
        for task in handle.incumbents():
            print("objective", task.objective, flush=True)
        task = handle.result()
    print(task.status_message)
    Path(output).write_bytes(task.solution or b"")


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit("usage: client PROBLEM INSTANCE SECONDS OUTPUT")
    try:
        solve(*sys.argv[1:])
    except Refused as error:
        sys.exit(f"refused ({error.reason}): {error}")
    except TaskFailed as error:
        sys.exit(f"failed ({error.task.error_code}): {error.task.error}")
    except (AnyschedError, OSError, ValueError) as error:
        sys.exit(str(error))
