"""Compares a step of the Python client with a bare Python gRPC stream to the same server.

The bare stream moves bytes and nothing else. Its request is one that the server answers from
memory, a repeat of the last step, so it is an echo with messages of a step's size. The two take
turns, so that both meet the same machine. Run it with `trmpc` on PATH.
"""

import argparse
import asyncio
import logging
import queue
import statistics
import time
from typing import Any

import grpc
import numpy as np
import trmpc
from trmpc._messages import wire

METHOD = wire.SERVICE + "Control"
STATE = np.array([0, 0, 3.1, 0])
OPEN = wire.ControlRequest(open={"problem": {"builtin": "cartpole"}}).SerializeToString()
REPEAT = wire.ControlRequest(
    step={"sequence": 1, "state": STATE.tolist(), "want_controls": True}
).SerializeToString()

SECONDS_FOR_A_STREAM = 600  # Its reads have no timeout of their own.

Trial = tuple[float, float, float]  # Seconds of an echo, a step, and the solver within that step


def blocking(address: str, steps: int, pause: float) -> list[Trial]:
    outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
    trials = []
    with grpc.insecure_channel(address) as channel, trmpc.connect(address) as client:
        session = client.open(builtin="cartpole", preset="paper")
        control: Any = channel.stream_stream(METHOD)
        replies = control(iter(outbox.get, None), timeout=SECONDS_FOR_A_STREAM)
        outbox.put(OPEN)
        next(replies)
        for _ in range(steps):
            time.sleep(pause)
            start = time.perf_counter()
            outbox.put(REPEAT)
            next(replies)
            echo = time.perf_counter() - start
            time.sleep(pause)
            start = time.perf_counter()
            reply = session.step(STATE)
            trials.append((echo, time.perf_counter() - start, reply.solve_time))
        outbox.put(None)
    return trials


async def awaiting(address: str, steps: int, pause: float) -> list[Trial]:
    trials = []
    async with grpc.aio.insecure_channel(address) as channel, trmpc.aio.connect(address) as client:
        session = await client.open(builtin="cartpole", preset="paper")
        call: Any = channel.stream_stream(METHOD)(timeout=SECONDS_FOR_A_STREAM)
        await call.write(OPEN)
        await call.read()
        for _ in range(steps):
            await asyncio.sleep(pause)
            start = time.perf_counter()
            await call.write(REPEAT)
            await call.read()
            echo = time.perf_counter() - start
            await asyncio.sleep(pause)
            start = time.perf_counter()
            reply = await session.step(STATE)
            trials.append((echo, time.perf_counter() - start, reply.solve_time))
        # A call that is left open would complete in the next event loop.
        await call.done_writing()
        await call.code()
    return trials


def report(name: str, trials: list[Trial]) -> None:
    echo, step, solve = (1e6 * statistics.median(column) for column in zip(*trials))
    ratio = 1e6 * statistics.median(whole - solver for _, whole, solver in trials) / echo
    print(f"{name:24} {echo:8.0f} {solve:8.0f} {step:8.0f} {ratio:22.2f}")


def main() -> None:
    # The state never moves, which rightly raises every session's alarm.
    logging.getLogger("trmpc").setLevel(logging.ERROR)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=5000, help="back to back; a tenth are paced")
    steps = parser.parse_args().steps
    print(f"{'median, us':24} {'echo':>8} {'solve':>8} {'step':>8} {'(step - solve) / echo':>22}")
    with trmpc.local() as server:
        for pace, count, pause in ("back to back", steps, 0), ("50 Hz", steps // 10, 0.01):
            report(f"blocking, {pace}", blocking(server.address, count, pause))
            report(f"asyncio, {pace}", asyncio.run(awaiting(server.address, count, pause)))


if __name__ == "__main__":
    main()
