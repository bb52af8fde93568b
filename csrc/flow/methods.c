/* The volume-of-fluid methods that a Scheme can name, and their defaults. */
#include <string.h>

#include "flow.h"

/* The defaults of the sharp methods. Their step under gravity resolves the shortest wave. In
 * float32 a looser solve stirs a still pool. */
#define SHARP                                                                                      \
    .courant = 0.7, .single_tolerance = 5e-7, .double_tolerance = 1e-12, .gravity_step = 0.35,     \
    .centres_stress = true, .unreliable_layers = 2

const Method METHODS[] = {
    {.name = "plic", .fluxes = FLUXES_PLIC, SHARP},
    {.name = "thinc", .fluxes = FLUXES_THINC, SHARP, .has_tails = true},
    /* Programs take the fixed step of a Network from these shorter limits. */
    {.name = "compressive",
     .courant = 0.4,
     .single_tolerance = 1e-7, /* it takes more steps */
     .double_tolerance = 1e-12,
     .gravity_step = 0.1,
     .fluxes = FLUXES_COMPRESSIVE,
     .is_diffuse = true,
     .unreliable_layers = 3},
    {.name = NULL},
};

const Method *find_method(const char *name) {
    for (const Method *method = METHODS; method->name; method++)
        if (strcmp(name, method->name) == 0)
            return method;
    return NULL;
}
