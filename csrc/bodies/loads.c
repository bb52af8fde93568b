/* What passes between the bodies and the fluids (rigid_kernels.h and friction_kernels.h).
 *
 * A free body's velocity is solved for with the pressure, which holds its added mass implicitly and
 * so is stable however light it is (Batty, Bertails and Bridson, 2007). With B the volume that a
 * unit velocity displaces, the pressure's operator gains  B M^-1 B^T. */
#include <string.h>

#include "internal.h"

Index rows_of(const Body *body) {
    const Box *box = &body->place.box;
    const bool has_cells =
        body->kind != BODY_OBSTACLE && body->is_summed && box->high[0] > box->low[0];
    return has_cells * (box->high[1] - box->low[1]) * (box->high[2] - box->low[2]);
}

KernelArgs *on_rows(Solver *solver, KernelId kernel, const Body *body) {
    Box box = body->place.box;
    box.high[0] = box.low[0] + 1;
    return domain_launch(&solver->domain, kernel, &solver->domain.layout, box);
}

void collect_sums(Solver *solver, int first, int width, Index rows) {
    Bodies *bodies = solver->bodies;
    const size_t bytes = (size_t)((bodies->count - first) * width) * sizeof(double);
    if (rows > 0)
        domain_download(&solver->domain, bodies->host_row_sums, bodies->row_sums,
                        (size_t)(rows * width) * sizeof(double));
    memset(bodies->all_sums, 0, bytes);
    const double *row = bodies->host_row_sums;
    double *sums = bodies->all_sums;
    EACH_BODY_FROM(body, bodies, first) {
        for (Index left = rows_of(body); left > 0; left--)
            for (int k = 0; k < width; k++)
                sums[k] += *row++;
        sums += width;
    }
    domain_reduce(&solver->domain, bodies->all_sums, bytes, VALUE_DOUBLE, REDUCE_SUM);
    sums = bodies->all_sums;
    EACH_BODY_FROM(body, bodies, first) {
        for (int k = 0; k < width; k++)
            body->sums[k] = *sums++ * cell_volume(&solver->domain);
        /* The radial forces on an axisymmetric body cancel. */
        if (solver->settings.axisymmetric)
            body->sums[0] = body->sums[DOFS - 1] = 0;
    }
}

void sum_pressure(Solver *solver, int first, void *pressure, bool is_split) {
    Index rows = 0;
    EACH_BODY_FROM(body, solver->bodies, first) {
        if (rows_of(body) > 0)
            on_rows(solver, KERNEL_sum_pressure, body)->rigid =
                (RigidArgs){.body = body->place,
                            .field = pressure,
                            .is_split = is_split,
                            .sums = solver->bodies->row_sums + rows * PRESSURE_SUMS};
        rows += rows_of(body);
    }
    collect_sums(solver, first, PRESSURE_SUMS, rows);
    EACH_BODY_FROM(body, solver->bodies, first)
        for (int k = 0; k < DOFS; k++)
            body->sums[k] -= body->hidden[k] * body->sums[DOFS];
}

/* Where a free body is pressed against another solid, no fluid is left between them. In a closed
 * tank its motion would then change the volume. So that part is taken to have the mean pressure of
 * the rest, which displaces its volume in its place. */
void find_areas(Solver *solver) {
    Bodies *bodies = solver->bodies;
    EACH_BODY_FROM(body, bodies, 0)
        memset(body->hidden, 0, sizeof body->hidden);
    sum_pressure(solver, 0, NULL, false);
    EACH_BODY_FROM(body, bodies, 0) {
        const bool is_free = body->kind == BODY_FREE && body->sums[DOFS] > 0;
        for (int k = 0; k < DOFS; k++) {
            body->hidden[k] = is_free ? body->sums[k] / body->sums[DOFS] : 0;
            body->state.area[k] = is_free ? 0 : -body->sums[k];
        }
    }
}

/* The pressure on a ball has no torque about its middle. The grid's has a little, which would
 * slowly spin up one that floats at rest. */
void sum_current_pressure(Solver *solver, int first) {
    sum_pressure(solver, first, solver->pressure, false);
    EACH_BODY_FROM(body, solver->bodies, first) {
        Vector arm = THREE(body->middle);
        rotate(quaternion_of(body->state.pose.rotation), arm);
        if (body->is_round)
            cross(arm, body->sums, body->sums + 3);
    }
}

void sum_friction(Solver *solver, void *const velocity[3], double interval, bool is_whole) {
    Index rows = 0;
    EACH_BODY_FROM(body, solver->bodies, 0) {
        SurfaceArgs args = surface_args(solver, body);
        SET_THREE(args.velocity, velocity);
        args.interval = number(interval);
        args.resists_by_surface = solver->bodies->is_implicit && body->kind == BODY_FREE &&
                                  body->slip_length > solver->domain.min_spacing;
        args.sums = solver->bodies->row_sums + rows * FRICTION_SUMS;
        if (rows_of(body) > 0)
            on_rows(solver, KERNEL_sum_friction, body)->surface = args;
        rows += rows_of(body);
    }
    collect_sums(solver, 0, FRICTION_SUMS, rows);
    if (solver->bodies->has_still_loads)
        EACH_BODY_FROM(body, solver->bodies, 0)
            add_still_loads(body, interval, is_whole, body->sums);
}

static RigidArgs moving(const Body *body, const double motion[DOFS], double scale) {
    RigidArgs args = {.body = body->place};
    double spread = 0;
    for (int k = 0; k < DOFS; k++) {
        args.motion[k] = number(scale * motion[k]);
        spread -= scale * motion[k] * body->hidden[k];
    }
    args.spread = number(spread);
    return args;
}

void impose_trial_motion(Solver *solver, const double *free, double on_paths, bool moves_walls) {
    Bodies *bodies = solver->bodies;
    void *displaced = solver->domain.model.bodies.displaced;
    if (bodies_move(solver))
        near_bodies(solver, KERNEL_combine)->combine = (CombineArgs){.out = displaced};
    EACH_BODY_FROM(body, bodies, bodies->first_moving) {
        const Index row = DOFS * (body - bodies->list - bodies->first_free);
        RigidArgs args = moving(body, row >= 0 && free ? free + row : body->state.ahead,
                                row >= 0 ? 1 : on_paths);
        args.field = displaced;
        on_body(solver, KERNEL_displace, body)->rigid = args;
        if (moves_walls)
            on_body(solver, KERNEL_wall_velocity, body)->rigid = args;
    }
}

void impose_body_motion(Solver *solver, bool moves_walls) {
    impose_trial_motion(solver, NULL, 1, moves_walls);
}

/* Leaves the free bodies' sums, and in bodies->vector the velocities that those would give. */
static void respond(Solver *solver, void *potential) {
    Bodies *bodies = solver->bodies;
    double *vector = bodies->vector;
    sum_pressure(solver, bodies->first_free, potential, true);
    EACH_BODY_FROM(body, bodies, bodies->first_free)
        for (int k = 0; k < DOFS; k++)
            *vector++ = body->is_free[k] ? body->sums[k] : 0;
    solve_free_bodies(bodies);
}

double couple_bodies(void *context, double scale) {
    Solver *solver = context;
    const double *response = solver->bodies->vector;
    double product = 0;
    respond(solver, solver->poisson.direction);
    EACH_BODY_FROM(body, solver->bodies, solver->bodies->first_free) {
        RigidArgs args = moving(body, response, scale);
        args.field = solver->poisson.work;
        args.is_split = true;
        on_body(solver, KERNEL_displace, body)->rigid = args;
        for (int k = 0; k < DOFS; k++)
            product += *response++ * body->sums[k];
    }
    return scale * product / cell_volume(&solver->domain);
}

void correct_bodies(Solver *solver, void *potential, double scale) {
    Bodies *bodies = solver->bodies;
    if (!bodies || !bodies->is_coupled)
        return;
    const double *response = bodies->vector;
    respond(solver, potential);
    EACH_BODY_FROM(body, bodies, bodies->first_free)
        for (int k = 0; k < DOFS; k++)
            body->state.ahead[k] -= scale * *response++;
    impose_body_motion(solver, false);
}
