/* The velocity's ghost cells, from the boundary condition of each side. */
#include "internal.h"
#include "sides.h"

HaloRules velocity_rules(const Solver *solver, int component, bool moving) {
    const Subdomain *grid = &solver->domain.grid;
    HaloRules rules = halo_rules(HALO_EVEN);
    for (int d = 0; d < dimensions(solver); d++) {
        for (int side = 0; side < 2; side++) {
            const SideRule *rule = &grid->side[d][side];
            const Number velocity =
                moving ? load_tracked(&solver->domain, &rule->velocity[component]) : number(0);
            /* Navier's condition: the fluid slides at the slip length times its shear rate. */
            const double length = d == component ? 0 : rule->slip_length;
            const double no_slip = 2 / (1 + 2 * length / spacing_along(grid, d));
            if (d == component ? !rule->open && !rule->joined : rule->sticks)
                rules.side[d][side] =
                    (HaloRule){HALO_ODD, .shift = multiple_of(&solver->domain, velocity, no_slip),
                               .slip = number(2 - no_slip)};
        }
    }
    return rules;
}

static void fill_component(Solver *solver, void *field, int component, int width, bool moving,
                           bool is_advected) {
    HaloRules rules = velocity_rules(solver, component, moving);
    /* The paper's method advects beside no-slip ghost cells. */
    const bool slides = is_advected && !solver->settings.method->is_diffuse;
    for (int k = 0; k < 2 * dimensions(solver); k++) {
        const int d = k / 2;
        const bool is_wall = !solver->domain.grid.side[d][k % 2].crossed;
        if (d != component && ((is_advected && solver->domain.is_flat[d]) || (slides && is_wall)))
            rules.side[d][k % 2] = (HaloRule){.kind = HALO_EVEN};
    }
    bool has_shift = false;
    for (int k = 0; k < 2 * dimensions(solver); k++)
        has_shift |= may_be_nonzero(rules.side[k / 2][k % 2].shift);
    fill_halo(&solver->domain, &solver->domain.layout, field, rules, width);
    if (has_shift)
        average_corners(&solver->domain, field, &rules, width);
    fill_patch_halos(solver, field, component, width, moving, slides);
}

void fill_velocity(Solver *solver, void *field, int component, int width) {
    fill_component(solver, field, component, width, true, false);
    average_patch_corners(solver, field, component, width);
}

void fill_velocity_change(Solver *solver, void *field, int component, int width) {
    fill_component(solver, field, component, width, false, false);
}

void fill_advected_velocity(Solver *solver, void *field, int component, int width, bool moving) {
    fill_component(solver, field, component, width, moving, true);
}
