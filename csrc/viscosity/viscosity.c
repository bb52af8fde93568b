/* The full viscous stress: rho du/dt = div(mu (grad u + grad u^T)). It is explicit while that is
 * stable. A longer kick is sub-cycled (sub_cycling.c), so viscosity sets no limit on the step. */
#include <float.h>
#include <math.h>

#include "bodies/bodies.h"
#include "internal.h"
#include "sides/sides.h"
#include "stokes.h"
#include "viscosity.h"

/* The share of the explicit limit that a step may use. */
#define VISCOUS_SAFETY 0.85
/* No cell is stiffer than this many times the stiffer fluid by itself. */
#define MOST_MIXED_STIFFNESS 4

double stencil_stiffness(const Solver *solver) {
    double total = 0, largest = 0;
    for (int d = 0; d < dimensions(solver); d++) {
        const double both = 2 * pow(inverse_aspect(&solver->domain, d), 2);
        total += both;
        largest = fmax(largest, both);
    }
    return total + largest;
}

static Number tracked_stiffness(const Solver *solver) {
    const Domain *domain = &solver->domain;
    const Settings *s = &solver->settings;
    if (solver->has_viscosity_field)
        return number(INFINITY);
    const bool is_liquid =
        s->liquid_viscosity / s->liquid_density > s->gas_viscosity / s->gas_density;
    const Number diffusivity = quotient_of(
        domain, load_tracked(domain, is_liquid ? &s->liquid_viscosity : &s->gas_viscosity),
        load_tracked(domain, is_liquid ? &s->liquid_density : &s->gas_density));
    return multiple_of(domain, diffusivity,
                       stencil_stiffness(solver) / pow(domain->min_spacing, 2));
}

double fluid_stiffness(const Solver *solver) { return tracked_stiffness(solver).wide; }

/* Centring by a share s shortens the stable step by 1 + s. So it fades out towards the explicit
 * limit, where the step goes as h^2 and its error is of second order anyway. */
Number viscous_centring(const Solver *solver, double interval) {
    const Domain *domain = &solver->domain;
    const Number limits =
        multiple_of(domain, load_tracked(domain, &solver->clock.stiffness), interval);
    const Number room = quotient_of(domain, number(VISCOUS_SAFETY), limits);
    return bounded(with_derivative_of(room, room.wide - 1), 0, 1);
}

/* One over the explicit limit, without the hoop stress and with it. */
static TrackedTotals measure_stiffness(Solver *solver, Mixture mixture) {
    on_cells(&solver->domain, KERNEL_viscous_stiffness)->viscosity =
        (ViscosityArgs){.mixture = mixture, .rate = number(1)};
    TrackedTotals totals = tracked_totals(&solver->domain);
    for (int k = 0; k < 2; k++)
        totals.largest[k] = multiple_of(&solver->domain, totals.largest[k],
                                        viscous_rate(solver) * highest_power(&solver->settings));
    return totals;
}

/* How many explicit limits the interval spans, or 0 if one explicit step will do. Sets the clock's
 * stiffness. */
static Number sub_cycled_stiffness(Solver *solver, double interval, const ViscosityArgs *args) {
    const Domain *domain = &solver->domain;
    Clock *clock = &solver->clock;
    store_tracked(domain, &clock->stiffness,
                  multiple_of(domain, tracked_stiffness(solver), MOST_MIXED_STIFFNESS));
    if (viscous_centring(solver, interval).wide == 1)
        return number(0);
    update_viscosity(solver, args->velocity, interval, false);
    TrackedTotals stiffness = measure_stiffness(solver, mixture_of(solver));
    store_tracked(domain, &clock->stiffness, stiffness.largest[0]);
    if (!(clock->stiffness * interval * (2 - args->lag.wide) > 1))
        return number(0);
    if (solver->absorption) {
        /* The kick's quadratic drag is not known yet, and can only make a cell less stiff. */
        Mixture mixture = mixture_with_drag(solver, interval);
        mixture.absorption = solver->absorption;
        stiffness = measure_stiffness(solver, mixture);
    }
    return bounded(multiple_of(domain, stiffness.largest[1], interval), DBL_MIN, INFINITY);
}

/* Takes a vector for the faces, which serves the cells too if args has no `out`. */
static void apply_stress(Solver *solver, Kick *kick, double interval, ViscosityArgs args) {
    void **for_faces = args.out[0] ? args.centred : args.out;
    scratch_take_vector(&kick->scratch, for_faces);
    for (int d = 0; interval > 0 && d < dimensions(solver); d++)
        fill_velocity(solver, args.velocity[d], d, 1);
    args.mixture = mixture_of(solver);
    args.rate = number(interval * viscous_rate(solver));
    if (interval > 0)
        follow_on_cells(&solver->domain, KERNEL_viscous_stress, 1)->viscosity = args;
    else
        on_cells(&solver->domain, KERNEL_viscous_stress)->viscosity = args;
    if (interval > 0)
        drag_along_walls(solver, args.mixture, interval, args.velocity, args.out, for_faces);
    for (int d = 0; d < dimensions(solver); d++)
        exchange_halo(solver, for_faces[d], 1);
    SET_THREE(kick->for_cells, args.out);
    SET_THREE(kick->for_faces, for_faces);
}

/* The kick starts from `velocity`. Without a drift the result goes to scratch. */
static ViscosityArgs stress_args(const Solver *solver, const Drift *drift) {
    void *const *stressed = drift->centring.wide > 0 ? solver->face_velocity : solver->velocity;
    ViscosityArgs args = {.velocity = THREE(stressed),
                          .start = THREE(solver->velocity),
                          .drift = number(drift->share),
                          .lag = difference_of(&solver->domain, number(1), drift->centring)};
    if (drift->is_advected)
        SET_THREE(args.out, solver->velocity_ahead);
    return args;
}

static void before_forces(Solver *solver, Kick *kick) {
    const ViscosityArgs args = stress_args(solver, &kick->drift);
    const bool acts = kick->interval > 0 && !kick->is_at_rest;
    kick->stiffness = acts ? sub_cycled_stiffness(solver, kick->interval, &args) : number(0);
    const bool is_sub_cycled = kick->stiffness.wide > 0;
    apply_wall_laws(solver);
    apply_stress(solver, kick, acts && !is_sub_cycled ? kick->interval : 0, args);
    if (kick->interval > 0 && !is_sub_cycled)
        find_body_friction(solver, kick->for_cells, kick->interval);
}

static void before_projection(Solver *solver, Kick *kick) {
    if (kick->stiffness.wide > 0)
        sub_cycle(solver, kick);
}

static void before_drift(Solver *solver, double trend) {
    (void)trend;
    lengthen_creeping_step(solver);
}

static void allocate(Solver *solver) {
    describe_rheology(solver);
    if (solver->settings.dt > 0 || isfinite(forced_step(solver)))
        reserve_stokes(solver, solver->settings.dt > 0 ? solver->settings.dt : stable_step(solver));
}

const Physics viscosity_physics = {
    .open = allocate,
    .restore = allocate_body_unknowns,
    .reserve = reserve_stokes,
    .before_drift = before_drift,
    .before_forces = before_forces,
    .before_projection = before_projection,
};
