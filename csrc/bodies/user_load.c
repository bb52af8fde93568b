/* A free body's load F(t, x, q), which is the caller's function. Its Jacobian is found by finite
 * differences.
 *
 * Its damping C = -dF/dq is implicit, so a damper of any strength only takes energy away. With
 * z = interval C / M, a kick takes the velocity q to q / (1 + z + z^2 / 2), as forces/drag.c does.
 *
 * Its stiffness is explicit, since Verlet's step then keeps a spring's energy. So the step must
 * follow the fastest oscillation, here and where the body is about to be. */
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "internal.h"

/* Differences are taken over this many cells, or cells in a step. A load that computes in float32
 * then still shows no false rate. A random one needs the second. */
#define PERTURBATION 1e-5
#define NOISY_PERTURBATION 0.1
/* A body slower than this share of a perturbation is at rest. */
#define AT_REST 1e-9
/* The added mass is taken as this share of what a body displaces, as for a sphere. */
#define ADDED_SHARE 0.5
/* In radians: a fixed step beyond this would make a period 1% short. */
#define MOST_FIXED_TURN 0.5
/* The load is tried this many steps ahead. */
#define STEPS_AHEAD 4
/* A step is halved while its damping would miss this share of the change of speed, unless that
 * is under so many perturbations. */
#define MOST_MISS 0.25
#define LEAST_MISS 100
/* The next step may be this much longer than the planned one, which allows for its growth. */
#define NEXT_STEP 1.5
/* A step that varied with the oscillation would feed it, so a rate stands until it is this much too
 * high. */
#define RATE_BAND 2
enum { MOST_HALVINGS = 16, POWER_ITERATIONS = 6 };

typedef double Six[DOFS];
typedef struct {
    double at[DOFS][DOFS];
} Matrix;

#define EACH_DOF(k) for (int k = 0; k < DOFS; k++)

/* One body's load, about the start of one kick. */
typedef struct {
    Solver *solver;
    const Body *body;
    Matrix mass, inverse_mass; /* with the added mass; the inverse is Cholesky's factor */
    Six perturbation;          /* of the pose; and of the velocity, if divided by the step */
    double step;
} Trial;

static double *place_in(BodyState *state, int k) {
    return k < 3 ? state->pose.position + k : state->pose.rotation + k - 3;
}

static double dot(const Six one, const Six other) {
    return inner(one, other) + inner(one + 3, other + 3);
}

static void multiply(const Matrix *matrix, const Six in, Six out) {
    EACH_DOF(k)
    out[k] = dot(matrix->at[k], in);
}

static Matrix plus(Matrix one, double weight, const Matrix *other) {
    EACH_DOF(k)
    EACH_DOF(j)
    one.at[k][j] += weight * other->at[k][j];
    return one;
}

static Matrix transposed(const Matrix *matrix) {
    Matrix out;
    EACH_DOF(k)
    EACH_DOF(j)
    out.at[k][j] = matrix->at[j][k];
    return out;
}

static bool factor(Matrix *matrix) { return cholesky_factor((double *)matrix, DOFS, NULL); }

static void divide(const Matrix *factors, Six vector) {
    cholesky_solve((const double *)factors, DOFS, NULL, vector);
}

/* The root of twice the energy that a velocity has. */
static double size_of(const Trial *trial, const Six velocity) {
    Six momentum;
    multiply(&trial->mass, velocity, momentum);
    return sqrt(dot(velocity, momentum));
}

/* The largest acceleration that a motion of unit size gets from this Jacobian, by power
 * iteration. */
static double gain_of(const Trial *trial, const Matrix *jacobian) {
    const Matrix turns[2] = {*jacobian, transposed(jacobian)};
    Six motion, force;
    EACH_DOF(k)
    motion[k] = sqrt((k + 2) / trial->mass.at[k][k]);
    double gain = size_of(trial, motion);
    for (int turn = 0; turn < 2 * POWER_ITERATIONS && gain > 0; turn++) {
        multiply(&turns[turn % 2], motion, force);
        EACH_DOF(k)
        motion[k] = force[k] / gain;
        divide(&trial->inverse_mass, motion);
        gain = size_of(trial, motion);
    }
    return gain;
}

/* The load, in the degrees of freedom that are free, and else 0. */
static void load_at(const Trial *trial, double time, const BodyState *state, bool is_trial,
                    Six force) {
    Domain *domain = &trial->solver->domain;
    const Body *body = trial->body;
    if (domain->status == STATUS_OK && !body->load(body->context, time, state, force, is_trial))
        domain_fail(domain, STATUS_REFUSED, "a body's load failed");
    EACH_DOF(k)
    force[k] = domain->status == STATUS_OK && body->is_free[k] ? force[k] : 0;
}

/* How much less than `base` the load is in another state. Where either is not defined, 0. */
static void fall_at(const Trial *trial, double time, const BodyState *state, const Six base,
                    Six fall) {
    load_at(trial, time, state, true, fall);
    EACH_DOF(k)
    fall[k] = isfinite(base[k] - fall[k]) ? base[k] - fall[k] : 0;
}

/* The angular frequency of the fastest oscillation about a state, or the growth rate if the state
 * is unstable. */
static double natural_frequency(const Trial *trial, double time, BodyState state, const Six base) {
    Matrix stiffness = {0};
    EACH_DOF(k) {
        if (!trial->body->is_free[k])
            continue;
        BodyState moved = state;
        const double perturbation = copysign(trial->perturbation[k], state.velocity[k]);
        *place_in(&moved, k) += perturbation;
        fall_at(trial, time, &moved, base, stiffness.at[k]);
        EACH_DOF(j)
        stiffness.at[k][j] /= perturbation;
    }
    return sqrt(gain_of(trial, &stiffness));
}

/* By central differences: -dF[j] / dq[k] is at [j][k]. */
static Matrix damping_at(const Trial *trial, double time, BodyState state, const Six base) {
    Matrix damping = {0};
    for (int turn = 0; turn < 2 * DOFS; turn++) {
        const int k = turn / 2;
        if (!trial->body->is_free[k])
            continue;
        BodyState moved = state;
        const double perturbation = (turn % 2 ? -1 : 1) * trial->perturbation[k] / trial->step;
        moved.velocity[k] += perturbation;
        Six fall;
        fall_at(trial, time, &moved, base, fall);
        EACH_DOF(j)
        damping.at[j][k] += fall[j] / (2 * perturbation);
    }
    return damping;
}

/* All that pushes the body: the load, its weight, and what the fluids gave in the last kick. */
static void net_force(const Trial *trial, const Six load, Six force) {
    const Body *body = trial->body;
    applied_loads(trial->solver, body, force);
    EACH_DOF(k)
    force[k] = body->is_free[k] ? force[k] - body->wanted[k] + load[k] + body->state.force[k] : 0;
}

/* Dry friction has no derivative, and would throw a slow body back. So where a load could stop a
 * slowing body in this kick, its damping is at least that of the line to the load at rest. */
static void allow_for_stops(const Trial *trial, double time, BodyState state, const Six base,
                            Matrix *damping) {
    Six force;
    net_force(trial, base, force);
    EACH_DOF(k) {
        const double speed = state.velocity[k];
        if (!(speed * force[k] < 0))
            continue;
        BodyState stopped = state;
        stopped.velocity[k] = 0;
        Six fall;
        fall_at(trial, time, &stopped, base, fall);
        if (-fall[k] / speed * trial->step > trial->mass.at[k][k])
            damping->at[k][k] = fmax(damping->at[k][k], -fall[k] / speed);
    }
}

/* Makes a symmetric damping safe to be implicit. Returns about the rate at which it fed a motion.
 */
static double remove_negative_damping(const Trial *trial, Matrix *damping) {
    for (int doublings = 0; doublings < DBL_MAX_EXP; doublings++) {
        const double rate = ldexp(STEP_IN_RADIANS / (2 * trial->step), doublings);
        Matrix shifted = plus(*damping, rate, &trial->mass), factors = shifted;
        if (!factor(&factors))
            continue;
        *damping = doublings > 2 ? shifted : *damping;
        return doublings > 0 ? rate / sqrt(2) : 0;
    }
    return INFINITY;
}

/* C - C (2 M + interval C)^-1 M, which gives the kick at the head of this file. */
static Matrix braking_of(const Trial *trial, const Matrix *damping, double interval) {
    Matrix factors = plus(plus(trial->mass, 1, &trial->mass), interval, damping), relief;
    factor(&factors);
    EACH_DOF(k) {
        Six column;
        memcpy(column, trial->mass.at[k], sizeof column);
        divide(&factors, column);
        multiply(damping, column, relief.at[k]);
    }
    return plus(*damping, -1, &relief);
}

/* What an impulse does to the velocity over a time. */
static void respond(const Trial *trial, const Matrix *damping, double time, const Six force,
                    Six change) {
    Matrix factors = plus(trial->mass, time, damping);
    factor(&factors);
    EACH_DOF(k)
    change[k] = time * force[k];
    divide(&factors, change);
}

/* natural_frequency where the body will be after a time, under a steady force. The change of the
 * load on the way there shows a line that snaps taut, a stop, or a damper that takes hold. */
static double rate_ahead(const Trial *trial, double time, BodyState state, const Matrix *damping,
                         const Six force, double ahead) {
    BodyState later = state;
    Six change, way, there, fall;
    respond(trial, damping, ahead, force, change);
    EACH_DOF(k) {
        way[k] = ahead * (state.velocity[k] + change[k] / 2);
        *place_in(&later, k) += way[k];
    }
    load_at(trial, time + ahead, &later, true, there);
    const double rate = natural_frequency(trial, time + ahead, later, there);
    bool has_moved = false;
    EACH_DOF(k)
    has_moved |= fabs(way[k]) > trial->perturbation[k];
    if (!has_moved)
        return rate;
    fall_at(trial, time + ahead, &state, there, fall);
    divide(&trial->inverse_mass, fall);
    return fmax(rate, sqrt(size_of(trial, fall) / size_of(trial, way)));
}

/* Whether the damping is far from linear over the change of speed in a step. */
static bool misses(const Trial *trial, double time, BodyState state, const Six base,
                   const Matrix *damping, const Six force, double step) {
    Six change, fall, linear, miss;
    respond(trial, damping, step, force, change);
    EACH_DOF(k)
    state.velocity[k] += change[k];
    fall_at(trial, time, &state, base, fall);
    multiply(damping, change, linear);
    EACH_DOF(k)
    fall[k] -= linear[k];
    respond(trial, damping, step, fall, miss);
    bool is_significant = false;
    EACH_DOF(k)
    is_significant |= fabs(miss[k]) * step > LEAST_MISS * trial->perturbation[k];
    return is_significant && size_of(trial, miss) > MOST_MISS * size_of(trial, change);
}

/* One over the step that keeps the load near its linearisation, or 0 if the next step will.
 * `longest` is the step that the linearisation allows. */
static double look_ahead(const Trial *trial, double time, BodyState state, const Six base,
                         const Matrix *damping, double longest) {
    Six force;
    net_force(trial, base, force);
    const double first = fmin(NEXT_STEP * trial->step, longest);
    double step = first;
    for (int halvings = 0; halvings < MOST_HALVINGS; halvings++, step /= 2) {
        const double allowed =
            STEP_IN_RADIANS / rate_ahead(trial, time, state, damping, force, STEPS_AHEAD * step);
        if (allowed > step / 2 && !misses(trial, time, state, base, damping, force, step)) {
            step = fmin(step, allowed);
            break;
        }
    }
    return step < first ? 1 / step : 0;
}

/* What the fluids press on a body with shows about how much of them it displaces. */
static double added_mass(const Solver *solver, const Body *body) {
    const Settings *s = &solver->settings;
    const double weight = inner(s->gravity, s->gravity);
    const double borne = weight > 0 ? -inner(body->state.force, s->gravity) / weight : 0;
    const double least = fmin(s->liquid_density, s->gas_density) * body->volume;
    const double most = fmax(s->liquid_density, s->gas_density) * body->volume;
    return ADDED_SHARE * fmin(fmax(borne, least), most);
}

static Trial trial_of(Solver *solver, const Body *body, double interval) {
    Trial trial = {.solver = solver, .body = body, .step = fmax(interval, natural_step(solver))};
    const double cell = solver->domain.min_spacing;
    put_mass_matrix(body, (double *)&trial.mass, DOFS);
    EACH_DOF(k) {
        trial.mass.at[k][k] += k < 3 ? added_mass(solver, body) : 0;
        trial.perturbation[k] = PERTURBATION * (k < 3 ? cell : cell / fmax(body->sweep, cell));
    }
    trial.inverse_mass = trial.mass;
    factor(&trial.inverse_mass);
    return trial;
}

static void refuse_load(Solver *solver, const Body *body, double rate) {
    char cause[LONGEST_BODY_NAME + 64];
    snprintf(cause, sizeof cause, "the stiffness of the load on the body '%s'", body->name);
    refuse_fixed_step(solver, cause, fmin(STEP_IN_RADIANS / rate, stable_step(solver)));
}

/* Adds one subinterval of the kick to the body's load and its damping. Returns one over the step
 * that it needs. The load sees the pose at the end of the drift, which is the middle of the
 * kick. */
static double add_subinterval(Solver *solver, Body *body, Subinterval subinterval, double step) {
    Trial trial = trial_of(solver, body, subinterval.length);
    const double time = subinterval.time;
    BodyState state = body->state;
    state.pose = body->next;
    Six base, again, trend, turning;
    EACH_DOF(k) {
        trend[k] = step > 0 ? state.ahead[k] - state.velocity[k] : 0;
        const double speed = step > 0 ? state.ahead[k] : state.velocity[k];
        /* So that friction can hold it without a damping that overflows. */
        state.velocity[k] = fabs(speed) * trial.step < AT_REST * trial.perturbation[k] ? 0 : speed;
    }
    load_at(&trial, time, &state, false, base);
    fall_at(&trial, time, &state, base, again);
    EACH_DOF(k)
    trial.perturbation[k] *= dot(again, again) > 0 ? NOISY_PERTURBATION / PERTURBATION : 1;

    /* What only turns the velocity is explicit, at the middle of the kick. */
    const Matrix jacobian = damping_at(&trial, time, state, base), mirror = transposed(&jacobian);
    const Matrix skew = plus(plus((Matrix){0}, 0.5, &jacobian), -0.5, &mirror);
    Matrix damping = plus(jacobian, -1, &skew);
    multiply(&skew, trend, turning);
    allow_for_stops(&trial, time, state, base, &damping);
    const double growth_rate = remove_negative_damping(&trial, &damping);
    const double rate = fmax(natural_frequency(&trial, time, state, base),
                             fmax(gain_of(&trial, &skew), growth_rate));
    const Matrix braking = braking_of(&trial, &damping, subinterval.length);
    EACH_DOF(k) {
        body->wanted[k] += subinterval.share * (base[k] - turning[k]);
        EACH_DOF(j) {
            body->damping[k][j] += subinterval.share * damping.at[k][j];
            body->braking[k][j] += subinterval.share * braking.at[k][j];
        }
    }
    if (solver->settings.dt > 0) {
        if (max_over_processes(solver, rate) * solver->settings.dt > MOST_FIXED_TURN)
            refuse_load(solver, body, rate);
        return rate / STEP_IN_RADIANS;
    }
    /* The first step follows the damper, and the steps' growth then follows its decay. */
    const double decay = solver->clock.steps > 0 ? 0 : gain_of(&trial, &damping);
    const double shortest = ldexp(finite_step(step_of_flow(solver)), -MOST_HALVINGS);
    const double longest = fmin(STEP_IN_RADIANS / rate, fmax(STEP_IN_RADIANS / decay, shortest));
    return fmax(1 / longest,
                fmin(look_ahead(&trial, time, state, base, &damping, longest), 1 / shortest));
}

void sample_loads(Solver *solver, KickTime kick_time, double step) {
    Clock *clock = &solver->clock;
    double rate = -1;
    EACH_BODY_FROM(body, solver->bodies, solver->bodies->first_free) {
        if (!body->load)
            continue;
        memset(body->wanted, 0, sizeof body->wanted);
        memset(body->damping, 0, sizeof body->damping);
        memset(body->braking, 0, sizeof body->braking);
        EACH_SUBINTERVAL(subinterval, solver, kick_time.time - kick_time.behind,
                         kick_time.time + kick_time.lead, kick_time.time)
        rate = fmax(rate, add_subinterval(solver, body, subinterval, step));
    }
    if (rate < 0 || solver->domain.status != STATUS_OK)
        return;
    rate = max_over_processes(solver, rate);
    if (rate > clock->load_rate || RATE_BAND * rate < clock->load_rate)
        clock->load_rate = rate;
}

static Limit limit(const Solver *solver) { return limit_for_rate(solver->clock.load_rate); }

const Physics body_load_physics = {
    .limit = limit, .pace = PACE_FORCE, .name = "loads", .is_optional = true, .is_found = true};
