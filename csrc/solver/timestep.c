/* The length of a step. The fraction lives at whole steps and the velocity half a step ahead, so
 * the velocity advances by the mean of this step and the next. */
#include <math.h>

#include "stages.h"

#define GROWTH 1.2
/* A planned step stands until its Courant number is this many times the target, */
#define COURANT_SLACK 1.5
/* or this, the highest at which the column was run. */
#define HIGHEST_COURANT 0.95
/* Of sqrt(h / g): resolves the shortest gravity wave. */
#define GRAVITY_STEP 0.35
/* Of the explicit limit. */
#define VISCOUS_SAFETY 0.85
/* A remainder within this share of a whole number of steps is that number. */
#define LANDING_SLACK 1e-9
/* A lead within this share of half the step is kept. */
#define LEAD_SLACK 0.02
/* Advection is extrapolated over the lead, which is therefore at most this many steps. */
#define LONGEST_LEAD 2.0
/* When nothing moves and nothing could make it, any step is exact. */
#define IDLE_STEP 1.0

Limits solver_limits(const Solver *solver) {
    const Settings *s = &solver->settings;
    const double h = solver->domain.unit;
    const double g = hypot(hypot(s->gravity[0], s->gravity[1]), s->gravity[2]) +
                     solver->clock.forced_acceleration;
    const double inertia = (s->liquid_density + s->gas_density) * h * h * h;
    return (Limits){
        .advection = s->courant / solver->clock.speed,
        .gravity = (is_compressive(solver) ? s->courant / 2 : GRAVITY_STEP) * sqrt(h / g),
        /* Brackbill, Kothe and Zemach (1992) */
        .capillary = sqrt(inertia / (4 * M_PI * s->surface_tension)),
        .viscous = VISCOUS_SAFETY / solver->clock.stiffness,
    };
}

double stable_step(const Solver *solver) {
    const Limits limits = solver_limits(solver);
    const double step =
        fmin(fmin(limits.advection, limits.gravity), fmin(limits.capillary, limits.viscous));
    return isfinite(step) ? step : IDLE_STEP;
}

/* A fixed step is allowed up to the point of instability, without the adaptive one's margins. */
void solver_check_fixed_step(Solver *solver) {
    const Settings *s = &solver->settings;
    const Limits limits = solver_limits(solver);
    const struct {
        const char *cause;
        double longest;
    } bounds[] = {
        {"the flow's speed", 1 / solver->clock.speed},
        {"gravity", limits.gravity / (is_compressive(solver) ? s->courant / 2 : GRAVITY_STEP)},
        {"surface tension", 1.5 * limits.capillary},
        {"viscosity", 1.5 * limits.viscous},
    };
    for (size_t k = 0; k < sizeof bounds / sizeof *bounds; k++)
        if (s->fixed_step > bounds[k].longest)
            domain_fail(&solver->domain, STATUS_REFUSED,
                        "dt = %.3g s is unstable for %s; a safe dt is %.3g s at present, or leave "
                        "dt out for an adaptive step",
                        s->fixed_step, bounds[k].cause, stable_step(solver));
}

double natural_step(const Solver *solver) {
    const Settings *s = &solver->settings;
    if (s->fixed_step > 0)
        return s->fixed_step;
    if (solver->clock.planned == 0)
        return stable_step(solver);
    const double courant = fmax(fmin(COURANT_SLACK * s->courant, HIGHEST_COURANT), s->courant);
    /* The other limits move slowly, unless an edit or a body force has moved them. */
    const Limits limits = solver_limits(solver);
    return fmin(fmin(solver->clock.planned, courant / solver->clock.speed),
                fmin(limits.gravity, limits.viscous / VISCOUS_SAFETY));
}

/* Centring by a share s shortens the stable step by 1 + s. So it fades out towards the viscous
 * limit, where the step goes as h^2 and its error is of second order anyway. */
double viscous_centring(const Solver *solver, double interval) {
    return fmin(fmax(solver_limits(solver).viscous / interval - 1, 0), 1);
}

/* `noise` is how exactly the clock can tell the remainder. */
static double landing_step(double step, double remaining, double noise) {
    if (!isfinite(remaining))
        return step;
    return remaining / fmax(ceil((remaining - fmin(noise, step / 16)) / step - LANDING_SLACK), 1);
}

Plan plan_step(const Solver *solver, double target, double following) {
    const Clock *clock = &solver->clock;
    const double natural = natural_step(solver), remaining = target - clock->time;
    const double noise = 4 * (nextafter(fabs(target), INFINITY) - fabs(target));
    Plan plan = {.step = landing_step(natural, remaining, noise)};
    plan.lands = plan.step >= remaining;
    plan.planned =
        solver->settings.fixed_step > 0 ? natural : fmin(stable_step(solver), GROWTH * natural);
    /* The lead is taken for the likeliest next step. With no target in view, that is this one. */
    double next =
        landing_step(plan.planned, plan.lands ? following - target : remaining - plan.step, noise);
    if (plan.lands && !isfinite(following))
        next = fmin(next, plan.step);
    plan.lead = fmin(next / 2, LONGEST_LEAD * plan.step);
    plan.takes_lead = fabs(2 * clock->lead - plan.step) > LEAD_SLACK * plan.step;
    plan.interval = plan.step + plan.lead - (plan.takes_lead ? plan.step / 2 : clock->lead);
    plan.horizon = fmax(plan.interval, plan.planned);
    return plan;
}
