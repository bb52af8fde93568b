/* The bodies in an implicit sub-step (stokes.h). The free ones' velocities q are unknowns too:
 *
 *     M (q - start) / share = gain + interval x friction(u, q) - B^T potential + the contacts.
 *
 * With last step's friction in its place, a body near a wall in syrup would swing ever wider. */
#include <math.h>
#include <string.h>

#include "bodies/bodies.h"
#include "stokes.h"

/* `row` is the body's first in a list of the free ones' velocities. */
#define EACH_FREE_BODY(body, row, solver)                                                          \
    for (Body *body = (solver)->bodies->list + (solver)->bodies->first_free;                       \
         body < (solver)->bodies->list + (solver)->bodies->count; body++, (row) += DOFS)

static double interval_of(const Solver *solver) { return solver->stokes->mixture.interval.wide; }

void allocate_body_unknowns(Solver *solver) {
    Stokes *s = solver->stokes;
    if (!s || body_unknowns(solver) == 0 || s->solution.motion)
        return;
    double **const lists[] = {&s->solution.motion,
                              &s->residual.motion,
                              &s->shadow.motion,
                              &s->direction.motion,
                              &s->matvec_direction.motion,
                              &s->matvec_residual.motion,
                              &s->best.motion,
                              &s->body_start,
                              &s->body_gain,
                              &s->body_first,
                              &s->body_change};
    for (size_t k = 0; k < sizeof lists / sizeof *lists; k++)
        *lists[k] =
            domain_allocate_host(&solver->domain, (size_t)body_unknowns(solver) * sizeof(double));
    solver->stokes = solver->domain.status == STATUS_OK ? s : NULL;
}

/* An explicit kick chooses the contacts, and leaves the matrix that preconditions. */
void begin_body_steps(Solver *solver) {
    const Stokes *s = solver->stokes;
    if (body_unknowns(solver) == 0)
        return;
    solver->bodies->is_implicit = true;
    find_body_friction(solver, s->start, interval_of(solver));
    apply_loads_to_bodies(solver, interval_of(solver));
    Index row = 0;
    EACH_FREE_BODY(body, row, solver) {
        memcpy(body->state.ahead, body->state.velocity, sizeof body->state.ahead);
        applied_loads(solver, body, s->body_gain + row);
        for (int k = 0; k < DOFS; k++) {
            s->body_gain[row + k] = interval_of(solver) * (s->body_gain[row + k] - body->sums[k]);
            s->body_first[row + k] = s->body_start[row + k] = s->solution.motion[row + k] =
                body->state.velocity[k];
        }
    }
}

void note_body_step(Solver *solver, int step, double at_end, double at_start, bool moves_start) {
    const Stokes *s = solver->stokes;
    Index row = 0;
    if (!solver->bodies)
        return;
    EACH_FREE_BODY(body, row, solver) {
        for (int k = 0; k < DOFS; k++) {
            const double found = s->solution.motion[row + k];
            body->state.ahead[k] = (step > 0) * body->state.ahead[k] + at_end * found;
            if (moves_start)
                body->state.velocity[k] = (step > 0) * body->state.velocity[k] + at_start * found;
            s->solution.motion[row + k] += (step > 0) * (found - s->body_start[row + k]);
            s->body_start[row + k] = found;
        }
    }
}

void end_body_steps(Solver *solver) {
    if (!solver->bodies)
        return;
    impose_body_motion(solver, true);
    find_body_friction(solver, solver->velocity_ahead, interval_of(solver));
}

void find_body_residual(Solver *solver, const Unknowns *in, const Unknowns *out) {
    const Stokes *s = solver->stokes;
    Bodies *bodies = solver->bodies;
    const bool is_whole = in == &s->solution;
    if (bodies)
        impose_trial_motion(solver, in->motion, is_whole, true);
    if (body_unknowns(solver) == 0)
        return;
    sum_friction(solver, in->part, interval_of(solver), is_whole);
    Index row = 0;
    EACH_FREE_BODY(body, row, solver) {
        double lag[DOFS], *residual = bodies->vector + row;
        for (int k = 0; k < DOFS; k++) {
            lag[k] = (is_whole * s->body_start[row + k] - in->motion[row + k]) / s->share;
            s->body_change[row + k] = in->motion[row + k] - is_whole * s->body_first[row + k];
        }
        body_momentum(body, lag, residual);
        for (int k = 0; k < DOFS; k++) {
            residual[k] += is_whole * s->body_gain[row + k] + interval_of(solver) * body->sums[k];
            for (int j = 0; body->load && j < DOFS; j++)
                residual[k] -= interval_of(solver) * body->damping[k][j] * s->body_change[row + j];
        }
    }
    sum_pressure(solver, bodies->first_free, in->part[dimensions(solver)], false);
    row = 0;
    EACH_FREE_BODY(body, row, solver)
        for (int k = 0; k < DOFS; k++)
            bodies->vector[row + k] =
                body->is_free[k]
                    ? bodies->vector[row + k] - solver->domain.min_spacing * body->sums[k]
                    : 0;
    add_contact_impulses(solver, s->body_change, is_whole);
    solve_free_bodies(bodies);
    memcpy(out->motion, bodies->vector, (size_t)row * sizeof(double));
}

void absorb_body_potential(Solver *solver) {
    const Stokes *s = solver->stokes;
    Index row = 0;
    if (body_unknowns(solver) == 0)
        return;
    sum_pressure(solver, solver->bodies->first_free, s->solution.part[dimensions(solver)], false);
    EACH_FREE_BODY(body, row, solver)
        for (int k = 0; k < DOFS; k++)
            s->body_gain[row + k] -= solver->domain.min_spacing * body->sums[k];
}

/* A body counts as the cells that it fills. */
double body_product(const Solver *solver, const Unknowns *one, const Unknowns *other) {
    double sum = 0;
    Index row = 0;
    if (!solver->bodies)
        return 0;
    EACH_FREE_BODY(body, row, solver) {
        const double *first = one->motion + row, *second = other->motion + row;
        sum += body->bulk / cell_volume(&solver->domain) *
               (inner(first, second) + body->sweep * body->sweep * inner(first + 3, second + 3));
    }
    return sum;
}

double fastest_body(const Solver *solver, const Unknowns *vector) {
    double fastest = 0;
    Index row = 0;
    if (!solver->bodies)
        return 0;
    EACH_FREE_BODY(body, row, solver)
        fastest = fmax(fastest, length(vector->motion + row) +
                                    body->sweep * length(vector->motion + row + 3));
    return fastest;
}
