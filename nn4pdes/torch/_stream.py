"""Training pairs from live simulations."""

import itertools
import math
import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import cloudpickle
import numpy as np
import torch
from torch import Tensor

from .._base import check
from .._case import Case, coarsened
from .._errors import CaseError
from .._run.frames import frame_count, frame_times
from .._simulation import Simulation
from .._study.generators import warn_of_shared_generator
from .._study.sweep import checked_axes, points_of


class Trajectories(torch.utils.data.IterableDataset[tuple[Tensor, Tensor]]):
    """Yields (state, next state), `every` seconds apart, for each `make_case(**point)`.

    A state has the channels fraction, each velocity component, and pressure. A DataLoader's
    workers share out the points, and each runs one thread. `options` go to `Simulation`.
    """

    def __init__(
        self,
        make_case: Callable[..., Case],
        parameters: Mapping[str, Iterable[Any]],
        until: float,
        every: float,
        coarsen: int = 1,
        **options: Any,
    ) -> None:
        # So that a function from a notebook reaches workers that were not forked.
        self._make_case = cloudpickle.dumps(make_case)
        self.points, self.options = points_of(axes := checked_axes(parameters)), options
        if len(self.points) > 1:
            warn_of_shared_generator(make_case, axes, "worker and each epoch")
        self.every, self.coarsen = (
            check.positive("every", every),
            check.integer("coarsen", coarsen, 1),
        )
        frame_count(0, until := check.positive("until", until), self.every)
        self.pairs = math.floor(until / self.every + 1e-9)
        if self.pairs == 0:
            raise CaseError(f"until = {until:g} is shorter than every = {every:g}")

    def __len__(self) -> int:
        return len(self.points) * self.pairs

    def _state(self, sim: Simulation) -> Tensor:
        channels = np.stack([sim.fraction, *sim.velocity, sim.pressure])
        return torch.from_numpy(
            np.ascontiguousarray(coarsened(channels, sim.case.grid, self.coarsen))
        )

    def __iter__(self) -> Iterator[tuple[Tensor, Tensor]]:
        worker, make_case = torch.utils.data.get_worker_info(), pickle.loads(self._make_case)
        points = self.points[worker.id :: worker.num_workers] if worker else self.points
        options: dict[str, Any] = ({"threads": 1} if worker else {}) | self.options
        for point in points:
            sim = Simulation(make_case(**point), **options)
            state = self._state(sim)
            for time in itertools.islice(
                frame_times(0, (self.pairs + 1) * self.every, self.every), self.pairs
            ):
                sim.run(time, progress=False)
                following = self._state(sim)
                yield state, following.clone()
                state = following
