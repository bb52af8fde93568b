/* The kernels of patches, of the far field and of wave zones. */
#ifndef NN4PDES_SIDES_ARGS_H
#define NN4PDES_SIDES_ARGS_H

#include "flow/args.h"

typedef struct {
    void *field;
    int axis, side, component, width;
    bool is_moving;   /* false for a change of the velocity */
    bool walls_slide; /* only inlets that flow impose a velocity along the side */
} PatchHaloArgs;

/* map = factor weights, plus what it held unless this is its first patch. */
typedef struct {
    void *map;
    const Fixed *weights;
    Variable factor;
    bool is_first;
} PatchArgs;

typedef struct {
    void *pressure;
    int axis, side;
    Variable fall[3]; /* how much deeper the next cell lies; their sizes sum to 1 */
    Number first[3];  /* the centre of cell (0, 0, 0), in cells from the highest corner */
    Variable head;    /* gravity times a unit of depth */
    bool has_level, is_vertical;
    Variable level;     /* the surface's depth, */
    Number fraction;    /* or else the fraction throughout */
    Number excess;      /* of the pressure, over the side's own */
    const Fixed *faces; /* if not NULL, a map of the faces to fill */
    const void *liquid; /* if not NULL, a map of the inlets' velocity times their fraction */
    FrameAcceleration frame;
    TimesSpacing spacing;
} FarFieldArgs;

enum { SURFACE_REACH = 2 };

/* A relaxation zone leaves alone a gas with at most this share of the liquid's density. */
#define LIGHT_GAS 0.02

typedef struct {
    void *fraction, *velocity[3], *shifted;
    Fixed *surface;
    Index count, low[2], row; /* the waves; the zone's first cell; and its cells along x */
    /* A gas that is relaxed too has waves of its own, which are the second half. */
    bool draws_gas;
    Index of_liquid;
    /* The cosine and the sine of a part of each wave's phase, at [wave][2][x], [y][wave][2] and
     * [wave][surface or velocity][2]; and its velocity, at [height][wave][axis]. */
    const Fixed *along_x, *along_y, *phases, *profiles;
    int axis;
    Number first, inverse_length; /* cell 0's place from the side, and the zone's, in cells */
    Number rate, depth, current[3];
} ZoneArgs;

#define SIDES_ARGUMENTS                                                                            \
    PatchHaloArgs patch_halo;                                                                      \
    PatchArgs patch;                                                                               \
    FarFieldArgs far_field;                                                                        \
    ZoneArgs zone;

#define SIDES_KERNELS(KERNEL)                                                                      \
    KERNEL(patch_halo, patch_halo, TRANSPOSED)                                                     \
    KERNEL(rasterise_patch, patch, TRANSPOSED)                                                     \
    KERNEL(far_field_state, far_field, TRANSPOSED)                                                 \
    KERNEL(wave_surface, zone, TRANSPOSED)                                                         \
    KERNEL(shift_surface, zone, TRANSPOSED)                                                        \
    KERNEL(relax_to_waves, zone, HAS_TOTALS | TRANSPOSED | ACTIVE_SUM)

#endif
