/* A tank that moves. With X its displacement, R its rotation and w its spin, a fluid at r from the
 * pivot gains  R^T (g - X'') - w' x r - w x (w x r) - 2 w x u  (Batchelor, 1967, section 3.2). The
 * first term is the solver's gravity, the next two its FrameAcceleration, and the last a body
 * force.
 *
 * The rates are differences between the times of three steps. So they sum to the tank's true change
 * of speed, also where that jumps. */
#include <math.h>
#include <string.h>

#include "driving.h"

/* Rounding hides a motion over less than this share of the time. On a clock that reads very much,
 * the span is still no more than this share of the signals' own step. */
#define SHORTEST_SPAN 1e-7
#define LATE_SHARE 0.03
/* With no step to go by, the span is this many seconds, within these shares of the signals' step.
 */
#define IDLE_SPAN 1e-5
#define LEAST_IDLE_SHARE 3e-5
#define MOST_IDLE_SHARE 0.01
/* In radians a step. Coriolis' force then adds under 4e-4 to a free eddy's speed in one. */
#define MOST_TURN 0.1

/* The mean spin that takes the tank from one attitude to another, in its own axes. */
static void spin_between(Quaternion from, Quaternion to, double time, Vector spin) {
    rotation_vector_of(compose_rotations(to, inverse_rotation(from)), spin);
    for (int d = 0; d < 3; d++)
        spin[d] /= time;
}

/* The step that the signals need; infinite if they are constant. */
static double signals_step(const Solver *solver) {
    const Clock *clock = &solver->clock;
    const double scanned = fmin(clock->survey_reach, 1 / clock->function_rate);
    return fmin(solver->signal_step, scanned > 0 ? scanned : INFINITY);
}

static double shortest_span(const Solver *solver, double time) {
    return fmin(SHORTEST_SPAN * fabs(time), LATE_SHARE * signals_step(solver));
}

double lead_or_instant(const Solver *solver, KickTime kick_time) {
    const double own = signals_step(solver);
    const double idle = isinf(own)
                            ? IDLE_SPAN
                            : fmin(fmax(IDLE_SPAN, LEAST_IDLE_SHARE * own), MOST_IDLE_SHARE * own);
    return fmax(kick_time.lead > 0 ? kick_time.lead : idle, shortest_span(solver, kick_time.time));
}

/* Three times about the kick's middle. A lead looks only forward. */
static void choose_times(const Solver *solver, KickTime kick_time, double times[3]) {
    const double least = shortest_span(solver, kick_time.time),
                 lead = lead_or_instant(solver, kick_time);
    const bool is_lead = !(kick_time.behind > 0);
    times[0] = kick_time.time - (is_lead ? 0 : 2 * fmax(kick_time.behind, least));
    times[1] = kick_time.time + (is_lead ? lead / 2 : 0);
    times[2] = kick_time.time + (is_lead ? lead : 2 * lead);
}

static void sample(Solver *solver, KickTime kick_time) {
    Domain *domain = &solver->domain;
    Frame *frame = solver->frame;
    if (!frame)
        return;
    double times[3];
    choose_times(solver, kick_time, times);
    Vector place[3], angle, spin[2];
    Quaternion attitude[3];
    for (int k = 0; k < 3; k++) {
        signal_value(domain, &frame->translation, times[k], place[k]);
        signal_value(domain, &frame->rotation, times[k], angle);
        attitude[k] = quaternion_of(angle);
    }
    const double before = times[1] - times[0], after = times[2] - times[1];
    const double span = (before + after) / 2;
    const double middle = kick_time.time + (kick_time.lead - kick_time.behind) / 2;
    spin_between(attitude[0], attitude[1], before, spin[0]);
    spin_between(attitude[1], attitude[2], after, spin[1]);
    memset(frame->acceleration, 0, sizeof frame->acceleration);
    add_signal_mean(solver, &frame->gravity, kick_time.time - kick_time.behind,
                    kick_time.time + kick_time.lead, middle, frame->acceleration);
    for (int d = 0; d < 3; d++) {
        frame->acceleration[d] -=
            ((place[2][d] - place[1][d]) / after - (place[1][d] - place[0][d]) / before) / span;
        frame->spin[d] = (spin[0][d] + spin[1][d]) / 2;
        frame->spin_rate[d] = (spin[1][d] - spin[0][d]) / span;
    }
    signal_value(domain, &frame->rotation, middle, angle);
    rotate(inverse_rotation(quaternion_of(angle)), frame->acceleration);
}

/* The frame's acceleration at a unit distance from the pivot along an axis. */
static void acceleration_along(const Frame *frame, int axis, bool has_euler, Vector own) {
    Vector unit = {0}, speed, euler;
    unit[axis] = 1;
    cross(frame->spin, unit, speed);
    cross(speed, frame->spin, own);
    cross(unit, frame->spin_rate, euler);
    for (int d = 0; has_euler && d < 3; d++)
        own[d] += euler[d];
}

FrameAcceleration frame_acceleration_of(const Solver *solver, bool has_euler) {
    const Frame *frame = solver->frame;
    const Subdomain *grid = &solver->domain.grid;
    FrameAcceleration own = {.rotates = frame && frame->rotates};
    for (int e = 0; own.rotates && e < dimensions(solver); e++) {
        Vector column;
        acceleration_along(frame, e, has_euler, column);
        for (int d = 0; d < dimensions(solver); d++)
            own.gradient[d][e] =
                number(solver->domain.is_flat[d] ? 0 : column[d] * spacing_along(grid, e));
        own.first[e] =
            number((double)grid->offset[e] + 0.5 - frame->about[e] / spacing_along(grid, e));
    }
    return own;
}

StillWeight still_weight_of(const Solver *solver) {
    StillWeight weight = {.frame = frame_acceleration_of(solver, true)};
    for (int d = 0; d < dimensions(solver); d++) {
        weight.gravity[d] = number(solver->settings.gravity[d]);
        weight.uniform_force[d] = number(solver->uniform_force[d]);
    }
    return weight;
}

double largest_frame_acceleration(const Solver *solver) {
    const Frame *frame = solver->frame;
    const Subdomain *grid = &solver->domain.grid;
    double squared = 0;
    for (int e = 0; frame && frame->rotates && e < dimensions(solver); e++) {
        Vector column;
        acceleration_along(frame, e, true, column);
        const double size = length_along(grid, e);
        squared +=
            pow(length(column) * fmax(fabs(frame->about[e]), fabs(size - frame->about[e])), 2);
    }
    return sqrt(squared);
}

void solver_add_frame(Solver *solver, const Frame *given) {
    Domain *domain = &solver->domain;
    Frame *frame = solver->frame = domain_allocate_host(domain, sizeof *frame);
    if (!frame)
        return;
    *frame = *given;
    if (frame->rotates)
        domain_fields(domain, &domain->layout, frame->coriolis, dimensions(solver));
    limit_signal_step(solver,
                      fmin(frame->gravity.longest_step,
                           fmin(frame->translation.longest_step, frame->rotation.longest_step)));
}

/* The frame's acceleration becomes the gravity. Its gradient is that by a constant gravity, which
 * is how it acts in a tank that does not turn. */
static void apply(Solver *solver) {
    const Frame *frame = solver->frame;
    for (int d = 0; frame && d < dimensions(solver); d++)
        store_tracked(
            &solver->domain, &solver->settings.gravity[d],
            with_derivative_of(load_tracked(&solver->domain, &frame->gravity.amplitude[d]),
                               frame->acceleration[d]));
}

static void before_drift(Solver *solver, double trend) {
    Frame *frame = solver->frame;
    if (!frame || !frame->rotates)
        return;
    add_vectors(solver, frame->coriolis, trend, solver->velocity_ahead, -trend, solver->velocity);
    frame->knows_trend = true;
}

static void push(Solver *solver, ForceArgs *args, Scratch *scratch) {
    (void)scratch;
    Frame *frame = solver->frame;
    if (!frame || !frame->rotates)
        return;
    CoriolisArgs coriolis = {.fraction = solver->fraction,
                             .velocity = THREE(solver->velocity),
                             .other = THREE(args->body_force),
                             .force = THREE(frame->coriolis),
                             .has_trend = frame->knows_trend};
    for (int d = 0; d < 3; d++)
        coriolis.spin[d] = number(frame->spin[d]);
    on_cells(&solver->domain, KERNEL_coriolis)->coriolis = coriolis;
    frame->knows_trend = false;
    for (int d = 0; d < dimensions(solver); d++) {
        fill_zero_gradient(solver, frame->coriolis[d], 1);
        args->body_force[d] = frame->coriolis[d];
    }
}

static Limit limit(const Solver *solver) {
    const Frame *frame = solver->frame;
    const double turn =
        frame ? 1 / (length(frame->spin) + sqrt(length(frame->spin_rate))) : INFINITY;
    return (Limit){.step = MOST_TURN * turn, .kept = 2 * MOST_TURN * turn, .unstable = turn / 2};
}

const Physics frame_physics = {
    .sample = sample,
    .before_drift = before_drift,
    .apply = apply,
    .push = push,
    .limit = limit,
    .pace = PACE_FORCE,
    .name = "rotation",
    .is_optional = true,
    .cause = "the tank's rotation",
};
