/* Sub-cycling: viscosity over an interval beyond its explicit limit. The forces and the last
 * pressure act first, as if there were no viscosity. What they would add is then the steady source
 * of viscous sub-steps, so that the balance holds however long the interval is. The sub-steps are
 * explicit while that is cheaper, and else implicit.
 *
 * A face is the mean of its cells, plus what its own kick exceeds theirs by. That excess acts only
 * for the time that viscosity allows (Rhie and Chow, 1983). */
#include <math.h>

#include "bodies/bodies.h"
#include "internal.h"
#include "sides/sides.h"
#include "stokes.h"
#include "viscosity.h"

/* Two explicit sub-steps, of shares a and 1 - a, are stable up to 1 / (2 a (1 - a)) times the limit
 * of one. At this many limits they still damp all but the stiffest ripple by a third. */
#define PAIR_REACH 3.3
#define PAIR_SAFETY 0.85
/* The share of the viscous pressure that is stable in 3D (Guermond, Minev and Shen, 2006). */
#define PRESSURE_SHARE (2.0 / 3)

/* These backward Euler steps are combined so that every decay exp(-z) is right within 2% of its
 * start. The combination is exact at two rates, besides 0 and infinity. */
enum { IMPLICIT_STEPS = 4 };
#define IMPLICIT_SHARE 0.2
static const double EXACT_AT[IMPLICIT_STEPS - 2] = {4, 14};
/* The first implicit step is repeated with a new apparent viscosity, until the flow changes less
 * than this. */
#define SETTLED 0.003
enum { MOST_REPEATS = 30 };

/* What the sub-steps work on. */
typedef struct {
    Mixture mixture;
    double interval, behind; /* the share of the interval that lies before the clock's time */
    bool updates_pressure;
    bool has_drift;
    void *drift[3], *spare[3];
} SubCycle;

FaceArgs face_args(const Solver *solver, Mixture mixture, double share) {
    const double rate = mixture.interval.wide * viscous_rate(solver);
    return (FaceArgs){.mixture = mixture,
                      .share = number(share),
                      .stiffness = number(rate * stencil_stiffness(solver)),
                      .unit = number(solver->domain.min_spacing)};
}

void interpolate_to_faces(Solver *solver, FaceArgs args) {
    for (int d = 0; d < dimensions(solver); d++) {
        if (args.kicked[d])
            exchange_halo(solver, args.kicked_cells[d], 1);
        if (args.cells[d])
            exchange_halo(solver, args.cells[d], 1);
    }
    on_cells(&solver->domain, KERNEL_faces_from_cells)->face = args;
}

static FaceArgs add_to_faces(Solver *solver, const SubCycle *kick, double share,
                             void *const cells[3]) {
    FaceArgs args = face_args(solver, kick->mixture, share);
    SET_THREE(args.base, solver->face_velocity);
    SET_THREE(args.out, solver->face_velocity);
    SET_THREE(args.cells, cells);
    interpolate_to_faces(solver, args);
    return args;
}

/* Leaves in the faces only their excess over the cells, and their drift if that is wanted. The
 * velocity ahead becomes all that the cells gain, and `drift`, which held the velocity that the
 * faces were made from, their drift. */
static void detach_faces(Solver *solver, const SubCycle *kick, double share, bool keeps_drift) {
    void *const *ahead = solver->velocity_ahead;
    FaceArgs args = face_args(solver, kick->mixture, share), separated = args;
    SET_THREE(separated.base, solver->face_velocity);
    SET_THREE(separated.cells, kick->drift);
    for (int d = 0; d < dimensions(solver); d++) {
        args.kicked[d] = separated.kicked[d] = kick->spare[d];
        args.kicked_cells[d] = separated.kicked_cells[d] = ahead[d];
        args.cells[d] = keeps_drift && kick->has_drift ? kick->drift[d] : NULL;
        args.out[d] = solver->face_velocity[d];
    }
    on_cells(&solver->domain, KERNEL_separate_kicks)->face = separated;
    add_vectors(solver, kick->drift, 1, kick->drift, -1, solver->velocity);
    interpolate_to_faces(solver, args);
    if (!kick->has_drift) {
        add_vectors(solver, ahead, 1, ahead, 1, kick->drift);
        add_vectors(solver, kick->drift, 0, ahead, 0, ahead);
    }
    bool has_law = false;
    for (int wall = 0; wall < WALL_COUNT; wall++)
        has_law |= has_wall_law(solver, wall);
    for (int d = 0; has_law && d < dimensions(solver); d++)
        fill_velocity(solver, solver->velocity[d], d, 1);
    drag_along_walls(solver, kick->mixture, kick->interval, solver->velocity, ahead, ahead);
}

/* The step takes the velocity at the clock's time from the line between `velocity` and the one
 * ahead. This is a sub-step's weight in the start of that line, from its weights in those two. */
static double weight_at_start(const SubCycle *kick, double at_time, double ahead) {
    return (at_time - kick->behind * ahead) / (1 - kick->behind);
}

static void explicit_step(Solver *solver, const SubCycle *kick, Number share, void *const from[3],
                          void *const to[3]) {
    Domain *domain = &solver->domain;
    for (int d = 0; d < dimensions(solver); d++)
        fill_velocity(solver, from[d], d, 1);
    follow_on_cells(domain, KERNEL_viscous_stress, 1)->viscosity =
        (ViscosityArgs){.mixture = kick->mixture,
                        .velocity = THREE(from),
                        .start = THREE(from),
                        .gain = THREE(solver->velocity_ahead),
                        .out = THREE(to),
                        .rate = multiple_of(domain, multiple_of(domain, share, kick->interval),
                                            viscous_rate(solver)),
                        .share = share};
}

/* The shares of the interval that the two sub-steps of each pair have. */
static void share_out(const Domain *domain, Number stiffness, int pairs, Number share[2]) {
    const Number reach =
        bounded(quotient_of(domain, stiffness, number(PAIR_SAFETY * pairs)), 2, INFINITY);
    const Number spread =
        root_of(domain, difference_of(domain, number(1), quotient_of(domain, number(2), reach)));
    const Number first = multiple_of(domain, difference_of(domain, number(1), spread), 0.5);
    share[0] = quotient_of(domain, first, number(pairs));
    share[1] = quotient_of(domain, difference_of(domain, number(1), first), number(pairs));
}

static void kick_explicitly(Solver *solver, const SubCycle *kick, Number stiffness) {
    void *const *velocity = solver->velocity, *const *ahead = solver->velocity_ahead;
    detach_faces(solver, kick, 1, true);
    const int pairs = (int)fmax(ceil(stiffness.wide / (PAIR_SAFETY * PAIR_REACH)), 1);
    const double now = kick->behind * pairs;
    Number share[2];
    share_out(&solver->domain, stiffness, pairs, share);
    double kept = weight_at_start(kick, fmax(1 - now, 0), 0);
    for (int k = 1; k <= pairs; k++) {
        void *const *to = k == pairs ? ahead : kick->drift;
        explicit_step(solver, kick, share[0], k == 1 ? velocity : kick->drift, kick->spare);
        explicit_step(solver, kick, share[1], kick->spare, to);
        const double weight = weight_at_start(kick, fmax(1 - fabs(now - k), 0), k == pairs);
        if (pairs > 1 && weight != 0) {
            add_vectors(solver, velocity, kept, velocity, weight, to);
            kept = 1;
        }
    }
    find_body_friction(solver, ahead, kick->interval);
    apply_loads_to_bodies(solver, kick->interval);
    FaceArgs args = add_to_faces(solver, kick, 1, ahead);
    args.potential = solver->pressure;
    args.adds = true;
    args.rate = number(PRESSURE_SHARE * viscous_rate(solver) * solver->domain.min_spacing);
    if (kick->updates_pressure)
        on_cells(&solver->domain, KERNEL_viscous_pressure)->face = args;
}

/* The weights of the implicit steps in the velocity at a share of the interval. Each step
 * multiplies a mode by r = 1 / (1 + IMPLICIT_SHARE z), so they are a polynomial's coefficients, and
 * come from Newton's divided differences. */
static void implicit_weights(double share, double weight[IMPLICIT_STEPS]) {
    double node[IMPLICIT_STEPS] = {1, 1}, value[IMPLICIT_STEPS] = {1, 1};
    for (int k = 2; k < IMPLICIT_STEPS; k++) {
        node[k] = share / (share + IMPLICIT_SHARE * EXACT_AT[k - 2]);
        value[k] = exp(-EXACT_AT[k - 2]) / node[k];
    }
    for (int order = 1; order < IMPLICIT_STEPS; order++)
        for (int k = IMPLICIT_STEPS - 1; k >= order; k--)
            value[k] = k == 1 ? share / IMPLICIT_SHARE - 1
                              : (value[k] - value[k - 1]) / (node[k] - node[k - order]);
    for (int k = IMPLICIT_STEPS - 1; k >= 0; k--) {
        weight[k] = value[k];
        for (int j = k; j < IMPLICIT_STEPS - 1; j++)
            weight[j] -= node[k] * weight[j + 1];
    }
}

static void first_implicit_step(Solver *solver, const SubCycle *kick, double pressure_share) {
    /* A thickening fluid moves only part of the way in a repeat, and magnifies what is left. */
    const double settled = SETTLED / pow(highest_power(&solver->settings), 3);
    for (int repeat = 0; solver->domain.status == STATUS_OK; repeat++) {
        tape_mode(&solver->domain, TAPE_PAUSED);
        stokes_prepare(solver);
        const double change = stokes_solve(solver, pressure_share);
        if (is_newtonian(&solver->settings) || (repeat > 0 && !(change > settled)) ||
            repeat == MOST_REPEATS)
            return;
        update_viscosity(solver, solver->stokes->solution.part, kick->interval, true);
        solver->stokes->first_residual = 0;
    }
}

/* These steps follow the velocity at each cell's own place, which a creeping flow keeps. So the
 * drift is a source of theirs, and is taken from the result. */
static void kick_implicitly(Solver *solver, const SubCycle *kick, double stiffness) {
    Stokes *stokes = solver->stokes;
    void *const *velocity = solver->velocity, *const *ahead = solver->velocity_ahead;
    void *const *solution = stokes->solution.part;
    const double drifted = kick->behind / (1 - kick->behind);
    stokes->mixture = kick->mixture;
    stokes->share = IMPLICIT_SHARE;
    stokes->stiffness = stiffness;
    stokes->first_residual = 0;
    detach_faces(solver, kick, IMPLICIT_SHARE, false);
    copy_vector(solver, stokes->drift, kick->drift);
    add_vectors(solver, stokes->start, 1, velocity, -drifted, stokes->drift);
    add_vectors(solver, stokes->gain, 1, ahead, 1 + drifted, stokes->drift);
    copy_vector(solver, solution, stokes->start);
    copy_vector(solver, stokes->before, stokes->start);
    begin_body_steps(solver);

    double at_end[IMPLICIT_STEPS], at_time[IMPLICIT_STEPS] = {0};
    implicit_weights(1, at_end);
    if (kick->behind > 0) {
        implicit_weights(kick->behind, at_time);
        add_vectors(solver, velocity, drifted, stokes->drift, 0, stokes->drift);
    }
    for (int k = 0; k < IMPLICIT_STEPS; k++) {
        /* A change of the pressure acts in this step and in those after it. */
        double acts = 0;
        for (int j = k; kick->updates_pressure && j < IMPLICIT_STEPS; j++)
            acts += IMPLICIT_SHARE * (j - k + 1) * at_end[j];
        if (k == 0)
            first_implicit_step(solver, kick, acts);
        else
            stokes_solve(solver, acts);
        add_vectors(solver, ahead, k > 0, ahead, at_end[k], solution);
        if (kick->behind > 0)
            add_vectors(solver, velocity, 1, velocity, weight_at_start(kick, at_time[k], at_end[k]),
                        solution);
        note_body_step(solver, k, at_end[k], weight_at_start(kick, at_time[k], at_end[k]),
                       kick->behind > 0);
        /* After the first step what is stiff has settled, and the rest goes on as it did. */
        const double trend = k > 0;
        add_vectors(solver, stokes->kicked, 1 + trend, solution, -trend, stokes->start);
        copy_vector(solver, stokes->start, solution);
        copy_vector(solver, solution, stokes->kicked);
    }
    end_body_steps(solver);
    add_to_faces(solver, kick, IMPLICIT_SHARE, ahead);
    if (kick->behind > 0)
        measure_flow_change(solver, kick->interval, stokes->before, ahead);
    add_vectors(solver, ahead, 1, ahead, -1, stokes->drift);
}

/* With a viscosity that lags by a step, a fluid of power 2 or more is unstable. */
static double most_explicit(const Solver *solver) {
    return highest_power(&solver->settings) < 2 ? MOST_EXPLICIT : PAIR_SAFETY * PAIR_REACH;
}

double longest_explicit_step(const Solver *solver) {
    return (1 - LEAD_SLACK) * most_explicit(solver) / fluid_stiffness(solver);
}

void reserve_stokes(Solver *solver, double interval) {
    if (solver->stokes || !(interval * fluid_stiffness(solver) > most_explicit(solver)))
        return;
    solver->stokes = solver->idle_stokes;
    if (!solver->stokes)
        create_stokes(solver);
}

void sub_cycle(Solver *solver, const Kick *whole) {
    begin_stage(solver, STAGE_viscosity);
    SubCycle kick = {.mixture = mixture_with_drag(solver, whole->interval),
                     .interval = whole->interval,
                     .behind = whole->behind,
                     .updates_pressure = whole->updates_pressure,
                     .drift = THREE(whole->for_faces),
                     .has_drift = whole->for_cells[0] != whole->for_faces[0]};
    find_shear_free_sides(solver, &kick.mixture);
    Scratch scratch = whole->scratch;
    scratch_take_vector(&scratch, kick.spare);
    if (solver->domain.status != STATUS_OK)
        return;
    if (solver->stokes && whole->stiffness.wide > most_explicit(solver))
        kick_implicitly(solver, &kick, whole->stiffness.wide);
    else
        kick_explicitly(solver, &kick, whole->stiffness);
}
