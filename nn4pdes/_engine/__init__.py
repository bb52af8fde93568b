"""Holds the C core: where it runs, how it is started, and what can be read from it."""

from .devices import WORKER_VARIABLE, thread_count
from .engine import DESCRIBED, VISIBLE, Engine, frame_fields, stored_shapes, team_of
from .flow import Flow
from .initial import windows
from .settings import case_fields, is_vector
