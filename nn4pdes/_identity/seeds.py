"""The random generators of NumPy, Python and PyTorch, behind one set of functions."""

import random
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .identity import digest

KINDS = (np.random.Generator, np.random.BitGenerator, np.random.RandomState, random.Random)
TORCH_DRAWS = ("rand", "normal", "bernoulli", "multinomial", "poisson", "manual_seed")
# For a generator that has no seed, NumPy takes 128 bits from the system, and PyTorch over 50.
LEAST_ENTROPY, LEAST_TORCH_ENTROPY = 2**96, 2**32


def is_generator(value: object) -> bool:
    kind = type(value)
    if kind.__name__ == "Generator" and kind.__module__.startswith("torch"):
        return True
    return issubclass(kind, KINDS) and not issubclass(kind, random.SystemRandom)


def process_generators() -> dict[str, Any]:
    """Those behind the functions of these modules."""
    found = {"numpy": np.random.rand.__self__, "random": random.random.__self__}  # type: ignore[attr-defined]
    torch = getattr(sys.modules.get("torch"), "default_generator", None)
    return found if torch is None else found | {"torch": torch}


def drawn_by(function: Any) -> tuple[Any, bool]:
    """The generator that a library's function uses, or None; and whether it gives that a seed."""
    name, module = (str(getattr(function, key, "")) for key in ("__name__", "__module__"))
    generator = getattr(function, "__self__", None)
    if function is np.random.seed:
        generator = process_generators()["numpy"]
    elif module.partition(".")[0] == "torch" and name.startswith(TORCH_DRAWS):
        generator = process_generators()["torch"]
    return generator if is_generator(generator) else None, name.endswith("seed")


def _bits(generator: Any) -> Any:
    return getattr(generator, "_bit_generator", generator)


def _state_of(generator: Any) -> str:
    """A digest."""
    if isinstance(generator, random.Random):
        return digest(repr(generator.getstate()))
    return digest(_bits(generator).state)


def seed_of(generator: Any) -> str | None:
    """A digest of its seed, or of its state if it has forgotten that. None if it was given none.

    Nothing tells whether the generator of the module `random` was given one.
    """
    shared = process_generators()
    if generator is shared["random"]:
        return None
    if not isinstance(generator, (*KINDS, np.random.SeedSequence)):
        seed = generator.initial_seed()
        return (
            None if generator is shared["torch"] and seed >= LEAST_TORCH_ENTROPY else digest(seed)
        )
    sequence = getattr(_bits(generator), "seed_seq", generator)
    if not isinstance(sequence, np.random.SeedSequence):
        return _state_of(generator)
    if isinstance(sequence.entropy, int) and sequence.entropy >= LEAST_ENTROPY:
        return None
    return digest([type(_bits(generator)).__name__, sequence.entropy, sequence.spawn_key])


def drawn_from(generator: Any) -> str:
    """A digest of its next numbers."""
    if isinstance(generator, random.Random):
        return digest(generator.getrandbits(128))
    if isinstance(generator, KINDS):
        return digest(_bits(generator).random_raw(4))
    if isinstance(generator, np.random.SeedSequence):
        return digest(generator.spawn(1)[0].generate_state(4))
    return digest(sys.modules["torch"].randint(2**62, (2,), generator=generator))


def reseed(generator: Any, seed: int) -> Callable[[], object]:
    """In place. Returns what puts it back as it was."""
    if isinstance(generator, random.Random):
        restore = partial(generator.setstate, generator.getstate())
        generator.seed(seed)
    elif isinstance(generator, np.random.RandomState):
        restore = partial(generator.set_state, generator.get_state(legacy=False))
        fresh = np.random.RandomState(type(_bits(generator))(seed))
        generator.set_state(fresh.get_state(legacy=False))
    elif isinstance(generator, np.random.SeedSequence):
        restore = partial(type(generator).__init__, generator, **generator.state)
        type(generator).__init__(generator, seed)
    elif isinstance(generator, KINDS):
        bits = _bits(generator)
        restore = partial(_start, bits, bits.seed_seq or 0, bits.state)
        _start(bits, seed)
    else:
        restore = partial(generator.set_state, generator.get_state())
        generator.manual_seed(seed % 2**63)
    return restore


def _start(bits: Any, seed: Any, state: Any = None) -> None:
    """A new seed sequence also gives new numbers to the generators that this one spawns."""
    type(bits).__init__(bits, seed)
    if state is not None:
        bits.state = state
