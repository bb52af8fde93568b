#include "solids.h"
#include "tape/tape.h"

double sum_open_shares(Domain *domain, bool by_volume) {
    on_cells(domain, KERNEL_combine)->combine =
        (CombineArgs){.shift = number(1), .factor = open_shares(domain), .by_volume = by_volume};
    return domain_totals(domain).sum;
}

void allocate_apertures(Domain *domain) {
    Apertures *own = &domain->model.bodies;
    Scratch fields = scratch_allocate(domain, &domain->layout, 6 + 2 * domain->grid.dimensions);
    void **scalars[] = {&own->open,     &own->distance, &own->owner,
                        &own->friction, &own->eddy,     &own->displaced};
    for (size_t k = 0; k < sizeof scalars / sizeof *scalars; k++)
        *scalars[k] = scratch_take(&fields);
    scratch_take_vector(&fields, own->aperture);
    scratch_take_vector(&fields, own->wall_velocity);
}

void keep_solids_steady(Domain *domain) {
    const Apertures *bodies = &domain->model.bodies;
    const void *scalars[] = {bodies->open,     bodies->distance,  bodies->owner,
                             bodies->friction, bodies->displaced, bodies->eddy};
    for (size_t k = 0; k < sizeof scalars / sizeof *scalars; k++)
        tape_steady(domain, scalars[k]);
    for (int d = 0; d < domain->grid.dimensions; d++) {
        tape_steady(domain, bodies->aperture[d]);
        tape_steady(domain, bodies->wall_velocity[d]);
    }
}
