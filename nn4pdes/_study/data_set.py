"""A folder of trajectories as a whole: its splits, and the statistics that normalise it."""

import collections
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._base import Array, check, replacing
from .._errors import CaseError

SPLITS = ("train", "valid", "test")
# Where a finished file waits until it is given a split.
WAITING = ".unsplit"
MOMENTS = "nn4pdes_moments"


def checked_shares(split: object) -> dict[str, float] | None:
    if split is None:
        return None
    given = {split: 1} if isinstance(split, str) else split
    if not isinstance(given, Mapping):
        raise CaseError(
            f"split must be the name of one, or a dict of shares, not {check.shown(split)}"
        )
    shares = {
        check.choice("split", name, SPLITS): check.number(f"the share of {name!r}", share, 0, 1)
        for name, share in given.items()
    }
    if not math.isclose(total := sum(shares.values()), 1, abs_tol=1e-6):
        raise CaseError(f"the shares of split must add up to 1, not {total:g}")
    return shares


def places_in(folder: Path, name: str) -> list[Path]:
    """Where a trajectory of this name is."""
    folders = (folder, *(folder / "data" / split for split in SPLITS), folder / WAITING)
    return [own / name for own in folders if (own / name).is_file()]


def share_out(folder: Path, names: Iterable[str], shares: Mapping[str, float]) -> None:
    """Each file that waits goes to the split that is furthest below its share. None ever moves on.

    The names are hashes, so their order is a random one.
    """
    homes = {name: places_in(folder, name)[0].parent.name for name in sorted(names)}
    counts = collections.Counter(homes.values())
    if other := sorted(counts.keys() - {WAITING, *shares}):
        raise CaseError(
            f"{counts[other[0]]} of these points are already in the split {other[0]!r}, "
            "and cannot be in two"
        )
    placed = len(homes) - counts[WAITING]
    for name in (name for name, home in homes.items() if home == WAITING):
        placed += 1
        split = max(shares, key=lambda own: shares[own] * placed - counts[own])
        counts[split] += 1
        (folder / "data" / split).mkdir(parents=True, exist_ok=True)
        (folder / WAITING / name).replace(folder / "data" / split / name)


def _moments(values: Array, axes: int) -> Array:
    """The count, the mean and the variance of each component."""
    flat = values.reshape(math.prod(values.shape[:axes]), -1).astype(float)
    return np.stack([np.full(flat.shape[1], len(flat)), flat.mean(0), flat.var(0)])


def _joined(parts: Iterable[Array]) -> Array:
    count, mean, variance = np.stack([*parts], 1)
    whole = np.average(mean, 0, count)
    return np.stack([count.sum(0), whole, np.average(variance + (mean - whole) ** 2, 0, count)])


class Moments:
    """Those of a field's frames, and of their changes from each to the next."""

    def __init__(self, axes: int) -> None:
        self._axes, self._parts = axes, (list[Array](), list[Array]())
        self._last: Array | None = None

    def add(self, frame: Array) -> None:
        self._parts[0].append(_moments(frame, self._axes))
        if self._last is not None:
            self._parts[1].append(_moments(frame - self._last, self._axes))
        self._last = frame

    @property
    def table(self) -> Array:
        return np.stack([_joined(own) for own in self._parts if own])


def _moments_in(dataset: Any, axes: int) -> Array:
    """A file of version 2 has none of its own."""
    if MOMENTS in dataset.attrs:
        return dataset.attrs[MOMENTS]
    moments = Moments(axes)
    for frame in dataset[0] if dataset.attrs["time_varying"] else dataset:
        moments.add(frame)
    return moments.table


def _text(values: Array) -> str:
    """YAML takes a number for text unless it has a point."""
    numbers = ", ".join(f"{value:.8e}" for value in values)
    return numbers if len(values) == 1 else f"[{numbers}]"


def write_statistics(folder: Path, is_split: bool) -> None:
    """Of the training split, or else of all the files."""
    import h5py

    found = collections.defaultdict[str, list[Array]](list)
    for path in sorted((folder / "data" / "train" if is_split else folder).glob("*.hdf5")):
        with h5py.File(path) as file:
            for name, dataset in (*file["t0_fields"].items(), *file["t1_fields"].items()):
                found[name].append(_moments_in(dataset, int(file.attrs["n_spatial_dims"])))
    tables = collections.defaultdict[str, list[str]](list)
    # Files of 2D and of 3D have no statistics in common.
    for name, parts in found.items():
        for suffix, own in zip(("", "_delta"), zip(*parts)):
            if len({part.shape for part in own}) == 1:
                _, mean, variance = _joined(own)
                for key, values in (
                    ("mean", mean),
                    ("std", variance**0.5),
                    ("rms", (variance + mean**2) ** 0.5),
                ):
                    tables[key + suffix].append(f"  {name}: {_text(values)}\n")
    text = "".join(f"{key}:\n{''.join(rows)}" for key, rows in tables.items())
    if text and not ((path := folder / "stats.yaml").is_file() and path.read_text() == text):
        with replacing(path) as partial:
            partial.write_text(text)
