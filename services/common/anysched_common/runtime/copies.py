"""gRPC and protobuf copy a payload whole and keep the interpreter's lock, so the loop stalls."""

import asyncio

from anysched.internal.limits import MIB

LARGE_BYTES = 2 * MIB
COPIED_BYTES_A_MS = 1_500_000


async def between_copies(size: int) -> None:
    """Other work gets a turn that is as long as the copy took."""
    if size > LARGE_BYTES:
        await asyncio.sleep(size / COPIED_BYTES_A_MS / 1000)
