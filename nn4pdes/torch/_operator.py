"""A rollout and its gradient as operators of PyTorch, so that its transforms can follow them."""

import itertools
import math
import weakref
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from .._errors import DeviceError
from .._rollouts import Call, Rollouts
from .._rollouts.rollouts import ABSORPTION, ARRAYS, FORCES

# An operator takes only plain values, so it knows a solver by a number.
_KNOWN: weakref.WeakValueDictionary[int, Rollouts] = weakref.WeakValueDictionary()
_NUMBERS = itertools.count()
_CALL = "int solver, str kind, float dt, int steps"
Tensors = Sequence[Tensor | None]

_LIBRARY = torch.library.Library("nn4pdes", "DEF")
_LIBRARY.define(f"rollout({_CALL}, Tensor?[] inputs) -> Tensor[]")
_LIBRARY.define(
    f"rollout_backward({_CALL}, Tensor?[] inputs, Tensor?[] seeds, int[] wanted) -> Tensor[]"
)


def register(rollouts: Rollouts) -> int:
    _KNOWN[number := next(_NUMBERS)] = rollouts
    return number


def _empty(own: Rollouts, name: Any, shape: Sequence[int], like: Tensor) -> Tensor:
    """A field lies as the core's do, with x fastest."""
    dtype = torch.float32 if own.dtype.itemsize == 4 else torch.float64
    if name not in ARRAYS:
        return torch.empty(shape, dtype=torch.float64 if name in own.results else dtype)
    first, strides, length = len(shape) - own.case.grid.ndim, [0] * len(shape), 1
    for axis in (*range(first, len(shape)), *reversed(range(first))):
        strides[axis], length = length, length * shape[axis]
    return like.new_empty_strided(shape, strides, dtype=dtype)


def _results(solver: int, kind: str, dt: float, steps: int, inputs: Any) -> list[Tensor]:
    batch = (own := _KNOWN[solver]).batch_of(inputs)
    return [_empty(own, name, (*batch, *shape), inputs[0]) for name, shape in own.results.items()]


def _gradients(
    solver: int, kind: str, dt: float, steps: int, inputs: Any, seeds: Any, wanted: list[int]
) -> list[Tensor]:
    """Each member has its own, in each cell."""
    own, batch, found = _KNOWN[solver], seeds[-1].shape[:-1], []
    for k in wanted:
        shape = own.shapes[own.names[k]]
        shape = (inputs[k].shape[-len(shape)], *shape[1:]) if k == FORCES else shape
        found.append(_empty(own, own.names[k], (*batch, *shape), inputs[0]))
    return found


def _arrays(tensors: Tensors) -> list[Any]:
    return [x if x is None else x.numpy(force=True) for x in tensors]


def _prepared(
    own: Rollouts, call: tuple[str, float, int], inputs: Any, clocks: Tensor, wanted: Sequence[int]
) -> tuple[Call, list[Any]]:
    if not inputs[0].is_cpu:
        raise DeviceError(f"the state is on {inputs[0].device}, and Solver runs only on the CPU")
    arrays = _arrays(inputs)
    if own.case.absorption is None and ABSORPTION not in wanted and not arrays[ABSORPTION].any():
        arrays[ABSORPTION] = None
    forces = 0 if inputs[FORCES] is None else inputs[FORCES].shape[-own.ranks[FORCES]]
    return Call(*call, forces, math.prod(clocks.shape[:-1]), torch.get_num_threads()), arrays


def _forward(solver: int, kind: str, dt: float, steps: int, inputs: Tensors) -> list[Tensor]:
    own, results = _KNOWN[solver], _results(solver, kind, dt, steps, inputs)
    own.forward(*_prepared(own, (kind, dt, steps), inputs, results[-1], ()), _arrays(results))
    return results


def _backward(
    solver: int, kind: str, dt: float, steps: int, inputs: Tensors, seeds: Any, wanted: list[int]
) -> list[Tensor]:
    own, found = _KNOWN[solver], _gradients(solver, kind, dt, steps, inputs, seeds, wanted)
    gradients = dict(zip(wanted, _arrays(found)))
    own.backward(
        *_prepared(own, (kind, dt, steps), inputs, seeds[-1], wanted),
        _arrays(seeds),
        [gradients.get(k) for k in range(len(inputs))],
    )
    return found


def _mapped(operator: Any) -> Any:
    """The rule for vmap, which joins its axis with the batch's."""

    def rule(info: Any, axes: Any, *arguments: Any) -> tuple[list[Tensor], list[int]]:
        own, lists = _KNOWN[arguments[0]], []
        for tensors, mapped, ranks in zip(
            arguments[4:6], axes[4:6], (own.ranks, map(len, own.results.values()))
        ):
            moved = (
                x if x is None else x[None] if axis is None else x.movedim(axis, 0)
                for x, axis in zip(tensors, mapped)
            )
            lists.append([*zip(moved, ranks)])
        batch = own.batch_of([x if x is None else x[0] for x, _ in lists[0]])
        whole = (info.batch_size, *batch)

        def joined(x: Tensor | None, rank: int) -> Tensor | None:
            if x is None:
                return None
            x = x[:, None] if x.ndim - rank < len(whole) else x
            return x.expand(*whole, *x.shape[len(whole) :]).flatten(0, len(batch))

        flat = [[joined(*pair) for pair in pairs] for pairs in lists]
        results = operator(*arguments[:4], *flat, *arguments[6:])
        return [x.unflatten(0, whole) for x in results], [0] * len(results)

    return rule


for _name, _real, _fake in (
    ("rollout", _forward, _results),
    ("rollout_backward", _backward, _gradients),
):
    _LIBRARY.impl(_name, _real, "CompositeExplicitAutograd")
    torch.library.register_fake(f"nn4pdes::{_name}", _fake, lib=_LIBRARY)
    torch.library.register_vmap(
        f"nn4pdes::{_name}", _mapped(getattr(torch.ops.nn4pdes, _name)), lib=_LIBRARY
    )


class _Roll(torch.autograd.Function):
    """Takes a solver's number, the kind, dt, the steps, and then the inputs of `Rollouts`. It keeps
    those alone, and the backward pass runs the steps again."""

    generate_vmap_rule = True

    @staticmethod
    def forward(*arguments: Any) -> tuple[Tensor, ...]:
        return tuple(torch.ops.nn4pdes.rollout.default(*arguments[:4], arguments[4:]))

    @staticmethod
    def setup_context(ctx: Any, arguments: tuple[Any, ...], results: tuple[Tensor, ...]) -> None:
        ctx.call = arguments[:4]
        if not torch.compiler.is_compiling():
            ctx.rollouts = _KNOWN[arguments[0]]  # The graph may outlive the solver.
            ctx.set_materialize_grads(False)
        ctx.mark_non_differentiable(results[-1])
        ctx.save_for_backward(*arguments[4:], results[-1])

    @staticmethod
    def backward(ctx: Any, *seeds: Tensor | None) -> tuple[Tensor | None, ...]:
        *inputs, clocks = ctx.saved_tensors
        wanted = [k for k, is_it in enumerate(ctx.needs_input_grad[4:]) if is_it]
        given = (ctx.call, len(inputs), tuple(wanted)), *inputs, *seeds[:-1], clocks
        found = _Unroll.apply(*given) if torch.is_grad_enabled() else _Unroll.forward(*given)
        gradients: list[Tensor | None] = [None] * len(inputs)
        for k, gradient in zip(wanted, found):
            like = inputs[k]
            gradients[k] = (
                gradient if gradient.shape == like.shape else gradient.sum_to_size(like.shape)
            ).to(like)
        return None, None, None, None, *gradients


class _Unroll(torch.autograd.Function):
    generate_vmap_rule = True

    @staticmethod
    def forward(*arguments: Any) -> tuple[Tensor, ...]:
        (call, count, wanted), *tensors = arguments
        operator = torch.ops.nn4pdes.rollout_backward.default
        return tuple(operator(*call, tensors[:count], tensors[count:], wanted))

    @staticmethod
    def setup_context(ctx: Any, arguments: Any, results: Any) -> None:
        pass

    @staticmethod
    def backward(ctx: Any, *seeds: Tensor) -> Any:
        raise RuntimeError(
            "Solver has only first derivatives, in reverse mode: no Hessian and no jvp. Take a "
            "finite difference of its gradients or of its results"
        )


def roll(solver: int, kind: str, dt: float, steps: int, inputs: Tensors) -> Sequence[Tensor]:
    # Where no gradient is needed, the compiler passes a context that `_Roll.forward` does not take.
    if torch.compiler.is_compiling() and not (
        torch.is_grad_enabled() and any(x is not None and x.requires_grad for x in inputs)
    ):
        return _Roll.forward(solver, kind, dt, steps, *inputs)
    return _Roll.apply(solver, kind, dt, steps, *inputs)
