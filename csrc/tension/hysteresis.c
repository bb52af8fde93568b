/* A contact line stays where it is while its angle lies between the receding and the advancing one
 * (hysteresis_kernels.h). Only a case with such a wall has the field. */
#include "bodies/bodies.h"
#include "internal.h"

static void list_pinning(Solver *solver) {
    add_field(solver,
              (Field){.name = "pinning", .source = SOURCE_CASE, .components = &solver->pinning});
}

static void place(Solver *solver) { solver->domain.model.pinning = solver->pinning; }

static void copy_within(Domain *domain, Box box, void *to, const void *from) {
    domain_launch(domain, KERNEL_combine, &domain->layout, box)->combine =
        (CombineArgs){.first = from, .first_weight = number(1), .out = to};
}

/* Every wall reads the old values before any gets its new ones. */
typedef enum { PHASE_COPY_OUT, PHASE_UPDATE, PHASE_COPY_BACK, PHASE_COUNT } Phase;

static void on_wall(Solver *solver, Phase phase, Box box, const PinningArgs *args) {
    Domain *domain = &solver->domain;
    if (phase == PHASE_UPDATE)
        domain_launch(domain, KERNEL_pin_contact_line, &domain->layout, box)->pinning = *args;
    else if (phase == PHASE_COPY_OUT)
        copy_within(domain, box, args->out, solver->pinning);
    else
        copy_within(domain, box, solver->pinning, args->out);
}

static void on_sides(Solver *solver, Phase phase, PinningArgs args) {
    const Domain *domain = &solver->domain;
    for (int k = 0; k < 2 * dimensions(solver); k++) {
        const SideRule *rule = &domain->grid.side[k / 2][k % 2];
        if (!(domain->model.side[k / 2][k % 2].wetting.half.wide > 0))
            continue;
        args.axis = k / 2;
        args.side = k % 2;
        for (int q = 0; q < 3; q++)
            args.wall_velocity[q] = number(rule->velocity[q]);
        on_wall(solver, phase, side_layer(domain, k / 2, k % 2), &args);
    }
}

static void on_bodies(Solver *solver, Phase phase, PinningArgs args) {
    args.axis = -1;
    EACH_BODY_FROM(body, solver->bodies, 0) {
        args.surface = surface_args(solver, body);
        if (body->hysteresis > 0)
            on_wall(solver, phase, body->place.box, &args);
    }
}

static void after_fluxes(Solver *solver, void *const flux[3], double step, Scratch scratch) {
    if (!solver->pinning)
        return;
    const PinningArgs args = {.fraction = solver->fraction,
                              .flux = THREE(flux),
                              .face_velocity = THREE(solver->face_velocity),
                              .out = scratch_take(&scratch),
                              .courant = over_spacing(&solver->domain, step)};
    for (Phase phase = 0; phase < PHASE_COUNT; phase++) {
        on_sides(solver, phase, args);
        if (solver->bodies)
            on_bodies(solver, phase, args);
    }
    fill_zero_gradient(solver, solver->pinning, 1);
}

const Physics hysteresis_physics = {
    .list_fields = list_pinning, .place = place, .after_fluxes = after_fluxes};
