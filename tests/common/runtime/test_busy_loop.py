"""How many turns of a busy loop gRPC takes. Its private parts are involved, and may change."""

import asyncio
import contextlib
import time

import grpc
import pytest

from anysched_common.runtime.accepting import make_server

CALLS = 640


async def echo(request, context):
    return request


@contextlib.asynccontextmanager
async def echo_server():
    methods = {"Echo": grpc.unary_unary_rpc_method_handler(echo)}
    server = make_server([grpc.method_handlers_generic_handler("test", methods)], [])
    address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    await server.start()
    try:
        async with grpc.aio.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
            call = channel.unary_unary("/test/Echo")
            await call(b"")
            yield server, call
    finally:
        await server.stop(None)


async def take_turns(count, seconds=0.02):
    for _ in range(count):
        time.sleep(seconds)
        await asyncio.sleep(0)


async def test_many_calls_share_a_turn():
    async with echo_server() as (_, call):
        requests = [b"%d" % number for number in range(CALLS)]
        answers = asyncio.gather(*map(call, requests))
        turns = 0
        while not answers.done():
            await take_turns(1)
            turns += 1
        assert turns < CALLS / 3
        assert answers.result() == requests


async def test_a_service_that_cannot_keep_up_admits_few_calls_and_loses_none():
    async with echo_server() as (_, call):
        calls = [call(b"x") for _ in range(CALLS)]
        await take_turns(30, seconds=0.11)
        assert 0 < sum(each.done() for each in calls) < CALLS / 8
        assert await asyncio.gather(*calls) == [b"x"] * CALLS


@pytest.mark.parametrize("turns", [0, 2, 4, 6])
async def test_a_server_stops_with_calls_that_it_has_not_admitted(turns, caplog):
    async with echo_server() as (server, call):
        answers = asyncio.gather(*(call(b"x") for _ in range(CALLS)), return_exceptions=True)
        await take_turns(turns)
        async with asyncio.timeout(60):
            await server.stop(1)
            outcomes = await answers
    assert all(each == b"x" or isinstance(each, grpc.RpcError) for each in outcomes)
    assert not [each for each in caplog.records if each.name == "asyncio"]
