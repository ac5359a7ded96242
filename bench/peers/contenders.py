"""MPPI steps in JAX and in pytorch-mppi: float64, compiled, and warmed up."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import torch
from pytorch_mppi import MPPI
from tasks import Rows, Task, cartpole, rover


@dataclass(frozen=True)
class Contender:
    name: str  # Such as "jax/rover unroll=2": the peer, the task and a setting
    step: Callable[[], object]
    cost_of_100: float


def in_jax(name: str, task: Task, samples: int, unroll: int) -> Contender:
    lower, upper = jnp.array(task.lower)[:, None], jnp.array(task.upper)[:, None]

    def costs(start: Any, plans: Any) -> Any:
        def one_step(carry: tuple[Rows, Any], control: Any) -> tuple[tuple[Rows, Any], None]:
            state, total = carry
            return (task.advance(state, control), total + task.stage_cost(state, control)), None

        zeros = jnp.zeros(plans.shape[-1])
        first = ([zeros + value for value in start], zeros)
        (state, total), _ = jax.lax.scan(one_step, first, plans, unroll=unroll)
        return total + task.terminal_cost(state)

    def mppi(key: Any, mean: Any, start: Any) -> tuple[Any, Any, Any]:
        key, draw = jax.random.split(key)
        # Noise needs no more than float32, which JAX draws much faster.
        noise = jax.random.normal(draw, (*mean.shape, samples), jnp.float32)
        plans = jnp.clip(mean[..., None] + (upper - lower) / 4 * noise, lower, upper)
        mean = plans @ jax.nn.softmax(-costs(start, plans))
        return key, jnp.concatenate([mean[1:], mean[-1:]]), mean[0]

    compiled, start = jax.jit(mppi), jnp.array(task.state, dtype=float)
    memory = [jax.random.key(0), jnp.zeros((task.horizon, len(task.lower)))]

    def step() -> object:
        *memory[:], control = compiled(*memory, start)
        return control.block_until_ready()

    return Contender(name, step, float(costs(start, jnp.array(task.test_plans())).sum()))


def in_pytorch(name: str, task: Task, samples: int, compile: bool) -> Contender:
    lower, upper, start = (torch.tensor(v).double() for v in (task.lower, task.upper, task.state))

    def dynamics(state: Any, control: Any) -> Any:
        return torch.stack(list(task.advance(state.unbind(-1), control.unbind(-1))), -1)

    def running_cost(state: Any, control: Any) -> Any:
        return task.stage_cost(state.unbind(-1), control.unbind(-1))

    controller = MPPI(
        torch.compile(dynamics) if compile else dynamics,
        torch.compile(running_cost) if compile else running_cost,
        nx=len(task.state),
        noise_sigma=torch.diag(((upper - lower) / 4) ** 2),
        num_samples=samples,
        horizon=task.horizon,
        terminal_state_cost=lambda states, _: task.terminal_cost(states[..., -1, :].unbind(-1)),
        u_min=lower,
        u_max=upper,
    )
    state, total = start.expand(100, -1), 0.0
    for control in torch.tensor(task.test_plans()):
        total += float(running_cost(state, control.T).sum())
        state = dynamics(state, control.T)
    total += float(task.terminal_cost(state.unbind(-1)).sum())
    return Contender(name, lambda: controller.command(start), total)


def contenders() -> Iterator[Contender]:
    jax.config.update("jax_enable_x64", True)
    torch.set_num_threads(1)
    torch.set_grad_enabled(False)
    for unroll in (1, 2):
        yield in_jax(f"jax/cartpole unroll={unroll}", cartpole(jnp), 300, unroll)
        yield in_jax(f"jax/rover unroll={unroll}", rover(jnp), 2048, unroll)
    yield in_pytorch("pytorch-mppi/cartpole compiled", cartpole(torch), 300, compile=True)
    yield in_pytorch("pytorch-mppi/cartpole eager", cartpole(torch), 300, compile=False)
