/* The longest step that the pieces of physics allow. */
#include <math.h>

#include "flow.h"

/* The tolerance holds over at least this share of the flow's own step, but over no more steps than
 * float32 has range for. */
#define LEAST_INTERVAL 0.1
#define MOST_INTERVAL_STEPS 1e9
/* When nothing moves and nothing could make it, any step is exact. */
#define IDLE_STEP 1.0
/* A planned step stands until it is this many times a limit that was found by trial. */
#define FOUND_SLACK 1.5

static Limit least(const Solver *solver, int paces) {
    Limit least = NO_LIMIT;
    EACH_PHYSICS(piece, solver) {
        if (!piece->limit || !(piece->pace & paces))
            continue;
        const Limit own = piece->limit(solver);
        least.step = fmin(least.step, own.step);
        least.kept = fmin(least.kept, own.kept);
    }
    return least;
}

double finite_step(double step) { return isfinite(step) ? step : IDLE_STEP; }

static double longest_step(const Solver *solver) {
    return fmin(solver->settings.max_dt, solver->step_cap);
}

double forced_step(const Solver *solver) { return least(solver, PACE_FORCE).step; }

double resting_step(const Solver *solver) { return finite_step(forced_step(solver)); }

double allowed_step(const Solver *solver) { return least(solver, PACE_ANY).step; }

double stable_step(const Solver *solver) {
    return finite_step(fmin(allowed_step(solver), longest_step(solver)));
}

double step_of_flow(const Solver *solver) {
    double step = longest_step(solver);
    EACH_PHYSICS(piece, solver)
        if (piece->limit && piece->pace && !piece->is_found)
            step = fmin(step, piece->limit(solver).step);
    return solver->settings.dt > 0 ? solver->settings.dt : step;
}

Limit limit_for_rate(double rate) {
    return (Limit){.step = 1 / rate, .kept = FOUND_SLACK / rate, .unstable = INFINITY};
}

/* A step may be far shorter than the flow asks, by choice. The pressure solve must not then grow
 * careless. Its error in the velocity goes as 1 / interval, and in the pressure as 1 / (interval x
 * step); but the rounding of a moving flow hides what is finer than the first. */
double tolerance_interval(const Solver *solver, double next_dt) {
    const double resting = forced_step(solver);
    const double own =
        LEAST_INTERVAL * fmin(least(solver, PACE_MOTION).step, resting * resting / next_dt);
    return isfinite(own) ? fmax(next_dt, fmin(own, MOST_INTERVAL_STEPS * next_dt)) : next_dt;
}

void refuse_fixed_step(Solver *solver, const char *cause, double safe) {
    const char *suspect = NULL;
    EACH_PHYSICS(piece, solver) {
        const Limit limit = piece->limit ? piece->limit(solver) : (Limit){0};
        suspect = limit.is_suspect && limit.cause != cause ? piece->cause : suspect;
    }
    domain_fail(&solver->domain, STATUS_REFUSED,
                "dt = %.3g s is unstable for %s%s%s; a safe dt is %.3g s at present, or leave dt "
                "out for an adaptive step",
                solver->settings.dt, cause, suspect ? ", or for " : "", suspect ? suspect : "",
                safe);
}

double natural_step(const Solver *solver) {
    const Settings *s = &solver->settings;
    if (s->dt > 0)
        return s->dt;
    if (solver->clock.planned == 0)
        return stable_step(solver);
    return fmin(fmin(solver->clock.planned, longest_step(solver)), least(solver, PACE_ANY).kept);
}
