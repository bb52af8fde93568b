"""Sets a simulation's clock. All that depends on time follows it, and none of that may leap."""

import math
import warnings

import numpy as np

from .._base import Array
from .._case.case import signals_of
from .._case.signals import Motion, is_function, value_at
from .._case.waves import Waves
from .._errors import CaseError, SimulationError
from .._geometry.placing import rotation_matrix
from .._pacing.ends import continued
from .._setup import bodies, initial
from .._setup.driving import named_functions
from .._setup.fields import stored_shapes
from .._setup.filling import mend_fill
from .._wave_theory.seas import Sea
from .engine import Engine

# The share of a cell that a body may take or leave. Its liquid is put back, as after any step. A
# round body that only turns changes a cell by less.
MOST_COVER_CHANGE = 0.05
# A difference under this is rounding: in radians, and in cells or radians a step.
ROUNDING = 1e-6


def set_time(engine: Engine, time: float) -> None:
    """The history shifts with the clock. After a refusal the simulation is as it was."""
    engine.require_whole()
    if len(set(engine.part.everyone(time))) > 1:
        raise CaseError("the processes were given different times")
    if time == (now := engine.clock.time):
        return
    try:
        with engine.part.together():
            _require_no_leap(engine, time)
            _require_waves_begun(engine, time)
            for name, function in named_functions(engine).items():
                value_at(name, function, time)
        if any(map(callable, signals_of(engine.case))):
            _follow(engine, time)
    except (CaseError, SimulationError) as error:
        message = f"the time cannot be set from {now:g} s to {time:g} s: {error}"
        raise CaseError(message) from error.__cause__
    engine.set_clock(time=time)
    engine.history.end_at(time)
    engine.sample_start()


class _State:
    """A copy of all that a step hands to the next."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.clock, self.bodies = engine, engine.clock, engine.solver.body_states()
        self.fields = {name: np.array(engine.read(name)) for name in stored_shapes(engine.case)}

    def put_back(self, time: float) -> None:
        engine, clock = self.engine, self.clock._asdict() | {"time": time}
        for name, values in self.fields.items():
            engine.write(name, values)
        engine.solver.body_states(self.bodies)
        engine.set_clock(**clock)
        engine.solver.prepare("restore")
        engine.set_clock(**clock)


def _follow(engine: Engine, time: float) -> None:
    before = _State(engine)
    try:
        if engine.clock.steps:
            _go_on_from(engine, time)
        else:
            _start_again(engine, before, time)
    except BaseException:
        before.put_back(before.clock.time)
        raise


def _go_on_from(engine: Engine, time: float) -> None:
    """A signal may jump, as it may in its own course. A body may change its speed at once."""
    clock, on_paths = engine.clock, [own for own in engine.bodies if own.kind == bodies.ON_PATH]
    engine.set_clock(time=time)
    engine.solver.prepare("drop_lead")
    if not on_paths:
        engine.solver.prepare("follow_clock")
        return
    opening = np.array(engine.open_volume)
    engine.solver.prepare("restore")
    if engine.part.max(abs(engine.open_volume - opening).max()) > MOST_COVER_CHANGE:
        leaper = max(on_paths, key=lambda own: _leap(own, clock.time, time))
        raise CaseError(
            f"{leaper.what} would leap to another place on its path, through the fluid. Choose a "
            "time at which it is where it is now, or set the time before the first step"
        )
    engine.solver.prepare("project")
    engine.set_clock(liquid=clock.liquid)


def _leap(own: bodies.Placed, before: float, after: float) -> float:
    """How far the corners of its bounds move. That of a round body counts only its centre."""
    points = own.centroid if own.is_round else own.lattice.bounds
    first, last = (bodies.motion_at(own.what, own.motion, own.about, t) for t in (before, after))
    return float(abs(last.point(points) - first.point(points)).max())


def _start_again(engine: Engine, given: _State, time: float) -> None:
    """The case is laid as it is at this time, and what an edit has changed is changed again."""
    part, opening = engine.part, np.array(engine.open_volume)
    _lay_start(engine, given.clock.time)
    is_edited = given.fields["fraction"] != engine.read("fraction")
    velocity = np.array(engine.read("velocity"))
    stir = given.fields["velocity"] - velocity
    _lay_start(engine, time)
    is_same = np.array_equal(engine.open_volume, opening)
    if not part.max(not (is_same and np.array_equal(engine.read("velocity"), velocity))):
        # A second projection would damp an edited velocity.
        given.fields["pressure"] = np.array(engine.read("pressure"))
        states = engine.solver.body_states().reshape(-1, *bodies.STATE_SHAPE)
        given.bodies.reshape(states.shape)[:, bodies.FORCE :] = states[:, bodies.FORCE :]
        given.put_back(time)
    elif part.max(is_edited.any() or stir.any()):
        edits = {"fraction": np.where(is_edited, given.fields["fraction"], engine.read("fraction"))}
        edits |= {"velocity": engine.read("velocity") + stir} if part.max(stir.any()) else {}
        engine.replace(edits)


def _lay_start(engine: Engine, time: float) -> None:
    case, part, states = engine.case, engine.part, engine.solver.body_states()
    with part.together():
        for own, state in zip(engine.bodies, states.reshape(-1, *bodies.STATE_SHAPE)):
            own.start_at(time)
            state[bodies.VELOCITY :] = own.first_state[bodies.VELOCITY :]
        bodies.require_free_clear(engine.bodies)
    engine.solver.body_states(states)
    for name in stored_shapes(case):
        if "velocity" in name or name == "pressure":
            engine.write(name, np.zeros(()))
    # The fill's warnings were given when it was first laid.
    with engine.writing("fraction") as fraction, warnings.catch_warnings(action="ignore"):
        initial.write_field(case, "fill", part, fraction)
        mend_fill(engine, fraction)
        engine.clear_solid(fraction)
    engine.set_clock(time=time, speed=0, pressure_interval=0)
    engine.set_off()


def _require_no_leap(engine: Engine, time: float) -> None:
    """A leap is any change that is more than a step would make."""
    now, step = engine.clock.time, engine.clock.last_step
    if not engine.clock.steps:
        return
    for side, sea in engine.seas.items():
        own = engine.case.boundaries[side]
        if isinstance(own, Waves) and not _is_same_sea(own, sea, now, time, step):
            raise CaseError(
                f"the waves at {side} would break off. They are faded in from t = 0, and after "
                f"that only regular ones repeat, every period. {_way_out(own, sea, now, time)}"
            )
    if engine.case.frame is None:
        return
    tanks = [_tank(engine, t, step) for t in (now + step, now, time, time + step)]
    for name in tanks[0]:
        here, leap, there = map(np.linalg.norm, np.diff([own[name] for own in tanks], axis=0))
        if leap > max(float(here), float(there)) + ROUNDING:
            raise CaseError(
                f"the tank's {name} would leap, and the fluid would not feel it. Choose a time at "
                "which the tank moves as it does now, or set the time before the first step"
            )


def _way_out(waves: Waves, sea: Sea, now: float, time: float) -> str:
    shift = f"history.assign_coords(time=history.time {time - now:+.10g})"
    if waves.period is None or waves.theory == "jonswap" or now < sea.ramp:
        return f"Leave the clock, and shift the times of the results: {shift}"
    least = math.ceil((sea.ramp - now) / waves.period - ROUNDING)
    nearest = now + waves.period * max(round((time - now) / waves.period), least)
    return (
        f"The nearest time at which they are the same is {nearest:.10g} s. Or leave the clock, "
        f"and shift the times of the results: {shift}"
    )


def _require_waves_begun(engine: Engine, time: float) -> None:
    for side in engine.seas if time < 0 and not engine.clock.steps else ():
        if isinstance(engine.case.boundaries[side], Waves):
            raise CaseError(
                f"the waves at {side} begin at t = 0, so there would be none until then. Start at "
                f"0, and shift the times of the results: "
                f"history.assign_coords(time=history.time {time:+.10g})"
            )


def _is_same_sea(waves: Waves, sea: Sea, now: float, time: float, step: float) -> bool:
    if not any(0 < own < sea.end for own in (now, time)):
        return True
    if waves.period is None or waves.theory == "jonswap":
        return False
    is_whole_periods = abs(math.remainder(time - now, waves.period)) <= step / 2
    return is_whole_periods and min(now, time) >= sea.ramp - step / 2


def _tank(engine: Engine, time: float, step: float) -> dict[str, Array]:
    """Along its own axes: which way is down, and how far it moves and turns in a step."""
    case, origin = engine.case, (0.0,) * engine.case.grid.ndim
    assert case.frame is not None
    signals = {key: getattr(case.frame, key) for key in ("translation", "rotation")}
    going_on = {key: continued(key, own) for key, own in signals.items() if is_function(own)}
    frame = Motion(about=case.frame.about, **signals | going_on)
    first, last = (bodies.motion_at("the tank", frame, origin, t) for t in (time, time + step))
    back, gravity = rotation_matrix(first.angle).T, np.array(case.gravity_vector)
    down = gravity if not callable(case.gravity) or gravity.any() else -np.eye(len(origin))[-1]
    return {
        "tilt": back @ down / (np.linalg.norm(down) or 1),
        "velocity": back @ np.subtract(last.offset, first.offset) / min(case.grid.spacing),
        "spin": back @ rotation_matrix(last.angle),
    }
