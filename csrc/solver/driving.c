/* All that changes with time is sampled for each kick. That comes before the step changes anything,
 * since a function may fail, and the samples are applied when the fluid has drifted. */
#include <math.h>

#include "stages.h"

static bool is_driven(const Solver *solver) { return solver->drive.frame || solver->drive.patches; }

void pace_by(Solver *solver, double longest_step) {
    solver->drive.longest_step = fmin(solver->drive.longest_step, longest_step);
}

void sample_drive(Solver *solver, Moment moment) {
    solver->drive.moment = moment;
    solver->drive.is_applied = false;
    if (solver->drive.frame)
        sample_frame(solver, moment);
    sample_patches(solver, moment);
}

void apply_drive(Solver *solver) {
    if (!is_driven(solver) || solver->domain.status != STATUS_OK)
        return;
    domain_flush(&solver->domain);
    const Frame *frame = solver->drive.frame;
    /* That is how a constant gravity acts in a tank that does not turn. */
    for (int d = 0; frame && d < dimensions(solver); d++)
        remember(&solver->domain, &solver->settings.gravity[d],
                 moving_as(recalled(&solver->domain, &frame->gravity.amplitude[d]),
                           frame->acceleration[d]));
    lay_patches(solver);
    fill_beyond(solver);
    solver->drive.is_applied = true;
}

void drive_at(Solver *solver, Moment moment) {
    const Moment *last = &solver->drive.moment;
    if (solver->drive.is_applied && last->time == moment.time && last->behind == moment.behind &&
        last->lead == moment.lead)
        return;
    sample_drive(solver, moment);
    apply_drive(solver);
}

void solver_follow_clock(Solver *solver) {
    const Clock *clock = &solver->clock;
    drive_at(solver, (Moment){clock->time, clock->lead > 0 ? clock->behind : 0, clock->lead});
}

static Limit limit(const Solver *solver) {
    const double step = solver->drive.longest_step;
    return (Limit){.step = step, .kept = step, .unstable = INFINITY};
}

const Physics signals_physics = {
    .limit = limit, .pace = PACE_FORCE, .name = "signals", .is_optional = true};
