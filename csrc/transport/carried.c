/* The carried fields of the table: d(rho q)/dt + div(rho u q) = div(rho D grad q). They are
 * advected as momentum is, so they are conserved, and may overshoot beside a sharp edge. Their
 * diffusion is explicit. */
#include <math.h>

#include "internal.h"

/* The share of diffusion's explicit limit beyond which the shortest ripple changes its sign. */
#define DIFFUSION_SAFETY 0.5

static bool is_in_use(const Field *field) { return field->is_carried && field->components[0]; }

void carry_fields(Solver *solver, const Transport *transport) {
    Domain *domain = &solver->domain;
    EACH_FIELD(field, solver) {
        for (int k = 0; is_in_use(field) && k < component_count(solver, field); k++) {
            /* The fields of the face velocities serve as scratch until the next kick. */
            void *values = field->components[k], *advected = solver->face_velocity[1];
            if (solver->fluid) {
                fill_zero_gradient(solver, values, domain->grid.halo);
                on_cells(domain, KERNEL_continue_carried)->continuation =
                    (ContinuationArgs){values, domain->grid.halo};
            }
            advect(solver, transport, solver->velocity_ahead, -1, solver->face_velocity[0],
                   (MomentumArgs){.component = values, .out = advected});
            fill_zero_gradient(solver, advected, 1);
            const double rate =
                transport->step * field->diffusivity / (domain->min_spacing * domain->min_spacing);
            on_cells(domain, KERNEL_diffuse_carried)->diffusion =
                (DiffusionArgs){advected, transport->fraction, values, number(rate)};
        }
    }
}

static Limit limit(const Solver *solver) {
    double diffusivity = 0;
    EACH_FIELD(field, solver)
        diffusivity = is_in_use(field) ? fmax(diffusivity, field->diffusivity) : diffusivity;
    const double unit = solver->domain.min_spacing,
                 time = unit * unit / (2 * dimensions(solver) * diffusivity);
    return (Limit){
        .step = DIFFUSION_SAFETY * time, .kept = DIFFUSION_SAFETY * time, .unstable = time};
}

const Physics carried_physics = {
    .limit = limit,
    .pace = PACE_FORCE,
    .name = "diffusion",
    .is_optional = true,
    .cause = "the diffusion of a carried field",
};
