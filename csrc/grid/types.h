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
    int32_t node; /* on the tape (solver/tape.h), or 0 if nothing with a gradient went into it */
    double wide;
} Number;

/* The kernels' transposes take gradients to a Variable and to any field that is not Fixed. */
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

/* What the kernels need of a side's rule (solver/settings.h). Another process joins a side too. */
typedef struct {
    bool joined, open, crossed;
    Variable normal_velocity;
    Number cosine;   /* of the contact angle */
    Number pressure; /* of an open one: see numerics/beyond.h */
    Variable cut_head;
    /* The maps of a side with patches, and else NULL: see numerics/sides.h. */
    const Fixed *open_faces, *grip;
    const void *velocity[3];
    const void *gain; /* of the normal velocity, over the kick */
    Index map_row;
} Side;

/* A symmetric or antisymmetric 1D filter, from the centre outward. */
typedef struct {
    int reach;
    Number tap[4];
} Taps;

/* What the smooth bodies leave of the grid (numerics/apertures.h). All is NULL without any. */
typedef struct {
    Box near; /* no cell outside feels a body */
    Fixed *aperture[3], *open;
    Fixed *distance, *owner; /* in cells, from the nearest body; and its number, or -1 */
    Fixed *friction, *wall_velocity[3];
    void *eddy;       /* the share that turbulence adds to the friction */
    Fixed *displaced; /* by their motion, in cell volumes a second */
} Apertures;

/* What stays the same for many launches. */
typedef struct {
    Side side[3][2];
    bool axisymmetric;
    bool has_tails;             /* see mixed_viscosity in numerics/viscosity.h */
    bool weighs_by_size;        /* see band_weight in numerics/curvature.h */
    TimesSpacing aspect;        /* each spacing over the smallest */
    OverSpacing inverse_aspect; /* 0 on an axis across which nothing acts */
    Variable gas_density, density_jump;
    Variable gas_viscosity, liquid_viscosity; /* over the reference viscosity */
    Taps mass, derivative, face_value, face_slope;
    const Fixed *fluid; /* 1 outside obstacles and 0 inside; NULL if there is none */
    const void *beyond; /* the field whose halo says what lies beyond the sides */
    Apertures bodies;
} Model;

#endif
