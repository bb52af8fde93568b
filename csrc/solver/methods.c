#include <string.h>

#include "stages.h"

/* Its step under gravity resolves the shortest wave. In float32 a looser solve stirs a still pool.
 */
#define SHARP                                                                                      \
    .drift = sharp_drift, .lead = sharp_lead, .curvature = curvature_from_columns,                 \
    .has_columns = true, .weighs_by_size = true, .curvature_halo = 3, .unsure_layers = 2,          \
    .gravity_step = 0.35, .courant = 0.6, .single_tolerance = 5e-7, .double_tolerance = 1e-12

const Method METHODS[] = {
    {.name = "plic", SHARP, .flux = KERNEL_plic_flux},
    {.name = "thinc", SHARP, .flux = KERNEL_thinc_flux, .has_tails = true},
    {
        .name = "compressive",
        .drift = compressive_drift,
        .lead = compressive_lead,
        .cells_carry = true,
        .curvature = curvature_from_normal,
        .curvature_halo = 2,
        .unsure_layers = 4,
        .keeps_curvature = true,
        .gravity_step_by_courant = 0.5,
        .courant = 0.2,
        .single_tolerance = 1e-7, /* it takes more steps */
        .double_tolerance = 1e-12,
    },
    {.name = NULL},
};

const Method *find_method(const char *name) {
    for (const Method *method = METHODS; method->name; method++)
        if (strcmp(name, method->name) == 0)
            return method;
    return NULL;
}

void solver_use_thinc(Solver *solver) {
    if (solver->settings.method == find_method("plic"))
        solver->settings.method = find_method("thinc");
    solver->domain.model.has_tails = solver->settings.method->has_tails;
}
