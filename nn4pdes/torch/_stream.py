"""Training pairs from live simulations."""

import itertools
import math
import pickle
from collections.abc import Callable, Iterator
from typing import Any

import cloudpickle
import numpy as np
import torch
from torch import Tensor

from .._base import check
from .._case import Case
from .._errors import CaseError
from .._geometry import coarsened
from .._run.frames import frame_count, frame_times
from .._simulation import Simulation
from .._study.generators import Streams, holds_generator
from .._study.sweep import Parameters, checked_axes, points_of
from .._study.work import Work


class Trajectories(torch.utils.data.IterableDataset[tuple[Tensor, Tensor]]):
    """Yields (state, next state), `every` seconds apart, for each `make_case(**point)`.

    A state has the channels fraction, each velocity component, and pressure. A DataLoader's
    workers share out the points, and each runs one thread. `options` go to `Simulation`.
    """

    # With each point's name, if the points share a generator that every worker would copy.
    _streams: tuple[Streams, list[str]] | None = None

    def __init__(
        self,
        make_case: Callable[..., Case],
        parameters: Parameters,
        until: float,
        every: float,
        coarsen: int = 1,
        **options: Any,
    ) -> None:
        # So that a function from a notebook reaches workers that were not forked.
        self._make_case = cloudpickle.dumps(make_case)
        self.points, self.options = points_of(axes := checked_axes(parameters)), options
        if holds_generator(make_case, axes):
            work = Work(make_case, axes, is_kept=False)
            self._streams = work.streams(), work.names
        self.every, self.coarsen = (
            check.positive("every", every),
            check.integer("coarsen", coarsen, 1),
        )
        frame_count(0, until := check.positive("until", until), self.every)
        self.pairs = math.floor(until / self.every + 1e-9)
        if self.pairs == 0:
            raise CaseError(f"until = {until:g} is shorter than every = {every:g}")

    def __getstate__(self) -> dict[str, Any]:
        if self._streams is None:
            return vars(self)
        return vars(self) | {"_streams": (vars(self._streams[0]), self._streams[1])}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_streams" in state:
            self._streams = Streams.__new__(Streams), state["_streams"][1]
            vars(self._streams[0]).update(state["_streams"][0])

    def __len__(self) -> int:
        return len(self.points) * self.pairs

    def _state(self, sim: Simulation) -> Tensor:
        channels = np.stack([sim.fraction, *sim.velocity, sim.pressure])
        return torch.from_numpy(
            np.ascontiguousarray(coarsened(channels, sim.case.grid, self.coarsen))
        )

    def _case(self, make_case: Callable[..., Case], k: int) -> Case:
        if self._streams is None:
            return make_case(**self.points[k])
        streams, names = self._streams
        with streams.seeded(make_case, self.points[k], names[k]):
            return make_case(**self.points[k])

    def __iter__(self) -> Iterator[tuple[Tensor, Tensor]]:
        worker, make_case = torch.utils.data.get_worker_info(), pickle.loads(self._make_case)
        first, stride = (worker.id, worker.num_workers) if worker else (0, 1)
        options: dict[str, Any] = ({"threads": 1} if worker else {}) | self.options
        for k in range(first, len(self.points), stride):
            sim = Simulation(self._case(make_case, k), **options)
            state = self._state(sim)
            for time in itertools.islice(
                frame_times(0, (self.pairs + 1) * self.every, self.every), self.pairs
            ):
                sim.run(time, progress=False)
                following = self._state(sim)
                yield state, following.clone()
                state = following
