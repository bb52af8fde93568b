/* A rollout: the caller's arrays go into the solver, it steps, and the results come out. For the
 * gradient the same is done on the tape, and then reversed. */
#include <float.h>
#include <math.h>

#include "adjoint.h"
#include "forces/forces.h"
#include "step/step.h"

/* As FRACTION_SLACK in nn4pdes/_base/check.py. */
#define FRACTION_SLACK 1e-5
enum { STEPS_BETWEEN_ASKING = 32 };

typedef struct RolloutMemory {
    int64_t *faults; /* on the device: for each given array, and then for all the results */
    void *force[3];  /* the next force, while its field holds the change to it */
} RolloutMemory;

enum { FAULT_BYTES = (ROLLOUT_ARRAYS + 1) * sizeof(int64_t) };

/* A copy of one of the arrays, with all but its values. */
typedef struct {
    CopyArgs args;
    Box box;
} Copy;

static void *const *components_of(Solver *solver, int array) {
    void *const *const first[ROLLOUT_ARRAYS] = {
        &solver->fraction,         &solver->pressure,     solver->velocity,
        solver->velocity_ahead,    solver->face_velocity, solver->face_velocity + 1,
        solver->face_velocity + 2, &solver->absorption,   solver->body_force,
        solver->body_force};
    return first[array];
}

static Copy copy_of(Solver *solver, const Rollout *rollout, int array) {
    const double most = solver->domain.precision == 4 ? FLT_MAX : DBL_MAX;
    Copy copy = {{.components = is_vector_array(array) ? dimensions(solver) : 1,
                  .faults = solver->rollout_memory->faults + ROLLOUT_ARRAYS,
                  .least = number(-most),
                  .most = number(most),
                  .weight = number(1)},
                 cells_of(&solver->domain.layout)};
    for (int d = 0; d < copy.args.components; d++)
        copy.args.field[d] = components_of(solver, array)[d];
    if (array >= ARRAY_FACES && array < STATE_ARRAYS)
        copy.box.high[array - ARRAY_FACES]++;
    copy.args.factor =
        rollout->kind == ROLLOUT_start && (array == ARRAY_FRACTION || array == ARRAY_VELOCITY)
            ? solver->fluid
            : NULL;
    return copy;
}

static void launch_copy(Domain *domain, KernelId kernel, const Copy *copy) {
    domain_launch(domain, kernel, &domain->layout, copy->box)->copy = copy->args;
}

static void use_adjoints(Domain *domain, Copy *copy) {
    for (int d = 0; d < copy->args.components; d++)
        copy->args.field[d] = adjoint_field_of(domain, copy->args.field[d]);
}

static void reverse_copy(Domain *domain, void *table) {
    use_adjoints(domain, table);
    launch_copy(domain, KERNEL_copy_out, table);
}

/* On the way back, the field's adjoint goes to the gradient. */
static void record_copy(Domain *domain, Copy copy, Foreign gradient, bool clears) {
    Copy *table = domain->tape ? tape_call(domain, reverse_copy, sizeof copy) : NULL;
    copy.args.array = gradient;
    copy.args.clears = clears;
    if (table)
        *table = copy;
}

static void overwrite(Domain *domain, const Copy *copy) {
    for (int d = 0; d < copy->args.components; d++)
        tape_overwrite(domain, copy->args.field[d]);
}

static void take_array(Solver *solver, const Rollout *rollout, int array, Foreign values) {
    Copy copy = copy_of(solver, rollout, array), in = copy;
    in.args.array = values;
    in.args.faults = solver->rollout_memory->faults + array;
    if (array == ARRAY_ABSORPTION)
        in.args.least = number(0);
    if (array == ARRAY_FRACTION && rollout->kind == ROLLOUT_start) {
        in.args.least = number(-FRACTION_SLACK);
        in.args.most = number(1 + FRACTION_SLACK);
    }
    overwrite(&solver->domain, &copy);
    launch_copy(&solver->domain, KERNEL_copy_in, &in);
    if (values.values && array != ARRAY_LAST_FORCE)
        record_copy(&solver->domain, copy, rollout->gradient[array], true);
}

static void refuse(Domain *domain, Rollout *rollout, int array) {
    if (domain->status == STATUS_OK)
        rollout->fault = array;
    domain_fail(domain, STATUS_REFUSED, "an array is out of range");
}

static void check_faults(Solver *solver, Rollout *rollout) {
    int64_t faults[ROLLOUT_ARRAYS + 1] = {0};
    domain_download(&solver->domain, faults, solver->rollout_memory->faults, FAULT_BYTES);
    for (int array = 0; array <= ROLLOUT_ARRAYS; array++)
        if (faults[array])
            refuse(&solver->domain, rollout, array);
}

static Foreign moved_on(Foreign array, Index bytes) {
    array.values = array.values ? (char *)array.values + bytes : NULL;
    return array;
}

static Foreign force_gradient(const Rollout *rollout, Index k) {
    return k < 0 ? rollout->gradient[ARRAY_LAST_FORCE]
                 : moved_on(rollout->gradient[ARRAY_FORCES], k * rollout->force_gradient_stride);
}

/* A force's adjoint comes from its own steps, from the change to it, and from the next change. */
static void set_force(Solver *solver, Rollout *rollout, Index k, bool had_force) {
    Domain *domain = &solver->domain;
    const Foreign force = moved_on(rollout->given[ARRAY_FORCES], k * rollout->force_stride);
    Copy copy = copy_of(solver, rollout, ARRAY_FORCES);
    copy.args.adds = true;
    BorrowArgs args = {.array = force,
                       .components = dimensions(solver),
                       .fraction = solver->fraction,
                       .out = THREE(solver->body_force),
                       .copy = THREE(solver->rollout_memory->force)};
    for (int d = 0; had_force && d < dimensions(solver); d++)
        args.less[d] = solver->body_force[d];
    overwrite(domain, &copy);
    on_cells(domain, KERNEL_borrow)->borrow = args;
    const Totals totals = domain_own_totals(domain);
    if (!isfinite(totals.sum))
        refuse(domain, rollout, ARRAY_FORCES);
    record_copy(domain, copy, force_gradient(rollout, k), true);
    Copy less = copy;
    less.args.weight = number(-1);
    if (had_force)
        record_copy(domain, less, force_gradient(rollout, k - 1), false);
    solver_change_force(solver, (ForceChange){.had_force = had_force,
                                              .has_force = force.values != NULL,
                                              .is_new = totals.largest[1] > 0,
                                              .is_taped = domain->tape != NULL,
                                              .acceleration = totals.largest[0]});
    if (!force.values)
        return;
    copy_vector(solver, solver->body_force, solver->rollout_memory->force);
    record_copy(domain, copy, force_gradient(rollout, k), true);
    solver_use_force(solver);
}

static void take_steps(Solver *solver, Rollout *rollout) {
    Domain *domain = &solver->domain;
    const Index changes = rollout->force_count > 0 ? rollout->force_count : 1;
    const Index each = rollout->steps / changes;
    for (Index k = 0; k < rollout->steps && domain->status == STATUS_OK; k++) {
        const bool had_force =
            k > 0 ? rollout->force_count > 0 : rollout->given[ARRAY_LAST_FORCE].values != NULL;
        if (k % each == 0 && (had_force || rollout->force_count > 0))
            set_force(solver, rollout, k / each, had_force);
        if (k % STEPS_BETWEEN_ASKING == STEPS_BETWEEN_ASKING - 1 &&
            !rollout->goes_on(rollout->context))
            domain_fail(domain, STATUS_REFUSED, "it was interrupted");
        if (domain->status == STATUS_OK)
            solver_step(solver, INFINITY, INFINITY, INFINITY);
    }
    /* One force for all counts as set before each. */
    if (each > 1)
        solver_hold_force(solver);
}

static void allocate_memory(Solver *solver, const Rollout *rollout) {
    Domain *domain = &solver->domain;
    if (!solver->rollout_memory)
        solver->rollout_memory = domain_allocate_host(domain, sizeof(RolloutMemory));
    RolloutMemory *memory = solver->rollout_memory;
    if (!memory)
        return;
    if (!memory->faults)
        memory->faults = domain_allocate(domain, FAULT_BYTES);
    const bool has_force = rollout->force_count > 0 || rollout->given[ARRAY_LAST_FORCE].values;
    if (has_force && !solver->body_force[0])
        domain_fields(domain, &domain->layout, solver->body_force, dimensions(solver));
    if (has_force && !memory->force[0])
        domain_fields(domain, &domain->layout, memory->force, dimensions(solver));
    if (domain->status == STATUS_OK)
        domain_clear_now(domain, memory->faults, FAULT_BYTES);
}

static bool is_absent(const Solver *solver, int array) {
    return array >= ARRAY_FACES + dimensions(solver) && array < STATE_ARRAYS;
}

static void roll_forward(Solver *solver, Rollout *rollout) {
    const bool starts = rollout->kind == ROLLOUT_start;
    solver_drop_force(solver);
    for (int array = 0; array < ARRAY_FORCES; array++) {
        const bool waits = starts && array == ARRAY_VELOCITY;
        if (!is_absent(solver, array) && (array < STATE_ARRAYS || rollout->given[array].values))
            take_array(solver, rollout, array, waits ? (Foreign){0} : rollout->given[array]);
    }
    check_faults(solver, rollout);
    if (solver->domain.status != STATUS_OK)
        return;
    if (starts) {
        solver_start(solver);
        take_array(solver, rollout, ARRAY_VELOCITY, rollout->given[ARRAY_VELOCITY]);
        check_faults(solver, rollout);
        solver_set_off(solver);
        return;
    }
    solver_resume(solver);
    if (rollout->kind == ROLLOUT_steps)
        take_steps(solver, rollout);
    if (rollout->kind == ROLLOUT_lead && rollout->given[ARRAY_LAST_FORCE].values) {
        Copy copy = copy_of(solver, rollout, ARRAY_LAST_FORCE);
        record_copy(&solver->domain, copy, rollout->gradient[ARRAY_LAST_FORCE], true);
        solver_use_force(solver);
    }
    if (rollout->kind == ROLLOUT_lead)
        solver_take_lead(solver);
    if (rollout->kind == ROLLOUT_plan)
        solver_plan_afresh(solver);
}

/* The gradients that the way back adds to. */
static void clear_force_gradients(Solver *solver, const Rollout *rollout) {
    for (Index k = -1; k < rollout->force_count; k++) {
        Copy copy = copy_of(solver, rollout, ARRAY_FORCES);
        copy.args.array = force_gradient(rollout, k);
        copy.args.field[0] = copy.args.field[1] = copy.args.field[2] = NULL;
        if (copy.args.array.values)
            launch_copy(&solver->domain, KERNEL_copy_out, &copy);
    }
}

void solver_roll(Solver *solver, Rollout *rollout) {
    Domain *domain = &solver->domain;
    const bool goes_back = rollout->adjoints != NULL;
    rollout->fault = -1;
    allocate_memory(solver, rollout);
    if (domain->status != STATUS_OK)
        return;
    if (goes_back)
        solver_record(solver, rollout->is_wanted);
    else
        solver_update_parameters(solver);
    if (domain->status == STATUS_OK)
        roll_forward(solver, rollout);
    for (int array = 0; array < STATE_ARRAYS && domain->status == STATUS_OK; array++) {
        Copy copy = copy_of(solver, rollout, array);
        copy.args.array = rollout->end[array];
        copy.args.factor = NULL;
        if (goes_back && copy.args.array.values)
            use_adjoints(domain, &copy);
        if (copy.args.array.values)
            launch_copy(domain, goes_back ? KERNEL_copy_in : KERNEL_copy_out, &copy);
    }
    if (goes_back && domain->status == STATUS_OK) {
        clear_force_gradients(solver, rollout);
        solver_rewind(solver, rollout->adjoints);
        check_faults(solver, rollout);
    }
    tape_stop(domain);
}
