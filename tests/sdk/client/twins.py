"""Lets one blocking test drive the asyncio client too."""

import asyncio
import contextlib
import inspect
import threading

from anysched import AsyncClient, AsyncTaskHandle


@contextlib.contextmanager
def async_twin(address, **settings):
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    client = _Blocking(AsyncClient(address, **settings), loop)
    try:
        yield client
    finally:
        client.close()
        asyncio.run_coroutine_threadsafe(loop.shutdown_asyncgens(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


class _Blocking:
    def __init__(self, target, loop):
        self._target, self._loop = target, loop

    def __getattr__(self, name):
        value = getattr(self._target, name)
        return (lambda *a, **k: self._resolve(value(*a, **k))) if callable(value) else value

    def __iter__(self):
        return self

    def __next__(self):
        async def step():
            return await anext(self._target, None)

        if (item := self._resolve(step())) is None:
            raise StopIteration
        return item

    def _resolve(self, value):
        if inspect.iscoroutine(value):
            value = asyncio.run_coroutine_threadsafe(value, self._loop).result()
        if isinstance(value, list):
            return [self._resolve(each) for each in value]
        if isinstance(value, AsyncTaskHandle) or inspect.isasyncgen(value):
            return _Blocking(value, self._loop)
        return value
