/* Newton's and Euler's laws for the free bodies. Over a kick their velocities q go from q0 by
 *
 *     (M + K) (q - q0) = interval x forces + the contacts' impulses.
 *
 * Friction and the load were found for q0, and K is how they change, without which a light body's
 * spin would blow up. A contact is a stiff damper, which is inelastic and has no friction. All the
 * bodies share one matrix, so that a pressure can move two that touch. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

/* A contact's impulse for a unit speed, over all that resists the body: its mass, that of the
 * liquid in its place, and friction. */
#define CONTACT_STIFFNESS 100
/* Of an overlap, a step undoes this share, and at most this many cells. More would be a bounce. */
#define SEPARATION_SHARE 0.2
#define SEPARATION_CELLS 0.05
/* Each pass lets go of the contacts that would pull. */
enum { MOST_CONTACT_PASSES = 8, MOST_SEPARATIONS = 40 };

static void times_inertia(const Body *body, Quaternion attitude, const Vector spin, Vector out) {
    Vector own = THREE(spin);
    rotate(inverse_rotation(attitude), own);
    for (int d = 0; d < 3; d++)
        out[d] = inner(body->inertia[d], own);
    rotate(attitude, out);
}

void body_momentum(const Body *body, const double velocity[DOFS], double momentum[DOFS]) {
    for (int d = 0; d < 3; d++)
        momentum[d] = body->mass * velocity[d];
    times_inertia(body, quaternion_of(body->state.pose.rotation), velocity + 3, momentum + 3);
}

void solve_free_bodies(const Bodies *bodies) {
    for (Index k = 0; k < free_values(bodies); k++)
        if (bodies->rows[k] >= 0)
            bodies->ordered[bodies->rows[k]] = bodies->vector[k];
    cholesky_solve(bodies->matrix, bodies->size, bodies->starts, bodies->ordered);
    for (Index k = 0; k < free_values(bodies); k++)
        bodies->vector[k] = bodies->rows[k] < 0 ? 0 : bodies->ordered[bodies->rows[k]];
}

/* A held rotation has only a 1 on the diagonal. */
static void put_inertia(const Body *body, Quaternion attitude, double *corner, Index size) {
    const bool *is_free = body->is_free + 3;
    for (int e = 0; e < 3; e++) {
        Vector column;
        times_inertia(body, attitude, (Vector){e == 0, e == 1, e == 2}, column);
        for (int d = 0; d < 3; d++)
            corner[d * size + e] = is_free[d] && is_free[e] ? column[d] : d == e;
    }
}

void put_mass_matrix(const Body *body, double *corner, Index size) {
    put_inertia(body, quaternion_of(body->state.pose.rotation), corner + 3 * (size + 1), size);
    for (int d = 0; d < 3; d++)
        corner[d * (size + 1)] = body->mass;
}

/* The spin at another attitude, for the same angular momentum. */
static void spin_at(const Body *body, const Vector rotation, Vector spin) {
    double inertia[9];
    times_inertia(body, quaternion_of(body->state.pose.rotation), body->state.ahead + 3, spin);
    for (int d = 0; d < 3; d++)
        spin[d] *= body->is_free[3 + d];
    put_inertia(body, quaternion_of(rotation), inertia, 3);
    cholesky_factor(inertia, 3, NULL);
    cholesky_solve(inertia, 3, NULL, spin);
}

/* In 2D the angle goes on beyond a half turn. */
static void turn(const Solver *solver, const Vector from, const Vector spin, double time,
                 Vector to) {
    const Vector angle = {time * spin[0], time * spin[1], time * spin[2]};
    if (dimensions(solver) == 2)
        to[2] = from[2] + angle[2];
    else
        rotation_vector_of(compose_rotations(quaternion_of(from), quaternion_of(angle)), to);
}

/* The body turns by its spin at the middle of the step. */
Pose drifted_pose(const Solver *solver, const Body *body, double step) {
    const BodyState *state = &body->state;
    Pose pose = state->pose;
    Vector spin = THREE(state->ahead + 3);
    for (int k = 0; k < 2; k++) {
        turn(solver, state->pose.rotation, spin, step / 2, pose.rotation);
        spin_at(body, pose.rotation, spin);
    }
    turn(solver, state->pose.rotation, spin, step, pose.rotation);
    for (int d = 0; d < 3; d++)
        pose.position[d] += step * state->ahead[d];
    return pose;
}

void move_free_body(Body *body) {
    Vector spin;
    spin_at(body, body->next.rotation, spin);
    SET_THREE(body->state.ahead + 3, spin);
    body->state.pose = body->next;
}

/* In a tank of spin W, with w the body's own:  d(I w)/dt = -I W' - w x I W + I (w x W) - W x I (W +
 * w).
 */
static void add_rotating_tank(const Frame *frame, const Body *body, double force[DOFS]) {
    const Quaternion attitude = quaternion_of(body->state.pose.rotation);
    const double *tank = frame->spin, *velocity = body->state.ahead, *spin = velocity + 3;
    Vector arm, swept, euler, turned, sum, momentum, part[3];
    for (int d = 0; d < 3; d++)
        arm[d] = body->state.pose.position[d] - frame->about[d];
    cross(tank, arm, swept);
    cross(frame->spin_rate, arm, euler);
    cross(spin, tank, turned);
    for (int d = 0; d < 3; d++) {
        swept[d] += 2 * velocity[d];
        turned[d] -= frame->spin_rate[d];
        sum[d] = tank[d] + spin[d];
    }
    cross(tank, swept, arm);
    times_inertia(body, attitude, turned, part[0]);
    times_inertia(body, attitude, tank, momentum);
    cross(spin, momentum, part[1]);
    times_inertia(body, attitude, sum, momentum);
    cross(tank, momentum, part[2]);
    for (int d = 0; d < 3; d++) {
        force[d] -= body->mass * (euler[d] + arm[d]);
        force[3 + d] += part[0][d] - part[1][d] - part[2][d];
    }
}

void applied_loads(const Solver *solver, const Body *body, double force[DOFS]) {
    const Frame *frame = solver->frame;
    Vector weight, arm = THREE(body->weight_arm);
    for (int d = 0; d < 3; d++)
        force[d] = weight[d] =
            body->mass * solver->settings.gravity[d] + body->volume * solver->uniform_force[d];
    rotate(quaternion_of(body->state.pose.rotation), arm);
    cross(arm, weight, force + 3);
    for (int k = 0; k < DOFS; k++)
        force[k] += body->wanted[k];
    if (frame && frame->rotates)
        add_rotating_tank(frame, body, force);
}

static double stiffness_of(const Solver *solver, const Contact *contact, double interval) {
    const Settings *s = &solver->settings;
    double most = 0;
    for (int k = 0; k < 2; k++) {
        const Body *body = solver->bodies->list + (contact->body[k] < 0 ? 0 : contact->body[k]);
        if (contact->body[k] >= solver->bodies->first_free)
            most = fmax(most, body->mass + fmax(s->liquid_density, s->gas_density) * body->bulk +
                                  interval * body->friction_sums[DOFS]);
    }
    return CONTACT_STIFFNESS * most;
}

/* The place in bodies->vector of a contact's kth entry, or -1 if that cannot move. */
static Index row_of(const Bodies *bodies, const Contact *contact, int k) {
    const int body = contact->body[k / DOFS];
    const bool moves = body >= bodies->first_free && bodies->list[body].is_free[k % DOFS];
    return moves ? (Index)(body - bodies->first_free) * DOFS + k % DOFS : -1;
}

static double opening_gain(const Bodies *bodies, const Contact *contact, const double *change) {
    double gain = 0;
    for (int k = 0; k < 2 * DOFS; k++) {
        const Index row = row_of(bodies, contact, k);
        gain += row < 0 ? 0 : contact->along[k] * change[row];
    }
    return gain;
}

#define EACH_CONTACT(contact, bodies)                                                              \
    for (Contact *contact = (bodies)->contacts;                                                    \
         contact < (bodies)->contacts + (bodies)->contact_count; contact++)

void add_contact_impulses(Solver *solver, const double *change, bool is_whole) {
    Bodies *bodies = solver->bodies;
    EACH_CONTACT(contact, bodies) {
        const double lack =
            is_whole * contact->shortfall - (change ? opening_gain(bodies, contact, change) : 0);
        for (int k = 0; contact->pushes && k < 2 * DOFS; k++) {
            const Index row = row_of(bodies, contact, k);
            if (row >= 0)
                bodies->vector[row] += contact->stiffness * contact->along[k] * lack;
        }
    }
}

static int by_place(const void *one, const void *other) {
    const BodyRank *first = one, *second = other;
    return first->place != second->place ? (first->place > second->place ? 1 : -1)
                                         : first->number - second->number;
}

/* Sorts the free bodies along the axis on which they are spread most. Those that touch are then
 * near each other in the matrix, which stays narrow. */
static void number_rows(Solver *solver) {
    Bodies *bodies = solver->bodies;
    const Body *list = bodies->list + bodies->first_free;
    const int count = bodies->count - bodies->first_free;
    double widest = -1;
    int axis = 0;
    for (int d = 0; d < dimensions(solver); d++) {
        double least = INFINITY, most = -INFINITY;
        for (int k = 0; k < count; k++) {
            least = fmin(least, list[k].box_middle[d]);
            most = fmax(most, list[k].box_middle[d]);
        }
        axis = most - least > widest ? d : axis;
        widest = fmax(widest, most - least);
    }
    for (int k = 0; k < count; k++) {
        const double place = list[k].box_middle[axis],
                     size = length_along(&solver->domain.grid, axis);
        bodies->ranks[k] = (BodyRank){list[k].wraps[axis] ? remainder(place, size) : place, k};
    }
    qsort(bodies->ranks, (size_t)count, sizeof(BodyRank), by_place);
    bodies->size = 0;
    for (int k = 0; k < count; k++) {
        const Index number = bodies->ranks[k].number;
        for (int j = 0; j < DOFS; j++)
            bodies->rows[number * DOFS + j] = list[number].is_free[j] ? bodies->size++ : -1;
    }
}

/* Adds a symmetric block to the matrix, on these of its rows; -1 is none. Without the block, it
 * only makes room in the envelope. */
static void add_block(Bodies *bodies, const Index *rows, int count, const double *block) {
    for (int k = 0; k < count; k++) {
        for (int j = 0; rows[k] >= 0 && j < count; j++) {
            if (rows[j] < 0 || rows[j] > rows[k])
                continue;
            if (block)
                bodies->matrix[rows[k] * bodies->size + rows[j]] += block[k * count + j];
            else if (rows[j] < bodies->starts[rows[k]])
                bodies->starts[rows[k]] = rows[j];
        }
    }
}

static void add_contacts(Bodies *bodies, bool only_makes_room) {
    EACH_CONTACT(contact, bodies) {
        Index rows[2 * DOFS];
        double block[2 * DOFS][2 * DOFS];
        if (!contact->pushes)
            continue;
        for (int k = 0; k < 2 * DOFS; k++) {
            const Index place = row_of(bodies, contact, k);
            rows[k] = place < 0 ? -1 : bodies->rows[place];
            for (int j = 0; place >= 0 && !only_makes_room && j < 2 * DOFS; j++)
                block[k][j] = contact->stiffness * contact->along[k] * contact->along[j];
        }
        add_block(bodies, rows, 2 * DOFS, only_makes_room ? NULL : (double *)block);
    }
}

static void clear_matrix(Bodies *bodies) {
    for (Index row = 0; row < bodies->size; row++)
        bodies->starts[row] = row;
    for (Index first = 0; first < free_values(bodies); first += DOFS)
        add_block(bodies, bodies->rows + first, DOFS, NULL);
    add_contacts(bodies, true);
    for (Index row = 0; row < bodies->size; row++)
        memset(bodies->matrix + row * bodies->size + bodies->starts[row], 0,
               (size_t)(row + 1 - bodies->starts[row]) * sizeof(double));
}

/* Leaves the changes of velocity in bodies->vector. */
static void solve_with_contacts(Solver *solver, double interval) {
    Bodies *bodies = solver->bodies;
    clear_matrix(bodies);
    Index first = 0;
    EACH_BODY_FROM(body, bodies, bodies->first_free) {
        double force[DOFS], block[DOFS][DOFS] = {{0}};
        applied_loads(solver, body, force);
        put_mass_matrix(body, (double *)block, DOFS);
        for (int k = 0; k < DOFS; k++) {
            block[k][k] += interval * body->friction_sums[DOFS + k / 3];
            for (int j = 0; body->load && j < DOFS; j++)
                block[k][j] += interval * body->braking[k][j];
            bodies->vector[first + k] =
                interval * (force[k] + body->friction_sums[k] - body->sums[k]);
        }
        add_block(bodies, bodies->rows + first, DOFS, (double *)block);
        first += DOFS;
    }
    add_contacts(bodies, false);
    add_contact_impulses(solver, NULL, true);
    cholesky_factor(bodies->matrix, bodies->size, bodies->starts);
    solve_free_bodies(bodies);
}

static bool settle_contacts(Bodies *bodies) {
    bool is_settled = true;
    EACH_CONTACT(contact, bodies) {
        const double gain = opening_gain(bodies, contact, bodies->vector);
        is_settled &= contact->pushes == (gain <= contact->shortfall);
        contact->pushes = gain <= contact->shortfall;
    }
    return is_settled;
}

static void change_velocities(Solver *solver, double interval) {
    Bodies *bodies = solver->bodies;
    number_rows(solver);
    EACH_CONTACT(contact, bodies)
        contact->stiffness = stiffness_of(solver, contact, interval);
    for (int pass = 1;; pass++) {
        solve_with_contacts(solver, interval);
        if (pass == MOST_CONTACT_PASSES || settle_contacts(bodies))
            break;
    }
    const double *change = bodies->vector;
    EACH_BODY_FROM(body, bodies, bodies->first_free)
        for (int k = 0; k < DOFS; k++)
            body->state.ahead[k] += *change++;
}

void accelerate_free_bodies(Solver *solver, double interval) {
    /* A step that is cut short must not part them faster. */
    const double usual =
        solver->clock.last_step > 0 ? solver->clock.last_step : resting_step(solver);
    find_contacts(solver, SEPARATION_SHARE, SEPARATION_CELLS, fmax(solver->bodies->next_dt, usual));
    change_velocities(solver, interval);
}

void separate_bodies(Solver *solver) {
    Bodies *bodies = solver->bodies;
    bodies->next_dt = 1;
    for (int k = 0; k < MOST_SEPARATIONS; k++) {
        EACH_BODY_FROM(body, bodies, 0) {
            memset(body->state.ahead, 0, sizeof body->state.ahead);
            orient_body(body);
        }
        find_contacts(solver, 1, 1, 1);
        bool overlaps = false;
        EACH_CONTACT(contact, bodies)
            overlaps |= contact->pushes;
        if (!overlaps)
            return;
        change_velocities(solver, 0);
        EACH_BODY_FROM(body, bodies, bodies->first_free)
            body->state.pose = drifted_pose(solver, body, 1);
    }
}
