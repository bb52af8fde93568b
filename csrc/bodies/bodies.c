/* The bodies' part in a step. They move with the drift, and their velocities change in the kick. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "internal.h"

/* A planned step stands until a body's CFL number is this many times the target. */
#define SPEED_SLACK 1.5
/* Vectors are read this far past a row. */
enum { COVER_PADDING = 32 };

static void send_table(Domain *domain, Samples *own, Index tables) {
    const Index count = tables * own->count[0] * own->count[1] * own->count[2];
    if (own->on_host)
        own->on_device = domain_copy_of(domain, own->on_host, (size_t)count * sizeof(float));
}

/* A part of a group has the strides of the whole, but only its own rows of the surface. */
static void allocate_cover(Solver *solver, Body *body, const Body *group, Index *rows) {
    Domain *domain = &solver->domain;
    Placement *place = &body->place;
    place->row = widest_box(solver, group, 0) + 1;
    place->plane = place->row * (widest_box(solver, group, 1) + 1);
    const Index own_rows = widest_box(solver, body, 1) + 1;
    const Index layers = widest_box(solver, body, 2) + (dimensions(solver) == 3);
    const Index values = place->plane * (layers - 1) + place->row * own_rows;
    const size_t bytes = (size_t)((values + COVER_PADDING) * domain->precision);
    for (int d = 0; d < dimensions(solver); d++) {
        place->cover[d] = body == group ? domain_allocate(domain, bytes) : NULL;
        place->surface[d] = body->shares.on_host ? domain_allocate(domain, bytes) : NULL;
    }
    send_table(domain, &body->solid, 1);
    send_table(domain, &body->distance, 1);
    send_table(domain, &body->shares, 1 + dimensions(solver));
    if (body == group)
        send_table(domain, &body->padding, 1);
    body->padding.on_device = group->padding.on_device;
    *rows += own_rows * layers;
}

static void *doubles(Domain *domain, Index count) {
    return domain_allocate_host(domain, (size_t)(count + 1) * sizeof(double));
}

void solver_add_bodies(Solver *solver, const Body *list, int count) {
    Domain *domain = &solver->domain;
    Bodies *bodies = domain_allocate_host(domain, sizeof *bodies);
    Body *kept = domain_allocate_host(domain, (size_t)count * sizeof *list);
    if (!kept)
        return;
    *bodies = (Bodies){.list = memcpy(kept, list, (size_t)count * sizeof *list),
                       .count = count,
                       .may_separate = true};
    Index rows = 1;
    EACH_BODY_FROM(body, bodies, 0) {
        body->is_summed = true;
        body->place.number = (int)(body - kept);
        bodies->first_moving += body->kind < BODY_ON_PATH;
        bodies->first_free += body->kind < BODY_FREE;
        bodies->most_contacts += body->kind == BODY_FREE ? 2 * body->hull_points : 0;
        if (body->kind != BODY_OBSTACLE)
            allocate_cover(solver, body, kept + body->group, &rows);
        if (body->kind == BODY_ON_PATH)
            limit_signal_step(solver,
                              fmin(body->translation.longest_step, body->rotation.longest_step));
    }
    const Index size = free_values(bodies);
    bodies->row_sums = domain_allocate(domain, (size_t)rows * FRICTION_SUMS * sizeof(double));
    bodies->host_row_sums =
        domain->backend->host_memory ? bodies->row_sums : doubles(domain, rows * FRICTION_SUMS);
    bodies->all_sums = doubles(domain, (Index)count * FRICTION_SUMS);
    bodies->matrix = doubles(domain, size * size);
    bodies->vector = doubles(domain, size);
    bodies->ordered = doubles(domain, size);
    bodies->rows = domain_allocate_host(domain, (size_t)(size + 1) * sizeof(Index));
    bodies->starts = domain_allocate_host(domain, (size_t)(size + 1) * sizeof(Index));
    bodies->ranks = domain_allocate_host(domain, (size_t)count * sizeof(BodyRank));
    bodies->contacts =
        domain_allocate_host(domain, (size_t)(bodies->most_contacts + 1) * sizeof(Contact));
    allocate_apertures(domain);
    solver->bodies = domain->status == STATUS_OK ? bodies : NULL;
}

static Pose pose_on_path(Domain *domain, const Body *body, double time) {
    Pose pose;
    Vector arm;
    signal_value(domain, &body->translation, time, pose.position);
    signal_value(domain, &body->rotation, time, pose.rotation);
    for (int d = 0; d < 3; d++)
        arm[d] = body->centre[d] - body->about[d];
    rotate(quaternion_of(pose.rotation), arm);
    for (int d = 0; d < 3; d++)
        pose.position[d] += body->about[d] + arm[d];
    return pose;
}

/* The velocity ahead is that which reaches the path's next pose, so the two never part. */
static void sample_path(Solver *solver, Body *body, KickTime kick_time) {
    const double span = 2 * lead_or_instant(solver, kick_time);
    body->next = pose_on_path(&solver->domain, body, kick_time.time);
    const Pose later = pose_on_path(&solver->domain, body, kick_time.time + span);
    rotation_vector_of(compose_rotations(inverse_rotation(quaternion_of(body->next.rotation)),
                                         quaternion_of(later.rotation)),
                       body->wanted + 3);
    for (int d = 0; d < 3; d++) {
        body->wanted[d] = (later.position[d] - body->next.position[d]) / span;
        body->wanted[3 + d] /= span;
    }
}

static void predict(Solver *solver, KickTime kick_time, double step) {
    Bodies *bodies = solver->bodies;
    if (!bodies)
        return;
    if (bodies->squeezed && step > 0)
        domain_fail(&solver->domain, STATUS_REFUSED,
                    "the free body '%s' is being crushed: it has no room between what pushes it "
                    "and what holds it",
                    bodies->list[bodies->squeezed - 1].name);
    bodies->next_dt = 2 * kick_time.lead;
    EACH_BODY_FROM(body, bodies, bodies->first_moving) {
        if (body->kind == BODY_FREE)
            body->next = step > 0 ? drifted_pose(solver, body, step) : body->state.pose;
        else
            sample_path(solver, body, kick_time);
    }
    sample_loads(solver, kick_time, step);
}

/* Rasterises the bodies, and counts the liquid afresh. */
static void place(Solver *solver) {
    Bodies *bodies = solver->bodies;
    if (!bodies)
        return;
    EACH_BODY_FROM(body, bodies, bodies->first_moving)
        if (body->kind == BODY_ON_PATH)
            body->state.pose = pose_on_path(&solver->domain, body, solver->clock.time);
    if (solver->domain.status != STATUS_OK)
        return;
    if (!bodies->is_rasterised && bodies->may_separate)
        separate_bodies(solver);
    Domain *domain = &solver->domain;
    tape_mode(domain, TAPE_PAUSED);
    rasterise_bodies(solver, !bodies->is_rasterised);
    tape_mode(domain, TAPE_RUNNING);
    bodies->is_rasterised = true;
    if (solver->is_closed)
        find_areas(solver);
    impose_body_motion(solver, true);
    store_tracked(
        domain, &solver->clock.liquid,
        sum_of(domain, liquid_volume(solver), load_tracked(domain, &solver->clock.outflow)));
}

static void blend(Solver *solver, double kept, double share) {
    if (solver->bodies)
        EACH_BODY_FROM(body, solver->bodies, solver->bodies->first_moving)
            for (int k = 0; k < DOFS; k++)
                body->state.velocity[k] =
                    kept * body->state.velocity[k] + share * body->state.ahead[k];
}

static void after_drift(Solver *solver, double step) {
    Bodies *bodies = solver->bodies;
    if (!bodies)
        return;
    begin_stage(solver, STAGE_transport);
    refill_bodies(solver, step);
    EACH_BODY_FROM(body, bodies, bodies->first_moving) {
        if (body->kind == BODY_FREE)
            move_free_body(body);
        body->state.pose = body->next;
    }
    blend(solver, 0, 1);
    if (bodies_move(solver)) {
        rasterise_bodies(solver, false);
        if (solver->is_closed) {
            count_fluid_cells(solver);
            find_areas(solver);
        }
    }
    restore_volume(solver);
}

void apply_wall_laws(Solver *solver) {
    if (!solver->bodies)
        return;
    EACH_BODY_FROM(body, solver->bodies, 0) {
        if (body->kind == BODY_OBSTACLE || !isfinite(body->slip_length))
            continue;
        SurfaceArgs args = surface_args(solver, body);
        SET_THREE(args.velocity, solver->velocity);
        on_body(solver, KERNEL_wall_law, body)->surface = args;
    }
}

/* Gives the bodies the velocities that the kick starts from. */
static void begin_kick(Solver *solver, Kick *kick) {
    Bodies *bodies = solver->bodies;
    if (!bodies)
        return;
    bodies->is_coupled = bodies->is_halted = bodies->has_still_loads = bodies->is_implicit = false;
    EACH_BODY_FROM(body, bodies, bodies->first_moving) {
        const double *start = body->kind == BODY_FREE ? body->state.velocity : body->wanted;
        for (int k = 0; k < DOFS; k++)
            body->state.ahead[k] = kick->is_at_rest ? 0 : start[k];
    }
    impose_body_motion(solver, true);
}

/* The friction that a body feels follows its new velocity. */
static void follow_friction(Bodies *bodies, double sign) {
    EACH_BODY_FROM(body, bodies, bodies->first_free)
        for (int k = 0; k < DOFS; k++)
            body->state.force[k] += sign * body->friction_sums[DOFS + k / 3] * body->state.ahead[k];
}

void find_body_friction(Solver *solver, void *const velocity[3], double interval) {
    if (!solver->bodies)
        return;
    sum_friction(solver, velocity, interval, true);
    EACH_BODY_FROM(body, solver->bodies, 0) {
        memcpy(body->friction_sums, body->sums, sizeof body->friction_sums);
        memcpy(body->state.force, body->sums, sizeof body->state.force);
    }
    follow_friction(solver->bodies, 1);
}

/* The still loads need the kick's forces. A kick that is not sub-cycled has found its friction
 * without them. */
static void after_forces(Solver *solver, Kick *kick) {
    Bodies *bodies = solver->bodies;
    if (!bodies || !(kick->interval > 0))
        return;
    find_still_loads(solver);
    if (!bodies->has_still_loads || kick->stiffness.wide > 0)
        return;
    EACH_BODY_FROM(body, bodies, 0) {
        add_still_loads(body, kick->interval, true, body->friction_sums);
        memcpy(body->state.force, body->friction_sums, sizeof body->state.force);
    }
    follow_friction(bodies, 1);
}

void apply_loads_to_bodies(Solver *solver, double interval) {
    Bodies *bodies = solver->bodies;
    if (body_unknowns(solver) == 0)
        return;
    bodies->next_dt = bodies->next_dt > 0 ? bodies->next_dt : interval;
    sum_current_pressure(solver, bodies->first_free);
    accelerate_free_bodies(solver, interval);
    impose_body_motion(solver, false);
    bodies->is_coupled = true;
}

/* A sub-cycled kick has already applied the loads. */
static void before_projection(Solver *solver, Kick *kick) {
    if (kick->interval > 0 && !(kick->stiffness.wide > 0))
        apply_loads_to_bodies(solver, kick->interval);
}

static void after_projection(Solver *solver, Kick *kick) {
    Bodies *bodies = solver->bodies;
    if (!bodies)
        return;
    if (bodies->is_coupled)
        impose_body_motion(solver, true);
    CutVelocityArgs args = {.velocity = THREE(solver->velocity_ahead)};
    for (int d = 0; d < dimensions(solver); d++)
        args.fastest[d] =
            multiple_of(&solver->domain, load_tracked(&solver->domain, &solver->clock.speed),
                        spacing_along(&solver->domain.grid, d));
    near_bodies(solver, KERNEL_limit_cut_velocity)->cut_velocity = args;
    bodies->is_coupled = false;
    if (!(kick->interval > 0))
        return;
    follow_friction(bodies, -1);
    sum_current_pressure(solver, 0);
    EACH_BODY_FROM(body, bodies, 0)
        for (int k = 0; k < DOFS; k++)
            body->state.force[k] -= body->sums[k];
}

static bool is_moving(const Body *body) {
    return length(body->state.ahead) + length(body->state.ahead + 3) > 0;
}

bool halt_bodies(Solver *solver) {
    Bodies *bodies = solver->bodies;
    if (!bodies || bodies->is_halted)
        return false;
    const char *name = NULL;
    EACH_BODY_FROM(body, bodies, bodies->first_moving) {
        if ((body->kind == BODY_FREE && bodies->is_coupled) || !is_moving(body))
            continue;
        memset(body->state.ahead, 0, sizeof body->state.ahead);
        name = bodies->is_halted ? NULL : body->name;
        bodies->is_halted = true;
    }
    if (!bodies->is_halted)
        return false;
    const char *quote = name ? "'" : "";
    snprintf(solver->refusal, sizeof solver->refusal,
             "the motion of %s%s%s%s would crush or stretch fluid that is sealed in, and cannot be "
             "compressed: give it a way out, such as an Open() side, or change the motion",
             name ? "the body " : "the bodies", quote, name ? name : "", quote);
    impose_body_motion(solver, true);
    return true;
}

/* The most cells that any point of a body's surface crosses in a second. A body that has left the
 * grid does not count. */
static double fastest_surface(const Solver *solver) {
    double fastest = 0;
    EACH_BODY_FROM(body, solver->bodies, solver->bodies->first_moving) {
        double speed = length(body->state.ahead + 3) * body->sweep / solver->domain.min_spacing;
        bool is_inside = true;
        for (int d = 0; d < dimensions(solver); d++) {
            speed += fabs(body->state.ahead[d]) / spacing_along(&solver->domain.grid, d);
            is_inside &= body->reach.high[d] > body->reach.low[d];
        }
        fastest = is_inside ? fmax(fastest, speed) : fastest;
    }
    return fastest;
}

static Limit limit(const Solver *solver) {
    const double step =
        solver->bodies ? solver->settings.courant / fastest_surface(solver) : INFINITY;
    return (Limit){.step = step, .kept = SPEED_SLACK * step, .unstable = INFINITY};
}

const Physics bodies_physics = {
    .place = place,
    .predict = predict,
    .after_drift = after_drift,
    .begin_kick = begin_kick,
    .after_forces = after_forces,
    .before_projection = before_projection,
    .after_projection = after_projection,
    .blend = blend,
    .limit = limit,
    .pace = PACE_MOTION,
    .name = "bodies",
    .is_optional = true,
};
