/* The fields of the bodies' cut cells, and the volume that solids leave open. */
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
    void **scalars[] = {&own->open,     &own->distance, &own->nearest_body,
                        &own->friction, &own->eddy,     &own->displaced};
    for (size_t k = 0; k < sizeof scalars / sizeof *scalars; k++)
        *scalars[k] = scratch_take(&fields);
    scratch_take_vector(&fields, own->aperture);
    scratch_take_vector(&fields, own->wall_velocity);
}

void declare_solids_read_only(Domain *domain) {
    const Apertures *bodies = &domain->model.bodies;
    const void *scalars[] = {bodies->open,     bodies->distance,  bodies->nearest_body,
                             bodies->friction, bodies->displaced, bodies->eddy};
    for (size_t k = 0; k < sizeof scalars / sizeof *scalars; k++)
        tape_declare_read_only(domain, scalars[k]);
    for (int d = 0; d < domain->grid.dimensions; d++) {
        tape_declare_read_only(domain, bodies->aperture[d]);
        tape_declare_read_only(domain, bodies->wall_velocity[d]);
    }
}
