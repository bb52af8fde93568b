/* The step that the signals need, and the times at which they jump. */
#include <math.h>

#include "driving.h"

/* A flow whose own step is this many times the whole run sets none. */
#define IDLE_EXCESS 16

void solver_add_signal_scan(Solver *solver, const SignalScan *given) {
    solver->signal_scan = domain_allocate_host(&solver->domain, sizeof *given);
    if (solver->signal_scan)
        *solver->signal_scan = *given;
}

void limit_signal_step(Solver *solver, double longest_step) {
    solver->signal_step = fmin(solver->signal_step, longest_step);
}

/* Looks ahead at the caller's functions of time, for the step that they need. */
static void scan_functions(Solver *solver, double target) {
    const SignalScan *signal_scan = solver->signal_scan;
    Clock *clock = &solver->clock;
    if (!signal_scan || !signal_scan->step || solver->domain.status != STATUS_OK)
        return;
    const double own = step_of_flow(solver), run = fmax(target - clock->time, fabs(target));
    const bool is_idle = run > 0 && (isinf(own) || own > IDLE_EXCESS * run);
    const double reach = is_idle ? fmin(finite_step(own), run) : finite_step(own);
    /* Such a step is refused when it is planned. */
    if (!(clock->time + reach > clock->time))
        return;
    const double step = signal_scan->step(signal_scan->context, clock->time, reach, is_idle);
    if (isnan(step)) {
        domain_fail(&solver->domain, STATUS_REFUSED, "a function of time failed");
        return;
    }
    clock->survey_reach = reach;
    clock->survey_idle = is_idle;
    clock->function_rate = max_over_processes(solver, 1 / step);
}

double next_jump(Solver *solver, double after, double before) {
    const SignalScan *signal_scan = solver->signal_scan;
    const Clock *clock = &solver->clock;
    if (!signal_scan)
        return before;
    Index low = 0;
    for (Index high = signal_scan->jump_count; low < high;) {
        const Index middle = (low + high) / 2;
        if (signal_scan->jumps[middle] > after)
            high = middle;
        else
            low = middle + 1;
    }
    before = low < signal_scan->jump_count ? fmin(signal_scan->jumps[low], before) : before;
    if (!signal_scan->step || clock->survey_reach == 0 || solver->domain.status != STATUS_OK)
        return before;
    const double found = signal_scan->next_jump(signal_scan->context, after, before,
                                                clock->survey_reach, clock->survey_idle > 0);
    if (isnan(found))
        domain_fail(&solver->domain, STATUS_REFUSED, "a function of time failed");
    return fmin(found, before);
}

Subinterval first_subinterval(Solver *solver, double from, double to, double usual) {
    Subinterval subinterval = {.end = from, .last = to, .length = to - from};
    if (to > from)
        next_subinterval(solver, &subinterval);
    return subinterval.end < to ? subinterval : (Subinterval){usual, 1, to, to, to - from};
}

void next_subinterval(Solver *solver, Subinterval *subinterval) {
    const double from = subinterval->end;
    if (!(from < subinterval->last)) {
        subinterval->share = 0;
        return;
    }
    subinterval->end = next_jump(solver, from, subinterval->last);
    subinterval->time = (from + subinterval->end) / 2;
    subinterval->share = (subinterval->end - from) / subinterval->length;
}

void add_signal_mean(Solver *solver, const Signal *signal, double from, double to, double usual,
                     Vector sum) {
    EACH_SUBINTERVAL(subinterval, solver, from, to, usual) {
        Vector value;
        signal_value(&solver->domain, signal, subinterval.time, value);
        for (int d = 0; d < 3; d++)
            sum[d] += subinterval.share * value[d];
    }
}

static Limit limit(const Solver *solver) {
    const double step = solver->signal_step;
    return (Limit){.step = step, .kept = step, .unstable = INFINITY};
}

static Limit function_limit(const Solver *solver) {
    return limit_for_rate(solver->clock.function_rate);
}

const Physics functions_physics = {.look_ahead = scan_functions,
                                   .limit = function_limit,
                                   .pace = PACE_FORCE,
                                   .name = "functions",
                                   .is_optional = true,
                                   .is_found = true};

const Physics signals_physics = {
    .limit = limit, .pace = PACE_FORCE, .name = "signals", .is_optional = true};
