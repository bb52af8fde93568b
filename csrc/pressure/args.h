/* The kernels of the pressure projection. */
#ifndef NN4PDES_PRESSURE_ARGS_H
#define NN4PDES_PRESSURE_ARGS_H

#include "grid/types.h"

typedef struct {
    const void *fraction, *density, *absorption; /* density, if given, replaces the fraction's */
    void *conductance[3];
    Number interval;
    OverSpacing scale; /* over the spacing squared */
} ConductanceArgs;

typedef struct {
    const void *face_velocity[3];
    void *source;
    OverSpacing courant;
    Number next_dt; /* the step that `courant` is for; 0 leaves out what bodies displace */
} DivergenceArgs;

typedef struct {
    const void *potential, *conductance[3];
    void *velocity[3], *face_velocity[3], *pressure;
    TimesSpacing velocity_scale;
    Number pressure_scale;
} CorrectionArgs;

#define PRESSURE_ARGUMENTS                                                                         \
    ConductanceArgs conductance;                                                                   \
    DivergenceArgs divergence;                                                                     \
    CorrectionArgs correction;

#define PRESSURE_KERNELS(KERNEL)                                                                   \
    KERNEL(conductance, conductance, INNER_COPY_OFF_BODIES | INNER_TRANSPOSE | GPU_INNER_COPY)     \
    KERNEL(divergence, divergence,                                                                 \
           HAS_TOTALS | INNER_COPY_OFF_BODIES | INNER_TRANSPOSE | ACTIVE_SECOND | GPU_INNER_COPY)  \
    KERNEL(correct, correction, INNER_COPY_OFF_BODIES | INNER_TRANSPOSE | GPU_INNER_COPY)

#endif
