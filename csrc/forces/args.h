/* The kernels of gravity and drag, and those that apply all the forces. flow/args.h has ForceArgs.
 */
#ifndef NN4PDES_FORCES_ARGS_H
#define NN4PDES_FORCES_ARGS_H

#include "grid/types.h"

typedef struct {
    const void *fraction, *linear, *velocity[3], *ahead[3];
    const Fixed *quadratic;
    void *drag; /* the speed, and then the coefficient */
    Number reach, interval;
} DragArgs;

#define FORCES_ARGUMENTS                                                                           \
    LevelArgs level;                                                                               \
    DragArgs drag;                                                                                 \
    ForceArgs force;

#define FORCES_KERNELS(KERNEL)                                                                     \
    KERNEL(level_cut, level, TRANSPOSED)                                                           \
    KERNEL(drag_speed, drag, TRANSPOSED)                                                           \
    KERNEL(drag_coefficient, drag, TRANSPOSED)                                                     \
    KERNEL(accelerate, force, INNER_COPY_OFF_BODIES | INNER_TRANSPOSE | GPU_INNER_COPY)            \
    KERNEL(add_force, force, TRANSPOSED)                                                           \
    KERNEL(face_forces, force, 0)

#endif
