"""Keeps other runs off the files of this one."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from .._base import Claims, as_path
from .._engine.partition import Team


@contextmanager
def claiming(team: Team, claims: Claims, **paths: object) -> Iterator[None]:
    """Each keyword is a file's role. The first process holds the locks for all."""
    with ExitStack() as stack:
        with team.together():
            for role, path in paths.items():
                if path is not None and team.rank == 0:
                    stack.enter_context(claims.holding(role, as_path(role, path)))
        yield
