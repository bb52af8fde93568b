/* Advection: dC/dt + div(u C) = 0, and the like for momentum. It is in transport.c, and is
 * explicit, so the flow may cross only a part of a cell in a step (Courant, Friedrichs and Lewy,
 * 1928). */
#include <math.h>

#include "stages.h"

/* A planned step stands until its Courant number is this many times the target, */
#define COURANT_SLACK 1.5
/* or this, the highest at which the column was run. */
#define HIGHEST_COURANT 0.95

static double highest_courant(const Settings *s) {
    return s->dt > 0 ? 1 : fmax(fmin(COURANT_SLACK * s->courant, HIGHEST_COURANT), s->courant);
}

/* The speed that the lead added grows with the lead, so the Courant number goes as its square. */
double shorter_step(const Solver *solver, double step) {
    const double courant = solver->clock.speed * step;
    return courant > highest_courant(&solver->settings)
               ? step * sqrt(solver->settings.courant / courant)
               : 0;
}

/* A planned step also allows for the speed that the flow is about to gain, as it just did, or from
 * the sides. */
static Limit limit(const Solver *solver) {
    const Shape *shape = &solver->domain.shape;
    double speed = fmax(solver->clock.speed + solver->clock.speed_rise, patch_speed(solver));
    for (int d = 0; d < dimensions(solver); d++) {
        for (int side = 0; side < 2; side++) {
            double own = 0;
            for (int e = 0; e < dimensions(solver); e++)
                own += solver->is_flat[e]
                           ? 0
                           : fabs(shape->side[d][side].velocity[e]) / shape->spacing[e];
            speed = fmax(speed, own);
        }
    }
    return (Limit){.step = solver->settings.courant / speed,
                   .kept = highest_courant(&solver->settings) / solver->clock.speed,
                   .unstable = 1 / solver->clock.speed};
}

const Physics advection_physics = {
    .limit = limit,
    .pace = PACE_MOTION,
    .name = "advection",
    .cause = "the flow's speed",
};
