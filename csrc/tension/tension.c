/* Surface tension: the continuum surface force (CSF) sigma kappa grad(C) of Brackbill, Kothe and
 * Zemach (1992). It acts on faces, where the pressure can balance it exactly (Francois et al.,
 * 2006). curvature.c finds kappa. */
#include <math.h>

#include "internal.h"
#include "viscosity/viscosity.h"

/* In steps of Brackbill's: without viscosity, and with any. A drop at rest begins to shake
 * from 2.25 in 3D and on an axisymmetric grid, and above 2.5 on a planar grid. */
#define INVISCID_STEP 1.4
#define LONGEST_STEP 1.8
#define LONGEST_PLANAR_STEP 2.2
/* A stream raises the frequency of the waves that it carries, and at this CFL number leaves no
 * room for more than Brackbill's step. */
#define FASTEST_STREAM 0.7
/* Viscous sub-steps feel the last step's Laplace pressure, which lags a moving interface and stirs
 * a light gas. With them the step is at most this times the root of the densities' ratio. */
#define WITH_SUB_STEPS 8.0
/* The share of viscosity's explicit limit that needs no sub-steps, since the cells of an interface
 * shorten that limit. */
#define WITHOUT_SUB_STEPS 0.6
/* A fixed step may be this many of Brackbill's, or this many times the adaptive one. */
#define FIXED_STEP 1.5
#define FIXED_STEP_MARGIN 1.15

static int halo(const Settings *s, const Subdomain *grid) {
    return s->surface_tension > 0 ? (int)fmax(COLUMN_REACH, wetting_reach(grid)) : 0;
}

static void allocate(Solver *solver) {
    if (!(solver->settings.surface_tension > 0))
        return;
    describe_wetting(solver);
    /* A domain that only counts its bytes gives no memory. */
    Tension counted;
    solver->tension = domain_allocate_host(&solver->domain, sizeof counted);
    create_regions(&solver->domain, solver->tension ? &solver->tension->regions : &counted.regions);
}

static void restore(Solver *solver) {
    if (solver->settings.surface_tension > 0)
        find_staircase(solver, solver->scratch);
}

static void push(Solver *solver, ForceArgs *args, Scratch *scratch) {
    (void)scratch;
    const Domain *domain = &solver->domain;
    args->tension = quotient_of(domain, load_tracked(domain, &solver->settings.surface_tension),
                                number(domain->min_spacing));
}

/* Brackbill's step resolves the shortest capillary wave. The grid holds that more weakly than a
 * fluid would, and viscosity damps it (Galusinski and Vigneaux, 2008). The tip of a thin wedge is
 * stiffer, and needs Brackbill's step. */
static double damped_wave_step(const Solver *solver, double brackbill) {
    const Settings *s = &solver->settings;
    if (s->method->is_diffuse || has_thin_wedges(solver))
        return brackbill;
    const double damping =
        guaranteed_viscosity(solver) * solver->domain.min_spacing / s->surface_tension / 2;
    return damping + hypot(damping, INVISCID_STEP * brackbill);
}

static bool is_planar(const Solver *solver) {
    const bool is_slab =
        solver->domain.is_flat[0] || solver->domain.is_flat[1] || solver->domain.is_flat[2];
    return (dimensions(solver) == 2 && !solver->settings.axisymmetric) || is_slab;
}

/* As much of a stable step as keeps viscosity exact, and explicit if it is at Brackbill's step. */
static double worthwhile_step(const Solver *solver, double brackbill, double stable) {
    const Settings *s = &solver->settings;
    const double ratio =
        fmin(s->gas_density / s->liquid_density, s->liquid_density / s->gas_density);
    const double exact =
        fmax(WITHOUT_SUB_STEPS / fluid_stiffness(solver), WITH_SUB_STEPS * sqrt(ratio) * brackbill);
    const double cheap = longest_explicit_step(solver);
    return fmin(fmin(stable, fmax(exact, brackbill)), cheap >= brackbill ? cheap : INFINITY);
}

static Limit limit(const Solver *solver) {
    const Settings *s = &solver->settings;
    if (!(s->surface_tension > 0))
        return NO_LIMIT;
    const double h = solver->domain.min_spacing,
                 inertia = (s->liquid_density + s->gas_density) * h * h * h;
    const double brackbill = sqrt(inertia / (4 * M_PI * s->surface_tension));
    const double damped = damped_wave_step(solver, brackbill);
    const double longest =
        fmin(damped, (is_planar(solver) ? LONGEST_PLANAR_STEP : LONGEST_STEP) * brackbill);
    const double carried = 1 / hypot(1 / damped, solver->clock.speed / FASTEST_STREAM);
    const double kept = worthwhile_step(solver, brackbill, longest);
    const double step = fmin(kept, fmax(carried, brackbill));
    const Limit waves = {.step = step,
                         .kept = kept,
                         .unstable = fmax(FIXED_STEP * brackbill, FIXED_STEP_MARGIN * longest)};
    return with_creeping_limit(solver, waves, s->surface_tension / h);
}

const Physics tension_physics = {
    .halo = halo,
    .open = allocate,
    .restore = restore,
    .push = push,
    .limit = limit,
    .pace = PACE_FORCE,
    .name = "capillary",
    .cause = "surface tension",
};
