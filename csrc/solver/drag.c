/* Linear drag: the force -sigma u, which is the absorption of Chen et al. Most of it is implicit,
 * as inertia in the kick and in the projection (numerics/projection.h), so it sets no limit. */
#include "stages.h"

static void push(Solver *solver, ForceArgs *args, Scratch *scratch) {
    (void)scratch;
    args->absorption = solver->absorption;
}

const Physics drag_physics = {.push = push};
