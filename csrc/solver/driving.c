/* All that changes with time is sampled for each kick. That comes before the step changes anything,
 * since a function may fail, and the samples are applied when the fluid has drifted. */
#include <math.h>

#include "stages.h"

/* A flow whose own step is this many times the whole run sets none. */
#define IDLE_EXCESS 16

static bool is_driven(const Solver *solver) { return solver->drive.frame || solver->drive.patches; }

void pace_by(Solver *solver, double longest_step) {
    solver->drive.longest_step = fmin(solver->drive.longest_step, longest_step);
}

void survey_functions(Solver *solver, double target) {
    const Survey *survey = &solver->drive.survey;
    Clock *clock = &solver->clock;
    if (!survey->step || solver->domain.status != STATUS_OK)
        return;
    const double own = step_of_flow(solver), run = fmax(target - clock->time, fabs(target));
    const bool is_idle = run > 0 && (isinf(own) || own > IDLE_EXCESS * run);
    const double reach = is_idle ? fmin(or_idle(own), run) : or_idle(own);
    /* Such a step is refused when it is planned. */
    if (!(clock->time + reach > clock->time))
        return;
    const double step = survey->step(survey->context, clock->time, reach, is_idle);
    if (isnan(step)) {
        domain_fail(&solver->domain, STATUS_REFUSED, "a function of time failed");
        return;
    }
    clock->survey_reach = reach;
    clock->survey_idle = is_idle;
    clock->function_rate = largest_of_all(solver, 1 / step);
}

double largest_of_all(Solver *solver, double value) {
    if (solver->domain.network.size > 1)
        domain_reduce(&solver->domain, &value, sizeof value, VALUE_DOUBLE, REDUCE_MAX);
    return value;
}

double next_jump(Solver *solver, double after, double before) {
    const Survey *survey = &solver->drive.survey;
    const Clock *clock = &solver->clock;
    Index low = 0;
    for (Index high = survey->jump_count; low < high;) {
        const Index middle = (low + high) / 2;
        if (survey->jumps[middle] > after)
            high = middle;
        else
            low = middle + 1;
    }
    before = low < survey->jump_count ? fmin(survey->jumps[low], before) : before;
    if (!survey->step || clock->survey_reach == 0 || solver->domain.status != STATUS_OK)
        return before;
    const double found = survey->next_jump(survey->context, after, before, clock->survey_reach,
                                           clock->survey_idle > 0);
    if (isnan(found))
        domain_fail(&solver->domain, STATUS_REFUSED, "a function of time failed");
    return fmin(found, before);
}

Stretch first_stretch(Solver *solver, double from, double to, double usual) {
    Stretch stretch = {.end = from, .last = to, .length = to - from};
    if (to > from)
        next_stretch(solver, &stretch);
    return stretch.end < to ? stretch : (Stretch){usual, 1, to, to, to - from};
}

void next_stretch(Solver *solver, Stretch *stretch) {
    const double from = stretch->end;
    if (!(from < stretch->last)) {
        stretch->share = 0;
        return;
    }
    stretch->end = next_jump(solver, from, stretch->last);
    stretch->time = (from + stretch->end) / 2;
    stretch->share = (stretch->end - from) / stretch->length;
}

void add_mean(Solver *solver, const Signal *signal, double from, double to, double usual,
              Vector sum) {
    EACH_STRETCH(stretch, solver, from, to, usual) {
        Vector value;
        signal_value(&solver->domain, signal, stretch.time, value);
        for (int d = 0; d < 3; d++)
            sum[d] += stretch.share * value[d];
    }
}

/* Near a jump, a patch's samples give way to its means over the times that they stand for. So a
 * valve delivers its exact volume, wherever in a step it opens. */
static void average_patches(Solver *solver, Moment moment) {
    const double now = moment.time, from = now - 2 * moment.behind, to = now + 2 * moment.lead;
    if (!solver->drive.patches || !(next_jump(solver, from, to) < to))
        return;
    for (Patch *patch = solver->drive.patches; patch; patch = patch->next) {
        Vector mean = {0}, before = {0};
        for (const Signal *signal = patch->signal; signal < patch->signal + 2; signal++) {
            if (patch->open) {
                add_mean(solver, signal, now - moment.behind, now + moment.lead, now, mean);
                continue;
            }
            add_mean(solver, signal, now, to, now + moment.lead, mean);
            add_mean(solver, signal, from, now, now - moment.behind, before);
        }
        SET_THREE(patch->sample, mean);
        patch->gain = patch->open ? 0 : mean[patch->axis] - before[patch->axis];
    }
}

void sample_drive(Solver *solver, Moment moment) {
    solver->drive.moment = moment;
    solver->drive.is_applied = false;
    if (solver->drive.frame)
        sample_frame(solver, moment);
    sample_patches(solver, moment);
    average_patches(solver, moment);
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
    if (clock->survey_reach == 0)
        survey_functions(solver, clock->time);
    drive_at(solver, (Moment){clock->time, clock->lead > 0 ? clock->behind : 0, clock->lead});
}

static Limit limit(const Solver *solver) {
    const double step = solver->drive.longest_step;
    return (Limit){.step = step, .kept = step, .unstable = INFINITY};
}

static Limit function_limit(const Solver *solver) {
    return limit_for_rate(solver->clock.function_rate);
}

const Physics functions_physics = {.limit = function_limit,
                                   .pace = PACE_FORCE,
                                   .name = "functions",
                                   .is_optional = true,
                                   .is_found = true};

const Physics signals_physics = {
    .limit = limit, .pace = PACE_FORCE, .name = "signals", .is_optional = true};
