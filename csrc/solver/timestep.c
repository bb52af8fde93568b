/* The length of a step. The fraction lives at whole steps and the velocity half a step ahead, so
 * the velocity advances by the mean of this step and the next. */
#include <math.h>

#include "timestep.h"

#define GROWTH 1.2
/* A remainder within this share of a whole number of steps is that number. */
#define LANDING_SLACK 1e-9
/* Advection is extrapolated over the lead, which is therefore at most this many steps. */
#define LONGEST_LEAD 2.0
/* The tolerance holds over at least this share of the flow's own step, but over no more steps than
 * float32 has range for. */
#define LEAST_HORIZON 0.1
#define MOST_STRETCH 1e9
/* When nothing moves and nothing could make it, any step is exact. */
#define IDLE_STEP 1.0
/* A planned step stands until it is this many times a limit that was found by trial. */
#define FOUND_SLACK 1.5

static Limit least(const Solver *solver, int paces) {
    Limit least = {INFINITY, INFINITY, INFINITY};
    EACH_PHYSICS(piece) {
        if (!piece->limit || !(piece->pace & paces))
            continue;
        const Limit own = piece->limit(solver);
        least.step = fmin(least.step, own.step);
        least.kept = fmin(least.kept, own.kept);
    }
    return least;
}

double or_idle(double step) { return isfinite(step) ? step : IDLE_STEP; }

static double longest_step(const Solver *solver) {
    return fmin(solver->settings.max_dt, solver->step_cap);
}

double forced_step(const Solver *solver) { return least(solver, PACE_FORCE).step; }

double resting_step(const Solver *solver) { return or_idle(forced_step(solver)); }

double stable_step(const Solver *solver) {
    return or_idle(fmin(least(solver, PACE_ANY).step, longest_step(solver)));
}

double step_of_flow(const Solver *solver) {
    double step = longest_step(solver);
    EACH_PHYSICS(piece)
        if (piece->limit && piece->pace && !piece->is_found)
            step = fmin(step, piece->limit(solver).step);
    return solver->settings.dt > 0 ? solver->settings.dt : step;
}

Limit limit_for_rate(double rate) {
    return (Limit){.step = 1 / rate, .kept = FOUND_SLACK / rate, .unstable = INFINITY};
}

/* A step may be far shorter than the flow asks, by choice. The pressure solve must
 * not then grow careless. Its error in the velocity goes as 1 / horizon, and in the pressure as
 * 1 / (horizon x step); but the rounding of a moving flow hides what is finer than the first. */
double flow_horizon(const Solver *solver, double horizon) {
    const double resting = forced_step(solver);
    const double own =
        LEAST_HORIZON * fmin(least(solver, PACE_MOTION).step, resting * resting / horizon);
    return isfinite(own) ? fmax(horizon, fmin(own, MOST_STRETCH * horizon)) : horizon;
}

void refuse_fixed_step(Solver *solver, const char *cause, double safe) {
    /* Such a force may break another limit before it has been seen to swing for long. */
    const bool is_suspect = solver->clock.force_swings > 0 && cause != feedback_physics.cause;
    const char *also = is_suspect ? ", or for a body force that follows the flow" : "";
    if (cause == gravity_physics.cause && solver->clock.forced_acceleration > 0)
        cause = "gravity and the body force";
    domain_fail(&solver->domain, STATUS_REFUSED,
                "dt = %.3g s is unstable for %s%s; a safe dt is %.3g s at present, or leave dt out "
                "for an adaptive step",
                solver->settings.dt, cause, also, safe);
}

void solver_check_fixed_step(Solver *solver) {
    const double dt = solver->settings.dt;
    EACH_PHYSICS(piece)
        if (dt > 0 && piece->limit && dt > piece->limit(solver).unstable)
            refuse_fixed_step(solver, piece->cause, stable_step(solver));
}

double natural_step(const Solver *solver) {
    const Settings *s = &solver->settings;
    if (s->dt > 0)
        return s->dt;
    if (solver->clock.planned == 0)
        return stable_step(solver);
    return fmin(fmin(solver->clock.planned, longest_step(solver)), least(solver, PACE_ANY).kept);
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
    plan.planned = solver->settings.dt > 0 ? natural : fmin(stable_step(solver), GROWTH * natural);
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
