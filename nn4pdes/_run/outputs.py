"""What a simulation knows of its files from one run to the next, and its locks on them."""

import dataclasses
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from .._base import Claims, as_path
from .._engine import Engine
from .._io.checkpoint import save_checkpoint
from .._io.writer import Writer
from .._machine.partition import Team


@dataclasses.dataclass
class Outputs:
    # The time of the frame that a run last made for.
    frame_due: float | None = None
    # The files that a run is writing.
    claims: Claims = dataclasses.field(default_factory=Claims)
    # Those of the files that it has appended to.
    writers: dict[Path, Writer] = dataclasses.field(default_factory=dict)

    def save(self, engine: Engine, path: object) -> None:
        save_checkpoint(engine, path, self.claims, self.frame_due)

    def forget_frames(self) -> None:
        """When the clock is set, since they went by the old one."""
        self.frame_due = None
        self.writers.clear()


@contextmanager
def claiming(team: Team, claims: Claims, **paths: object) -> Iterator[None]:
    """Each keyword is a file's role. The first process holds the locks for all."""
    with ExitStack() as stack:
        with team.together():
            for role, path in paths.items():
                if path is not None and team.rank == 0:
                    stack.enter_context(claims.holding(role, as_path(role, path)))
        yield
