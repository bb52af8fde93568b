/* The kernel of a rotating tank. */
#ifndef NN4PDES_DRIVING_ARGS_H
#define NN4PDES_DRIVING_ARGS_H

#include "grid/types.h"

typedef struct {
    const void *fraction, *velocity[3], *other[3];
    void *force[3];
    Number spin[3];
    bool has_trend; /* `force` holds what the velocity gains by the middle of the kick */
} CoriolisArgs;

#define DRIVING_ARGUMENTS CoriolisArgs coriolis;

#define DRIVING_KERNELS(KERNEL) KERNEL(coriolis, coriolis, 0)

#endif
