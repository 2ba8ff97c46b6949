"""From a leader's failure until a client has an answer through the standby. Needs PostgreSQL."""

import contextlib
import tempfile
import time
from pathlib import Path

from anysched import Client
from benchmarks.common import NO_OP
from tests.postgres import Postgres
from tests.system.cluster import Member, start_control
from tests.system.tools import eventually


def main() -> None:
    with contextlib.ExitStack() as stack:
        logs = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = stack.enter_context(Postgres()).new_database()
        *_, schedulers = start_control(stack, logs, f"--database-url={url}", 2)
        addresses = ",".join(each.address for each in schedulers)
        Member(stack, "supervisor", logs, f"--address={addresses}", "--slots=1", "--problem=replay")
        client = stack.enter_context(Client(addresses))
        for fault in ("killed", "frozen", "terminated"):
            leader = eventually(lambda: next((each for each in schedulers if each.leads()), None))
            client.submit("replay", NO_OP, within=60).result()
            time.sleep(5)  # For the standby to start.
            began = time.perf_counter()
            harm = {"killed": leader.process.kill, "frozen": leader.freeze}
            harm.get(fault, leader.terminate)()
            time.sleep(0.05)
            client.submit("replay", NO_OP, within=60).result()
            print(f"leader {fault}: answered after {time.perf_counter() - began:.1f} s", flush=True)
            leader.wait(0)
            leader.revive()


if __name__ == "__main__":
    main()
