/* Gravity: the force rho g, in the form that a pressure can balance on any level surface
 * (gravity_kernels.h, and "Gravity" in docs/method.md). With hold_weight, -mean(rho) g acts too
 * along periodic axes. */
#include <math.h>

#include "bodies/bodies.h"
#include "internal.h"
#include "sides/sides.h"
#include "viscosity/viscosity.h"

/* A creeping flow takes this many steps in viscosity / (rho g depth). No ripple on a layer of that
 * depth then decays by more than 6% in one. */
#define CREEP_STEPS 4
/* A step that was planned under a weaker force stands, up to this many times its limit. */
#define UNSTEADY_SLACK 1.3

static LevelArgs cut_level(Solver *solver, Scratch *scratch) {
    Domain *domain = &solver->domain;
    const Settings *s = &solver->settings;
    Number rise[3] = {{0}}, fall = number(0);
    for (int d = 0; d < dimensions(solver); d++) {
        if (!solver->domain.is_flat[d])
            rise[d] = multiple_of(domain, load_tracked(domain, &s->gravity[d]),
                                  -spacing_along(&domain->grid, d));
        fall = sum_of(domain, fall, magnitude_of(domain, rise[d]));
    }
    fall = with_derivative_of(fall,
                              fall.wide + largest_frame_acceleration(solver) * domain->min_spacing);
    const Number head = product_of(domain, density_jump(solver), fall);
    LevelArgs args = {.frame = frame_acceleration_of(solver, true)};
    if (fall.wide == 0 || !may_be_nonzero(head))
        return args;
    args.fraction = solver->fraction;
    args.facing = scratch_take(scratch);
    args.height = scratch_take(scratch);
    args.head = head;
    for (int d = 0; d < dimensions(solver); d++)
        args.rise[d] = quotient_of(domain, rise[d], fall);
    args.rise_for = spacing_over(domain, -fall.wide);
    domain_launch(domain, KERNEL_level_cut, &domain->layout, cells_and_neighbours(solver))->level =
        args;
    return args;
}

static void measure_volume(Solver *solver) {
    if (solver->settings.hold_weight)
        solver->fluid_volume = sum_open_shares(&solver->domain, true);
}

/* Free bodies count, since they would fall too. */
static Number mean_density(Solver *solver) {
    const Domain *domain = &solver->domain;
    if (bodies_move(solver))
        measure_volume(solver);
    const Number share = reproducible_number(
        domain, quotient_of(domain, liquid_volume(solver), number(solver->fluid_volume)));
    const Number of_fluids = sum_of(domain, load_tracked(domain, &solver->settings.gas_density),
                                    product_of(domain, density_jump(solver), share));
    if (!solver->bodies)
        return of_fluids;
    double volume = solver->fluid_volume * cell_volume(&solver->domain);
    Number mass = multiple_of(domain, of_fluids, volume);
    EACH_BODY_FROM(body, solver->bodies, solver->bodies->first_free) {
        volume += body->volume;
        mass = with_derivative_of(mass, mass.wide + body->mass);
    }
    return quotient_of(domain, mass, number(volume));
}

static void push(Solver *solver, ForceArgs *args, Scratch *scratch) {
    const Domain *domain = &solver->domain;
    const Settings *s = &solver->settings;
    const Number held = s->hold_weight ? mean_density(solver) : number(0);
    args->level = cut_level(solver, scratch);
    /* The paper's method moves its traces. */
    args->drops_traces = !s->method->is_diffuse;
    for (int d = 0; d < dimensions(solver); d++) {
        args->gravity[d] = load_tracked(domain, &s->gravity[d]);
        if (is_periodic(domain, d))
            args->uniform_force[d] = difference_of(domain, args->uniform_force[d],
                                                   product_of(domain, held, args->gravity[d]));
    }
}

/* The step is a share of sqrt(h / g). The body force, the open sides' pressures and a rotation
 * count as more gravity. */
Limit gravity_limit(const Solver *solver) {
    const Settings *s = &solver->settings;
    const double other = solver->clock.forced_acceleration + open_side_acceleration(solver) +
                         largest_frame_acceleration(solver);
    double g = 0, head = 0;
    for (int d = 0; d < dimensions(solver); d++) {
        const Subdomain *grid = &solver->domain.grid;
        g = hypot(g, solver->domain.is_flat[d] ? 0 : s->gravity[d]);
        if (!solver->domain.is_flat[d])
            head += (fabs(s->gravity[d]) + other) * (double)grid->whole[d] * spacing_along(grid, d);
    }
    g += other;
    const double share = s->method->gravity_step;
    const double fall_time = sqrt(solver->domain.min_spacing / g);
    const bool is_steady = !solver->frame && !solver->patches;
    const Limit waves = {.step = share * fall_time,
                         .kept = (is_steady ? 1 : UNSTEADY_SLACK) * share * fall_time,
                         .unstable = fall_time};
    Limit limit = with_creeping_limit(solver, waves,
                                      CREEP_STEPS * fmax(s->liquid_density, s->gas_density) * head);
    limit.cause = solver->clock.forced_acceleration > 0 ? "gravity and the body force" : NULL;
    return limit;
}

const Physics gravity_physics = {
    .restore = measure_volume,
    .push = push,
    .limit = gravity_limit,
    .pace = PACE_FORCE,
    .name = "gravity",
    .cause = "gravity",
};
