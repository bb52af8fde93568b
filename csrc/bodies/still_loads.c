/* The loads that a body's cut cells leave out: surface tension's, the weight of the fluid that its
 * padding displaces (still_load_kernels.h), and the far field's on a free body that has crossed an
 * open side. That fluid moves with the body, so it gives buoyancy and added mass, but no drag. */
#include <math.h>
#include <string.h>

#include "internal.h"
#include "sides/sides.h"

/* Of the mass that a body displaces, as for a sphere. */
#define ADDED_MASS 0.5

static bool find_crossed_sides(const Solver *solver, const Body *body, bool crosses[3][2]) {
    const Subdomain *grid = &solver->domain.grid;
    bool found = false;
    for (int k = 0; body->kind == BODY_FREE && k < 2 * dimensions(solver); k++) {
        const int d = k / 2, side = k % 2;
        const double from_side =
            side ? length_along(grid, d) - body->box_middle[d] : body->box_middle[d];
        found |= crosses[d][side] =
            body->may_leave[d][side] && from_side < body->box_half[d] + spacing_along(grid, d);
    }
    return found;
}

/* The density about a cell-sized box, times its share that lies beyond the sides. */
static double density_beyond(const Solver *solver, bool crosses[3][2], const Vector point) {
    const Subdomain *grid = &solver->domain.grid;
    const Settings *s = &solver->settings;
    double inside = 1, furthest = -INFINITY;
    int chosen = 0;
    for (int k = 0; k < 2 * dimensions(solver); k++) {
        const int d = k / 2, side = k % 2;
        const double beyond =
            (side ? point[d] - length_along(grid, d) : -point[d]) / spacing_along(grid, d);
        if (!crosses[d][side])
            continue;
        inside *= fmin(fmax(0.5 - beyond, 0), 1);
        chosen = beyond > furthest ? k : chosen;
        furthest = fmax(furthest, beyond);
    }
    if (inside == 1)
        return 0;
    const double liquid = far_field_liquid(solver, chosen / 2, chosen % 2, point);
    return (1 - inside) * (s->gas_density + liquid * (s->liquid_density - s->gas_density));
}

/* The body's lattice gives its share of boxes that tile it. */
static void add_far_field(const Solver *solver, Body *body, bool crosses[3][2]) {
    const Samples *solid = &body->solid;
    const Index each = lround(spacing_along(&solver->domain.grid, 0) / solid->spacing[0]);
    const Index *count = solid->count, first = each / 2;
    Index node[3];
    for (node[2] = count[2] > 1 ? first : 0; node[2] < count[2]; node[2] += each)
        for (node[1] = first; node[1] < count[1]; node[1] += each)
            for (node[0] = first; node[0] < count[0]; node[0] += each) {
                double volume = solid->on_host[node[0] + count[0] * (node[1] + count[1] * node[2])];
                if (!(volume > 0))
                    continue;
                Vector own, arm, point, force, torque;
                for (int d = 0; d < 3; d++)
                    own[d] = solid->origin[d] + (double)node[d] * solid->spacing[d];
                in_tank(body, own, arm);
                for (int d = 0; d < 3; d++)
                    point[d] = body->state.pose.position[d] + arm[d];
                volume *= cell_volume(&solver->domain);
                if (solver->settings.axisymmetric)
                    volume *= fmax(point[0], 0) / spacing_along(&solver->domain.grid, 0);
                const double mass = volume * density_beyond(solver, crosses, point);
                for (int d = 0; d < 3; d++)
                    body->still_load[d] += force[d] = -mass * solver->settings.gravity[d];
                cross(arm, force, torque);
                for (int d = 0; d < 3; d++)
                    body->still_load[3 + d] += solver->settings.axisymmetric ? 0 : torque[d];
                body->added_mass[0] += ADDED_MASS * mass;
                body->added_mass[1] += ADDED_MASS * mass * inner(arm, arm);
            }
}

static void sum_still_loads(Solver *solver) {
    Bodies *bodies = solver->bodies;
    Index rows = 0;
    EACH_BODY_FROM(body, bodies, 0) {
        StillLoadArgs args = {.body = body->place,
                              .padding = lattice_of(solver, body, &body->padding),
                              .fraction = solver->fraction,
                              .weight = still_weight_of(solver),
                              .sums = bodies->row_sums + rows * DOFS};
        if (find_crossed_sides(solver, body, args.crosses))
            add_far_field(solver, body, args.crosses);
        if (rows_of(body) > 0)
            on_rows(solver, KERNEL_sum_still_loads, body)->still_load = args;
        rows += rows_of(body);
    }
    collect_sums(solver, 0, DOFS, rows);
    EACH_BODY_FROM(body, bodies, 0)
        for (int k = 0; k < DOFS; k++)
            body->still_load[k] += body->sums[k];
}

void find_still_loads(Solver *solver) {
    Bodies *bodies = solver->bodies;
    EACH_BODY_FROM(body, bodies, 0) {
        memcpy(body->still_load, body->line_load, sizeof body->still_load);
        memset(body->added_mass, 0, sizeof body->added_mass);
        bool crosses[3][2] = {{false}};
        body->is_summed = find_crossed_sides(solver, body, crosses) || body->padding.on_host;
        bodies->has_still_loads |= body->is_summed;
    }
    if (bodies->has_still_loads)
        sum_still_loads(solver);
    bodies->has_still_loads |= solver->settings.surface_tension > 0;
    EACH_BODY_FROM(body, bodies, 0)
        body->is_summed = true;
}

void add_still_loads(const Body *body, double interval, bool is_whole, double sums[FRICTION_SUMS]) {
    for (int k = 0; is_whole && k < DOFS; k++)
        sums[k] += body->still_load[k];
    for (int k = 0; k < 2; k++)
        sums[DOFS + k] += body->added_mass[k] / interval;
}
