/* A flow that viscosity slows may take steps far longer than its waves would allow without it
 * (Galusinski and Vigneaux, 2008). Some motions escape viscosity, such as a thread's swing. So such
 * steps last only while the velocity changes little from one to the next. */
#include <math.h>

#include "internal.h"
#include "viscosity.h"

/* In a step, the flow may change by this share of itself, and by this many cells. */
#define MOST_CHANGE 0.05
#define NEGLIGIBLE_CELLS 1e-4
/* The CFL number of a creeping step. At twice this, a spinning drop of syrup loses 1% of its spin
 * in half a radian. */
#define CREEP_COURANT 0.3
/* An implicit step costs about as much as this many explicit ones. */
#define IMPLICIT_COST 16
/* After explicit steps, which do not measure the change, a long one is tried again this slowly. */
#define RECOVERY 1.01

/* An apparent viscosity may fall without warning, and takes some steps to settle. */
double guaranteed_viscosity(const Solver *solver) {
    const Settings *s = &solver->settings;
    return is_newtonian(s) ? fmin(s->liquid_viscosity, s->liquid_max_viscosity) +
                                 fmin(s->gas_viscosity, s->gas_max_viscosity)
                           : 0;
}

Limit with_creeping_limit(const Solver *solver, Limit inertial, double stress) {
    const Settings *s = &solver->settings;
    const double viscosity = guaranteed_viscosity(solver);
    if (viscosity == 0)
        return inertial;
    const double stiffness =
        stencil_stiffness(solver) * viscosity /
        (fmax(s->liquid_density, s->gas_density) * pow(solver->domain.min_spacing, 2));
    const double longest = viscosity / stress, steady = solver->clock.steady_step;
    const double step =
        fmin(steady > 0 ? fmin(longest, steady) : longest, CREEP_COURANT / solver->clock.speed);
    const bool pays =
        inertial.step * stiffness > MOST_EXPLICIT || step > IMPLICIT_COST * inertial.step;
    if (!(pays && step > inertial.step && step * stiffness > MOST_EXPLICIT))
        return inertial;
    return (Limit){.step = step, .kept = step, .unstable = fmax(longest, inertial.unstable)};
}

void measure_flow_change(Solver *solver, double interval, void *const before[3],
                         void *const after[3]) {
    const Settings *s = &solver->settings;
    on_cells(&solver->domain, KERNEL_compare_momenta)->viscosity = (ViscosityArgs){
        .mixture = mixture_of(solver), .start = THREE(before), .velocity = THREE(after)};
    const Totals totals = domain_totals(&solver->domain);
    const double negligible =
        NEGLIGIBLE_CELLS * fmax(s->liquid_density, s->gas_density) * solver->domain.min_spacing;
    const double change = totals.largest[0], size = totals.largest[1];
    /* The change grows as the step, and the distance that it makes as the square. */
    const double growth = fmax(MOST_CHANGE * size / change, sqrt(negligible / (change * interval)));
    solver->clock.steady_step = isfinite(growth) ? interval * reproducible(growth) : 0;
}

void lengthen_creeping_step(Solver *solver) { solver->clock.steady_step *= RECOVERY; }
