import asyncio
import os

import pytest
import uvloop

from anysched_supervisor.process.pipes import Reader


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run], ids=["asyncio", "uvloop"])
def test_a_pipe_is_read_again_after_a_rest(run):
    async def chunks():
        received = asyncio.Queue()
        source, sink = os.pipe()
        reader = Reader(os.fdopen(source, "rb", buffering=0), received.put_nowait)
        for chunk in (b"before", b"after"):
            os.write(sink, chunk)
            assert await asyncio.wait_for(received.get(), 30) == chunk
            reader.rest(0.001)
            reader.rest(0.001)
        reader.close()
        os.close(sink)

    run(chunks())
