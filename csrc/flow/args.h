/* What the kernels of several topics take: the fluids' viscosity, and the forces of a kick. */
#ifndef NN4PDES_FLOW_ARGS_H
#define NN4PDES_FLOW_ARGS_H

#include "grid/types.h"

/* A height function's column reaches this many cells each way. */
enum { COLUMN_REACH = 3 };

/* Viscosities stay within this factor of the reference, which keeps their means finite. */
#define WIDEST_RATIO 1e12

/* What a kernel needs for the mixture's viscosity and inertia. Viscosities are relative to a
 * reference one. */
typedef struct {
    const void *fraction;
    /* NULL if both fluids are Newtonian. The viscosity of each cell, and at [d + q] that of the
     * edge between its low d-face and low q-face. */
    const void *apparent[4];
    const void *absorption; /* if not NULL, its drag over the interval adds to the inertia */
    Number interval;
    bool is_shear_free[3][2]; /* an open side with no shear stress: see sides/far_field.c */
} Mixture;

/* The acceleration that varies over a rotating tank. Component d gains gradient[d][e] for each cell
 * from the pivot along e, and cell (0, 0, 0) is `first` from the pivot. */
typedef struct {
    bool rotates;
    Number gradient[3][3], first[3];
} FrameAcceleration;

/* The forces that a still fluid's pressure balances. */
typedef struct {
    Number gravity[3], uniform_force[3];
    FrameAcceleration frame;
} StillWeight;

/* Each cell's cut by a level plane: see forces/gravity_kernels.h. */
typedef struct {
    const void *fraction;
    void *facing, *height;
    Variable rise[3]; /* of a cell along each axis, against gravity; their sizes sum to 1 */
    Variable head; /* the difference in hydrostatic pressure between the fluids over that height */
    FrameAcceleration frame;
    TimesSpacing rise_for; /* what a unit acceleration adds to the rise */
} LevelArgs;

typedef struct {
    const void *fraction, *pressure, *curvature, *absorption, *body_force[3];
    const void *velocity[3], *centred[3]; /* for the cells, and for the faces */
    bool drops_traces;                    /* see trace_at in forces/gravity_kernels.h */
    LevelArgs level;                      /* its fields are NULL without buoyancy */
    void *out[3], *face_velocity[3];
    Number interval;
    OverSpacing inverse_spacing;
    Variable gravity[3];
    Variable uniform_force[3];     /* on a unit volume */
    Variable upstream_speed[3][2]; /* of what enters an open side: see sides/far_field.c */
    Variable tension;              /* surface tension over the smallest spacing */
} ForceArgs;

/* An array of another library, in the device's memory. Without `values` it reads as 0. */
typedef struct {
    void *values;
    Index stride[4]; /* in values: between components, and then along each axis */
    bool is_double;
} Foreign;

typedef struct {
    Foreign array;
    int components;
    /* out = array factor - less; factor and less may be NULL. */
    const void *fraction, *factor, *less[3];
    void *out[3];  /* all NULL for the totals alone */
    void *copy[3]; /* if not NULL, these get the array as it is */
} BorrowArgs;

/* A copy between an array and a field's components, times `factor` unless that is NULL. */
typedef struct {
    Foreign array;
    int components;
    void *field[3];
    const void *factor;
    /* Counts the vectors of cells that have a value outside the range, or NaN. */
    int64_t *faults;
    Number least, most;
    /* On the way out: array = weight field, or array += that; and then the field may be cleared. */
    Number weight;
    bool adds, clears;
} CopyArgs;

#define FLOW_ARGUMENTS                                                                             \
    BorrowArgs borrow;                                                                             \
    CopyArgs copy;

#define FLOW_KERNELS(KERNEL)                                                                       \
    KERNEL(borrow, borrow, HAS_TOTALS | OFF_TAPE | GPU_KEEPS_REGISTERS)                            \
    KERNEL(copy_in, copy, OFF_TAPE | GPU_KEEPS_REGISTERS) KERNEL(copy_out, copy, OFF_TAPE)

#endif
