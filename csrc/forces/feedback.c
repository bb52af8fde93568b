/* A body force that the caller sets from the flow, again and again. Its law is not known, and
 * cannot be tried. So each change of the acceleration that it gives is compared with the flow:
 *
 *     a drag of rate r changes it by     -r x time x the flow's acceleration,
 *     a spring of frequency w by         -w^2 x time x the flow's velocity.
 *
 * A rate that explains three changes in a row limits the step. Noise has none. A change too abrupt
 * to have a rate gets a much shorter step, from which one can be found. That is tried only once for
 * changes of each size, so noise costs a few steps. */
#include <math.h>

#include "driving/driving.h"
#include "forces.h"

/* A law explains a change if the cosine between the two fields is at least this, and if its rate is
 * the last one's within this share, this many times in a row. */
#define LEAST_COSINE 0.8
#define SAME_RATE 0.1
enum { LEAST_MATCHES = 2 };
/* A force of time alone seems to have a rate near its zeros, which drifts by a whole turn in each.
 * That of a quadratic drag drifts by half. */
#define MOST_DRIFT 0.7
/* In radians a step. Beyond this a rate cannot be told from noise, which seems to turn by 2. */
#define MOST_TURN 0.9
/* A change is abrupt from this share of the flow's acceleration, and this many times the noise. The
 * step is then cut so many times, but to no less than a share of the flow's own. */
#define ABRUPT_SHARE 0.25
#define ABRUPT_NOISE 2
#define CUT 16
#define LEAST_STEP 1e-6
/* A force against the flow takes this share of its speed in the first step, which is Euler's. */
#define FIRST_BRAKING 0.03
/* What is left of the noise, or of a rate that is in doubt, after each change. A flow that has
 * settled shows no rate, though its drag is still there, so that is kept for longer. */
#define SHORT_MEMORY 0.99
#define LONG_MEMORY 0.998
/* What is left of the noise, while the changes have a rate. */
#define SMOOTH_MEMORY 0.9
/* A change that would move the fluid by fewer cells than this in a step is ignored. */
#define NEGLIGIBLE_CELLS 1e-9
/* A swing is a change that overshoots and grows. Noise seldom makes a few in a row, and never the
 * number at which a fixed step is refused. */
#define LOOSE_COSINE 0.5
enum { FEW_SWINGS = 3, MOST_SWINGS = 16 };

/* A change, against another field, where the change is large. */
typedef struct {
    double cosine;
    double ratio; /* of their sizes: the change's over the field's */
} Correlation;

typedef struct {
    double size; /* the largest acceleration */
    Correlation to_acceleration, to_velocity;
} Change;

/* Leaves (first_weight first + second_weight second) factor in `out`. */
static void weigh(Solver *solver, void *out, double first_weight, const void *first,
                  double second_weight, const void *second, const void *factor) {
    on_cells(&solver->domain, KERNEL_combine)->combine =
        (CombineArgs){.first = first,
                      .first_weight = number(first_weight),
                      .second = second,
                      .second_weight = number(second_weight),
                      .factor = factor,
                      .out = out};
}

static double sum_of_product(Solver *solver, const void *one, const void *other) {
    weigh(solver, NULL, 1, one, 0, NULL, other);
    return reproducible(domain_totals(&solver->domain).sum);
}

/* Measures the change along the axis on which it is largest. Each cell is weighted by the square of
 * its change, so what the flow does elsewhere counts for nothing. */
static Change measure_change(Solver *solver) {
    const Clock *clock = &solver->clock;
    Scratch scratch = solver->scratch;
    void *gain[3], *spare = scratch_take(&scratch), *square = scratch_take(&scratch);
    scratch_take_vector(&scratch, gain);
    copy_field(solver, spare, NULL);
    for (int d = 0; d < dimensions(solver); d++) {
        copy_field(solver, gain[d], NULL);
        fill_zero_gradient(solver, solver->body_force[d], 1);
    }
    on_cells(&solver->domain, KERNEL_add_force)->force =
        (ForceArgs){.fraction = solver->fraction,
                    .body_force = THREE(solver->body_force),
                    .out = THREE(gain),
                    .face_velocity = {spare, spare, spare},
                    .interval = number(1)};
    Change change = {0};
    int axis = 0;
    for (int d = 0; d < dimensions(solver); d++) {
        weigh(solver, NULL, 1, gain[d], 0, NULL, NULL);
        const double size = domain_totals(&solver->domain).largest[0];
        axis = size > change.size ? d : axis;
        change.size = fmax(change.size, size);
    }
    const double step = natural_step(solver);
    if (!(change.size * step * step > NEGLIGIBLE_CELLS * solver->domain.min_spacing))
        return change;
    void *unit = gain[axis];
    weigh(solver, unit, 1 / change.size, unit, 0, NULL, NULL);
    weigh(solver, square, 1, unit, 0, NULL, unit);
    const double own = sum_of_product(solver, square, square);
    /* The last kick's acceleration, and the velocity that it began with. Both are scaled to about
     * the size of `unit`. */
    const double slope = clock->lead > 0 ? 1 / clock->lead : 0, back = clock->behind * slope;
    const double weights[2][2] = {{slope, -slope}, {-back / step, (1 + back) / step}};
    for (int k = 0; k < 2; k++) {
        weigh(solver, spare, weights[k][0] / change.size, solver->velocity_ahead[axis],
              weights[k][1] / change.size, solver->velocity[axis], unit);
        const double shared = sum_of_product(solver, spare, square);
        const double other = sum_of_product(solver, spare, spare);
        *(k ? &change.to_velocity : &change.to_acceleration) = (Correlation){
            other > 0 ? shared / sqrt(own * other) : 0, sqrt(own / other) / (k ? step : 1)};
    }
    return change;
}

/* The step, or 0 unless it is shorter than the one that is planned. */
static double shortened(const Solver *solver, double step) {
    const double least = LEAST_STEP * finite_step(step_of_flow(solver));
    return step < natural_step(solver) ? fmin(fmax(step, least), natural_step(solver)) : 0;
}

/* The first step under a force against the flow, from the change's correlation with the
 * velocity. */
static double braking_step(Correlation correlation) {
    return correlation.cosine < -LEAST_COSINE ? FIRST_BRAKING / correlation.ratio : INFINITY;
}

/* Returns the turn's rate if that is the last one too, and else 0. */
static double repeated(double *last, bool is_like, double turn, double time, double tolerance) {
    const double before = *last;
    *last = is_like && turn < MOST_TURN ? turn / time : 0;
    return fabs(*last - before) < fmin(tolerance, MOST_DRIFT * turn) * before ? *last : 0;
}

/* Keeps the limit that a drag or a spring sets. Returns whether this change showed one. */
static bool follow_rate(Clock *clock, Change change) {
    const Correlation drag = change.to_acceleration, spring = change.to_velocity;
    const double time = clock->force_age;
    const double found = fmax(
        repeated(&clock->force_drag, fabs(drag.cosine) > LEAST_COSINE, drag.ratio, time, SAME_RATE),
        repeated(&clock->force_spring, spring.cosine < -LEAST_COSINE, sqrt(spring.ratio * time),
                 time, SAME_RATE / 2));
    clock->force_matches = found > 0 ? clock->force_matches + 1 : 0;
    const double rate =
        clock->force_matches >= LEAST_MATCHES ? clock->force_gap * found / STEP_IN_RADIANS : 0;
    const bool is_in_doubt =
        change.size == 0 || drag.ratio > MOST_TURN || 2 * rate > clock->force_rate;
    clock->force_rate = fmax(rate, (is_in_doubt ? SHORT_MEMORY : LONG_MEMORY) * clock->force_rate);
    return rate > 0;
}

static StepAdvice follow_change(Solver *solver, Change change) {
    Clock *clock = &solver->clock;
    const Correlation drag = change.to_acceleration, spring = change.to_velocity;
    const double step = clock->force_age / clock->force_gap, noise = clock->force_noise;
    const bool is_fixed = solver->settings.dt > 0, has_rate = follow_rate(clock, change);
    const bool overshoots =
        drag.cosine < (is_fixed ? -LEAST_COSINE : -LOOSE_COSINE) && drag.ratio > 1;
    const double jerk = change.size / clock->force_age;
    const bool swings = overshoots && jerk > clock->force_jerk;
    const bool is_smooth = !overshoots && fabs(jerk - clock->force_jerk) < SAME_RATE * jerk;
    clock->force_swings = swings ? clock->force_swings + 1 : 0;
    clock->force_jerk = jerk;
    clock->force_noise = has_rate ? fmax(change.size, SMOOTH_MEMORY * noise)
                                  : fmax(fmin(change.size, noise), SHORT_MEMORY * noise);
    /* The step is not changed then, but its refusal names a safe one. */
    if (is_fixed && swings)
        clock->force_rate = fmin(drag.ratio, 1 / LEAST_STEP) / (STEP_IN_RADIANS * step);
    if (is_fixed || has_rate || is_smooth ||
        !(change.size > ABRUPT_NOISE * noise && drag.ratio > ABRUPT_SHARE))
        return (StepAdvice){0};
    clock->force_noise = change.size;
    /* Under noise a drag shows no rate, but half of the step that rang will do. */
    if (clock->force_swings >= FEW_SWINGS)
        clock->force_rate = fmax(clock->force_rate, 2 / step);
    const double shorter = fmin(step / CUT, braking_step(spring) / clock->force_gap);
    return (StepAdvice){shortened(solver, shorter), true};
}

StepAdvice assess_force_change(Solver *solver) {
    Clock *clock = &solver->clock;
    StepAdvice advice = {0};
    const double gap = clock->steps - clock->force_step;
    if (solver->has_force && gap == 0)
        return advice;
    /* If the caller goes by the time and not by the steps, shorter steps would not help. */
    const bool is_regular =
        solver->has_force && clock->force_age > 0 && (gap == 1 || gap == clock->force_gap);
    clock->force_gap = solver->has_force ? gap : 0;
    if (is_regular) {
        advice = follow_change(solver, measure_change(solver));
    } else {
        clock->force_rate = clock->force_swings = 0;
        /* A new force against the flow may be a drag, and must not turn the flow back. */
        const Correlation brake = solver->has_force || solver->settings.dt > 0
                                      ? (Correlation){0}
                                      : measure_change(solver).to_velocity;
        if (brake.ratio * natural_step(solver) > STEP_IN_RADIANS)
            advice.step = shortened(solver, braking_step(brake));
    }
    clock->force_age = 0;
    return advice;
}

static void after_step(Solver *solver) {
    solver->clock.force_age += solver->has_force ? solver->clock.last_step : 0;
}

/* The limit lapses when the force is no longer being set. */
static Limit limit(const Solver *solver) {
    const Clock *clock = &solver->clock;
    const bool is_set = solver->has_force && clock->steps - clock->force_step <= clock->force_gap;
    Limit limit = limit_for_rate(is_set ? clock->force_rate : 0);
    limit.unstable = is_set && clock->force_swings >= MOST_SWINGS ? 0 : INFINITY;
    limit.cause = "a body force that follows the flow, and swings ever wider";
    /* The force may break another limit before it has been seen to swing for long. */
    limit.is_suspect = clock->force_swings > 0;
    return limit;
}

const Physics feedback_physics = {
    .after_step = after_step,
    .limit = limit,
    .pace = PACE_FORCE,
    .name = "feedback",
    .is_optional = true,
    .is_found = true,
    .cause = "a body force that follows the flow",
};
