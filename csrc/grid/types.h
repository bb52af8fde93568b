/* The plain data that the solver, the formulas and every back end share. */
#ifndef NN4PDES_GRID_TYPES_H
#define NN4PDES_GRID_TYPES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef int64_t Index;
typedef double Vector[3];

/* A constant in both precisions, so that the solver is compiled once and no kernel converts. */
typedef struct {
    float narrow;
    int32_t node; /* on the tape (tape/tape.h), or 0 if nothing with a gradient went into it */
    double wide;
} Number;

/* The adjoint reaches a Variable, and any field that is not Fixed. */
typedef Number Variable;
typedef void Fixed;

/* For each axis, a value that the host has divided by the spacing, or multiplied by it. Only the
 * metric makes and reads these: see metric.h. */
typedef struct {
    Number along[3];
} OverSpacing;

typedef struct {
    Number along[3];
} TimesSpacing;

/* The cells low <= (x, y, z) < high. A 2D grid is the plane z = 0. */
typedef struct {
    Index low[3], high[3];
} Box;

/* The memory layout of one process's part of a grid. x is contiguous, and a field is a pointer to
 * its cell (0, 0, 0), with halos at negative indices. Face i of an axis is the low face of cell i.
 *
 * The pressure solver keeps its rows "split": the even x first, then from odd_start the odd x.
 * Each colour of a red-black sweep is then contiguous. */
typedef struct {
    Index cells[3];
    Index stride[3];
    Index offset[3]; /* of cell (0, 0, 0) in the whole grid */
    Index odd_start;
} Block;

/* The cosines that a wall's contact angle may have: their middle, and half of their range. */
typedef struct {
    Number middle, half;
} CosineRange;

/* What the kernels need of a SideRule (grid.h). A side that meets another process is joined too. */
typedef struct {
    bool joined, open, crossed;
    Variable normal_velocity;
    bool is_wetting; /* its contact angle is not a right one throughout */
    CosineRange wetting;
    Number pressure; /* of an open side: see sides/far_field_kernels.h */
    Variable cut_head;
    /* The maps of a side with patches, and else NULL: see sides/side_kernels.h. */
    const Fixed *open_faces, *no_slip;
    const Fixed *middle_cosine, *half_range; /* only if the contact angle varies */
    const void *velocity[3];
    const void *gain; /* the change of the normal velocity over the kick */
    Index map_row;
} Side;

/* A symmetric or antisymmetric 1D filter, from the centre outward. */
typedef struct {
    int reach;
    Number tap[4];
} Taps;

/* The cut cells of the smooth bodies (solids/open_kernels.h). All is NULL without bodies. */
typedef struct {
    Box near; /* no cell outside feels a body */
    Fixed *aperture[3], *open;
    /* In cells, to the nearest body; and that body's number, or -1. */
    Fixed *distance, *nearest_body;
    Fixed *friction, *wall_velocity[3];
    void *eddy;       /* the share that turbulence adds to the friction */
    Fixed *displaced; /* by the bodies' motion, in cell volumes a second */
} Apertures;

/* What every kernel can read: the sides, the metric, the fluids, the filters and the solids. */
typedef struct {
    Side side[3][2];
    bool axisymmetric;
    bool has_tails;             /* see mixed_viscosity in flow/fluid_kernels.h */
    bool weighs_by_size;        /* see band_weight in tension/capillary_kernels.h */
    TimesSpacing aspect;        /* each spacing over the smallest */
    OverSpacing inverse_aspect; /* 0 on an axis across which nothing acts */
    Variable gas_density, density_jump;
    Variable gas_viscosity, liquid_viscosity; /* over the reference viscosity */
    Taps mass, derivative, face_value, face_slope;
    const Fixed *fluid;    /* 1 outside obstacles and 0 inside; NULL if there is none */
    const Fixed *pinning;  /* see tension/hysteresis_kernels.h; NULL without hysteresis */
    const void *far_field; /* the field whose ghost cells hold the far field */
    Apertures bodies;
} Model;

#endif
