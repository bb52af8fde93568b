#include <math.h>

#include "driving.h"

/* The step that the signals need, and the times at which they jump. */
/* A flow whose own step is this many times the whole run sets none. */
#define IDLE_EXCESS 16

void solver_add_survey(Solver *solver, const Survey *given) {
    solver->survey = domain_allocate_host(&solver->domain, sizeof *given);
    if (solver->survey)
        *solver->survey = *given;
}

void pace_by(Solver *solver, double longest_step) {
    solver->signal_step = fmin(solver->signal_step, longest_step);
}

/* Looks ahead at the caller's functions of time, for the step that they need. */
static void survey_functions(Solver *solver, double target) {
    const Survey *survey = solver->survey;
    Clock *clock = &solver->clock;
    if (!survey || !survey->step || solver->domain.status != STATUS_OK)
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

double next_jump(Solver *solver, double after, double before) {
    const Survey *survey = solver->survey;
    const Clock *clock = &solver->clock;
    if (!survey)
        return before;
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

static Limit limit(const Solver *solver) {
    const double step = solver->signal_step;
    return (Limit){.step = step, .kept = step, .unstable = INFINITY};
}

static Limit function_limit(const Solver *solver) {
    return limit_for_rate(solver->clock.function_rate);
}

const Physics functions_physics = {.look_ahead = survey_functions,
                                   .limit = function_limit,
                                   .pace = PACE_FORCE,
                                   .name = "functions",
                                   .is_optional = true,
                                   .is_found = true};

const Physics signals_physics = {
    .limit = limit, .pace = PACE_FORCE, .name = "signals", .is_optional = true};
