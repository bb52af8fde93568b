/* Plans a step. The fraction lives at whole steps and the velocity half a step ahead, so
 * the velocity advances by the mean of this step and the next. */
#include <math.h>

#include "internal.h"
#include "step.h"

#define GROWTH 1.2

/* A remainder within this share of a whole number of steps is that number. */
#define LANDING_SLACK 1e-9

/* Advection is extrapolated over the lead, which is therefore at most this many steps. */
#define LONGEST_LEAD 2.0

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
    plan.planned = solver->settings.dt > 0 ? natural : fmin(stable_step(solver), GROWTH * natural);
    /* The lead is taken for the likeliest next step. With no target in view, that is this one. */
    double next =
        landing_step(plan.planned, plan.lands ? following - target : remaining - plan.step, noise);
    if (plan.lands && !isfinite(following))
        next = fmin(next, plan.step);
    plan.lead = fmin(next / 2, LONGEST_LEAD * plan.step);
    plan.takes_lead = fabs(2 * clock->lead - plan.step) > LEAD_SLACK * plan.step;
    plan.interval = plan.step + plan.lead - (plan.takes_lead ? plan.step / 2 : clock->lead);
    plan.next_dt = fmax(plan.interval, plan.planned);
    return plan;
}

void solver_check_fixed_step(Solver *solver) {
    const double dt = solver->settings.dt;
    EACH_PHYSICS(piece, solver) {
        if (!(dt > 0 && piece->limit))
            continue;
        const Limit limit = piece->limit(solver);
        if (dt > limit.unstable)
            refuse_fixed_step(solver, limit.cause ? limit.cause : piece->cause,
                              stable_step(solver));
    }
}
