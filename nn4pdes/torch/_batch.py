"""Runs the members of a batch on native cores, side by side, as one function of autograd."""

import dataclasses
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import torch
from torch import Tensor

from .._base import Array
from .._case import Case
from .._engine.adjoint import Job, Stepper, rows_first, state_shapes

# Stands in for a viscosity or a surface tension of 0 that needs a gradient, since the core leaves
# out physics that a case does not have.
FAINT = 1e-12


class Cores:
    """The cores of a case that are idle."""

    def __init__(self, case: Case) -> None:
        self.case, self.shapes = case, state_shapes(case) | {"carried": (3,)}
        self._idle: dict[Any, list[Stepper]] = {}

    def _made(self, has_tension: bool, has_absorption: bool, dtype: Any, threads: int) -> Stepper:
        case = self.case
        changes: dict[str, Any] = {"surface_tension": (case.surface_tension or FAINT) * has_tension}
        if has_absorption and case.absorption is None:
            changes["absorption"] = np.zeros(case.grid.shape)
        with warnings.catch_warnings(action="ignore"):  # They were given once already.
            return Stepper(dataclasses.replace(case, **changes), dtype, threads)

    def each(self, jobs: list[Job], work: Callable[[int, Stepper], None]) -> None:
        """A core that fails is not used again."""
        workers = min(len(jobs), threads := torch.get_num_threads())
        keys, steppers = [], {}
        for values in (job.values for job in jobs):
            kind = bool(values["surface_tension"] > 0), "absorption" in values
            keys.append((*kind, values["fraction"].dtype, threads // workers))
        for worker, key in {(k % workers, key) for k, key in enumerate(keys)}:
            try:
                steppers[worker, key] = self._idle.setdefault(key, []).pop()
            except IndexError:
                steppers[worker, key] = self._made(*key)

        def share(worker: int) -> None:
            for k in range(worker, len(jobs), workers):
                work(k, steppers[worker, keys[k]])

        if workers == 1:
            share(0)
        else:
            with ThreadPoolExecutor(workers) as pool:
                list(pool.map(share, range(workers)))
        for (_, key), stepper in steppers.items():
            self._idle[key].append(stepper)


@dataclasses.dataclass
class Call:
    """`is_batched` says of each input whether it has the batch's axis. `clocks` has one for each
    member or one for all, and is None at the start. The call leaves theirs in `ends`."""

    cores: Cores
    is_batched: dict[Any, bool]
    batch: tuple[int, ...]
    clocks: tuple[Any, ...] | None
    dt: float
    steps: int
    ends: list[Any] = dataclasses.field(default_factory=list)

    def jobs(self, inputs: tuple[Tensor, ...], wanted: set[Any]) -> list[Job]:
        arrays, jobs = dict(zip(self.is_batched, (x.detach().numpy() for x in inputs))), []
        for k in range(max((1, *self.batch))):
            values = {name: x[k] if self.is_batched[name] else x for name, x in arrays.items()}
            for names in (["surface_tension"], ["liquid_viscosity", "gas_viscosity"]):
                if wanted.intersection(names) and not any(values[name] for name in names):
                    values |= dict.fromkeys(names, np.array(FAINT))
            clock = self.clocks and self.clocks[k % len(self.clocks)]
            jobs.append(Job(values, clock, self.dt, self.steps))  # type: ignore[arg-type]
        return jobs


class Steps(torch.autograd.Function):
    """Keeps its inputs alone. The backward pass runs the steps again, on a tape."""

    @staticmethod
    def forward(ctx: Any, call: Call, *inputs: Tensor) -> tuple[Tensor, ...]:
        wanted = {name for name, is_it in zip(call.is_batched, ctx.needs_input_grad[1:]) if is_it}
        jobs, axes = call.jobs(inputs, wanted), call.cores.case.grid.ndim
        results = {
            name: rows_first((len(jobs), *shape), axes, jobs[0].values["fraction"].dtype)
            for name, shape in call.cores.shapes.items()
            if name != "carried"
        } | {"carried": np.empty((len(jobs), 3))}
        call.ends = [None] * len(jobs)

        def work(k: int, stepper: Stepper) -> None:
            fields, call.ends[k] = stepper.run(jobs[k])
            for name, field in fields.items():
                results[name][k] = field

        call.cores.each(jobs, work)
        ctx.call, ctx.wanted = call, wanted
        ctx.save_for_backward(*inputs)
        ctx.set_materialize_grads(False)
        return tuple(torch.from_numpy(x if call.batch else x[0]) for x in results.values())

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, *gradients: Tensor | None) -> tuple[Tensor | None, ...]:
        call, inputs = ctx.call, ctx.saved_tensors
        jobs = call.jobs(inputs, ctx.wanted)
        given = {k: x.numpy() for k, x in zip(call.cores.shapes, gradients) if x is not None}
        found: list[dict[Any, Array]] = [{} for _ in jobs]

        def work(k: int, stepper: Stepper) -> None:
            adjoints = {name: x[k] if call.batch else x for name, x in given.items()}
            found[k] = stepper.gradients(jobs[k], adjoints, ctx.wanted)

        def joined(name: Any, like: Tensor) -> Tensor:
            each = [own[name] for own in found]
            whole = np.stack(each) if call.is_batched[name] else sum(each[1:], each[0])
            return torch.as_tensor(whole, dtype=like.dtype)

        call.cores.each(jobs, work)
        pairs = zip(call.is_batched, inputs)
        return None, *(joined(name, x) if name in ctx.wanted else None for name, x in pairs)
