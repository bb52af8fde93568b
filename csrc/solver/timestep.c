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
/* The tolerance holds over at least this share of the flow's own step, but over no more steps than
 * float32 has range for. */
#define LEAST_HORIZON 0.1
#define MOST_STRETCH 1e9
/* When nothing moves and nothing could make it, any step is exact. */
#define IDLE_STEP 1.0

/* What the sides are about to bring: their own velocity, an inlet's fluid, and the liquid beyond an
 * open side. Gas seldom enters where liquid leaves, so that waits until it does. */
static void allow_for_sides(const Solver *solver, double *speed, double *stiffness) {
    const Settings *s = &solver->settings;
    /* As numerics/viscosity.h finds it in one fluid, for a unit kinematic viscosity. */
    double total = 0, largest = 0;
    for (int d = 0; d < dimensions(solver); d++) {
        const double both =
            2 * pow(solver->domain.model.inverse_aspect[d].wide / solver->domain.unit, 2);
        total += both;
        largest = fmax(largest, both);
    }
    for (int d = 0; d < dimensions(solver); d++) {
        for (int side = 0; side < 2; side++) {
            const double *velocity = s->side_velocity[d][side];
            double own = 0;
            for (int e = 0; e < dimensions(solver); e++)
                own += solver->is_flat[e] ? 0 : fabs(velocity[e]) / s->shape.spacing[e];
            *speed = fmax(*speed, own);
            const bool enters = (side ? -velocity[d] : velocity[d]) > 0;
            const double fraction = s->inflow_fraction[d][side];
            const bool has_liquid = fraction > 0 || !isnan(s->side_level[d][side]);
            const bool brings_liquid =
                has_liquid && (enters || s->shape.side[d][side] == SIDE_OPEN);
            const double diffusivity =
                fmax(brings_liquid * s->liquid_viscosity / s->liquid_density,
                     (enters && fraction < 1) * s->gas_viscosity / s->gas_density);
            *stiffness = fmax(*stiffness, (total + largest) * diffusivity);
        }
    }
}

/* The least that the open sides' pressures could give the fluid. The lead shows any more. */
static double pressure_acceleration(const Solver *solver) {
    const Settings *s = &solver->settings;
    double least = INFINITY, most = -INFINITY, length = 0;
    for (int d = 0; d < dimensions(solver); d++) {
        length += solver->is_flat[d] ? 0 : (double)s->shape.whole[d] * s->shape.spacing[d];
        for (int side = 0; side < 2; side++) {
            if (s->shape.side[d][side] != SIDE_OPEN)
                continue;
            least = fmin(least, s->side_pressure[d][side]);
            most = fmax(most, s->side_pressure[d][side]);
        }
    }
    return most > least ? (most - least) / (fmax(s->liquid_density, s->gas_density) * length) : 0;
}

Limits solver_limits(const Solver *solver) {
    const Settings *s = &solver->settings;
    const double h = solver->domain.unit;
    double speed = solver->clock.speed, stiffness = solver->clock.stiffness, g = 0;
    allow_for_sides(solver, &speed, &stiffness);
    for (int d = 0; d < dimensions(solver); d++)
        g = hypot(g, solver->is_flat[d] ? 0 : s->gravity[d]);
    g += solver->clock.forced_acceleration + pressure_acceleration(solver);
    const double inertia = (s->liquid_density + s->gas_density) * h * h * h;
    return (Limits){
        .advection = s->courant / speed,
        .gravity = (is_compressive(solver) ? s->courant / 2 : GRAVITY_STEP) * sqrt(h / g),
        /* Brackbill, Kothe and Zemach (1992) */
        .capillary = sqrt(inertia / (4 * M_PI * s->surface_tension)),
        .viscous = VISCOUS_SAFETY / stiffness,
    };
}

static double step_within(const Solver *solver, double longest) {
    const Limits limits = solver_limits(solver);
    const double step = fmin(fmin(longest, limits.gravity), fmin(limits.capillary, limits.viscous));
    return isfinite(step) ? step : IDLE_STEP;
}

static double longest_step(const Solver *solver) {
    return fmin(solver->settings.longest_step, solver->step_cap);
}

double resting_step(const Solver *solver) { return step_within(solver, INFINITY); }

double stable_step(const Solver *solver) {
    return step_within(solver, fmin(solver_limits(solver).advection, longest_step(solver)));
}

/* A step may be far shorter than the flow asks, for viscosity or by choice. The pressure solve must
 * not then grow careless. Its error in the velocity goes as 1 / horizon, and in the pressure as
 * 1 / (horizon x step); but the rounding of a moving flow hides what is finer than the first. */
double flow_horizon(const Solver *solver, double horizon) {
    const Limits limits = solver_limits(solver);
    const double resting = fmin(limits.gravity, limits.capillary);
    const double own = LEAST_HORIZON * fmin(limits.advection, resting * resting / horizon);
    return isfinite(own) ? fmax(horizon, fmin(own, MOST_STRETCH * horizon)) : horizon;
}

static double highest_courant(const Settings *s) {
    return s->fixed_step > 0 ? 1
                             : fmax(fmin(COURANT_SLACK * s->courant, HIGHEST_COURANT), s->courant);
}

/* The speed that the lead added grows with the lead, so the Courant number goes as its square. */
double shorter_step(const Solver *solver, double step) {
    const double courant = solver->clock.speed * step;
    return courant > highest_courant(&solver->settings)
               ? step * sqrt(solver->settings.courant / courant)
               : 0;
}

void refuse_fixed_step(Solver *solver, const char *cause, double safe) {
    domain_fail(&solver->domain, STATUS_REFUSED,
                "dt = %.3g s is unstable for %s; a safe dt is %.3g s at present, or leave dt out "
                "for an adaptive step",
                solver->settings.fixed_step, cause, safe);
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
            refuse_fixed_step(solver, bounds[k].cause, stable_step(solver));
}

double natural_step(const Solver *solver) {
    const Settings *s = &solver->settings;
    if (s->fixed_step > 0)
        return s->fixed_step;
    if (solver->clock.planned == 0)
        return stable_step(solver);
    /* The other limits move slowly, unless an edit or a body force has moved them. */
    const Limits limits = solver_limits(solver);
    const double planned = fmin(solver->clock.planned, longest_step(solver));
    return fmin(fmin(planned, highest_courant(s) / solver->clock.speed),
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
