/* Advection: dC/dt + div(u C) = 0, and the like for momentum. It is explicit, so the flow may cross
 * only a part of a cell in a step: the CFL limit (Courant, Friedrichs and Lewy, 1928). */
#include <math.h>

#include "internal.h"
#include "sides/sides.h"

/* A planned step stands until its CFL number is this many times the target. */
#define COURANT_SLACK 1.5
/* It never exceeds this CFL number, the highest at which the dam break was tested. */
#define HIGHEST_COURANT 0.95
/* The stabiliser divides by a field's change over a cell, plus these: for a velocity as a CFL
 * number, and for any other field. */
#define LEAST_COURANT_SLOPE 1e-12
#define LEAST_SLOPE 1e-30

/* The factor on the residual in the Petrov-Galerkin diffusivity k_abs of Chen et al. */
static double stabiliser_strength(int order) { return 2.0 / (8 << order); }

/* `axis` is that of a velocity's component. It is -1 for a scalar, which has a zero gradient. */
static void fill_ghosts(Solver *solver, void *field, int axis, int width, bool is_moving) {
    if (axis < 0)
        fill_zero_gradient(solver, field, width);
    else
        fill_advected_velocity(solver, field, axis, width, is_moving);
}

void advect(Solver *solver, const Transport *transport, void *const carrier[3], int axis,
            void *spare, MomentumArgs args) {
    Domain *domain = &solver->domain;
    const int order = solver->settings.order, reach = order < 2 ? 2 : order;
    Scratch scratch = transport->scratch;
    void *advection = scratch_take(&scratch), *half_step = scratch_take(&scratch);
    void *diffusivity = scratch_take(&scratch);
    const OverSpacing courant = over_spacing(domain, transport->step);
    fill_ghosts(solver, args.component, axis, order, true);
    on_cells(domain, KERNEL_face_advection)->advection =
        (AdvectionArgs){.component = args.component,
                        .carrier = THREE(carrier),
                        .advection = advection,
                        .slope = diffusivity,
                        .courant = courant};
    fill_ghosts(solver, advection, axis, order, false);
    void *smoothed_x = domain->backend->host_memory ? spare : NULL;
    if (smoothed_x)
        filter_rows(solver, advection, domain->model.mass, smoothed_x, NULL);
    const double floor =
        axis < 0 ? LEAST_SLOPE : LEAST_COURANT_SLOPE * domain->min_spacing / transport->step;
    follow_on_cells(domain, KERNEL_face_stabiliser, order)->stabiliser =
        (StabiliserArgs){.component = args.component,
                         .smoothed_x = smoothed_x,
                         .carrier = THREE(carrier),
                         .advection = advection,
                         .half_step = half_step,
                         .diffusivity = diffusivity,
                         .courant = courant,
                         .strength = number(stabiliser_strength(order)),
                         .floor = number(floor)};
    fill_ghosts(solver, half_step, axis, reach, true);
    fill_zero_gradient(solver, diffusivity, 1);
    args.half_step = half_step;
    args.diffusivity = diffusivity;
    args.fraction = transport->fraction;
    SET_THREE(args.mass_flux, transport->mass_flux);
    args.enters_as_zero = axis < 0;
    if (axis >= 0)
        args.speed = only_along(spacing_over(domain, transport->step), axis);
    follow_on_cells(domain, KERNEL_carry_momentum, reach)->momentum = args;
}

static double highest_courant(const Settings *s) {
    return s->dt > 0 ? 1 : fmax(fmin(COURANT_SLACK * s->courant, HIGHEST_COURANT), s->courant);
}

/* A flow that accelerates gains speed in proportion to the step, so its CFL number goes as the
 * square of the step. */
static double shorter_step(const Solver *solver, double step) {
    const double courant = solver->clock.speed * step;
    return courant > highest_courant(&solver->settings)
               ? step * sqrt(solver->settings.courant / courant)
               : 0;
}

/* A planned step also allows for the speed that the flow is about to gain, as it just did, or from
 * the sides. */
static Limit limit(const Solver *solver) {
    const Subdomain *grid = &solver->domain.grid;
    double speed = fmax(solver->clock.speed + solver->clock.speed_rise, patch_speed(solver));
    for (int d = 0; d < dimensions(solver); d++) {
        for (int side = 0; side < 2; side++) {
            double own = 0;
            for (int e = 0; e < dimensions(solver); e++)
                own += solver->domain.is_flat[e]
                           ? 0
                           : fabs(grid->side[d][side].velocity[e]) / spacing_along(grid, e);
            speed = fmax(speed, own);
        }
    }
    return (Limit){.step = solver->settings.courant / speed,
                   .kept = highest_courant(&solver->settings) / solver->clock.speed,
                   .unstable = 1 / solver->clock.speed};
}

const Physics advection_physics = {
    .limit = limit,
    .shorter_step = shorter_step,
    .pace = PACE_MOTION,
    .name = "advection",
    .cause = "the flow's speed",
};
