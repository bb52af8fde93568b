/* The kernels of rigid bodies. */
#ifndef NN4PDES_BODIES_ARGS_H
#define NN4PDES_BODIES_ARGS_H

#include "flow/args.h"

/* Values on a lattice that moves with a body, x fastest. A point's place on it is `origin`, plus
 * step[e][d] for each cell that it lies from the body's centre along d. */
typedef struct {
    const float *values;
    Index count[3];
    Number origin[3], step[3][3];
} Lattice;

/* Where a body lies on the grid. */
typedef struct {
    Box box;          /* the cells that it may touch */
    void *cover[3];   /* the body's share of their faces, from the box's low corner */
    Index row, plane; /* the strides of `cover` */
    Index anchor[3];  /* the cell that holds its centre, */
    Number centre[3]; /* and the way there from that cell's own, in cells */
    Number period[3]; /* in cells, or 0 */
    TimesSpacing spacing;
    OverSpacing inverse_spacing;
    int number;
} Placement;

typedef struct {
    Placement body;
    Lattice solid, distance;
    Number reach; /* no face is cut in a cell that is further from the surface */
} RasterArgs;

/* The degrees of freedom. A velocity and a spin, or a force and a torque, have six components in
 * any dimensions. The friction's sums are six and two more: see sum_friction. */
enum { DOFS = 6, FRICTION_SUMS = DOFS + 2 };

typedef struct {
    Placement body;
    void *field; /* a pressure, which is 1 if NULL; or what gets the displaced volume */
    bool is_split;
    Number motion[DOFS];
    double *sums; /* for each row of the box */
} RigidArgs;

typedef struct {
    Placement body;
    Mixture mixture;
    const void *velocity[3];
    double *sums;
    Number interval, viscosity; /* the reference, over the smallest spacing squared */
    Number slip_length, tension, cosine, sine;
    Number length; /* of the body, in cells */
} SurfaceArgs;

typedef struct {
    SurfaceArgs surface;
    void *weight, *offset, *normal[3], *out;
    void *plane_weight; /* optional: how far the planes set each value, from 0 to 1 */
    Variable share;
} PlaneArgs;

typedef struct {
    void *fraction, *pressure, *spare[2];
    const void *velocity[3];
    /* Continued at the contact angle; NULL without surface tension. */
    const void *extended, *plane_weight;
    OverSpacing courant;
    Number step;
    bool is_copy;
} RefillArgs;

typedef struct {
    void *fraction;
    Number first_body;
    Variable gain;
} RestoreArgs;

typedef struct {
    void *velocity[3];
    Variable fastest[3];
} CutVelocityArgs;

#define BODIES_ARGUMENTS                                                                           \
    RasterArgs raster;                                                                             \
    SurfaceArgs surface;                                                                           \
    RigidArgs rigid;                                                                               \
    CutVelocityArgs cut_velocity;                                                                  \
    RefillArgs refill;                                                                             \
    RestoreArgs redistribute;                                                                      \
    PlaneArgs plane;

#define BODIES_KERNELS(KERNEL)                                                                     \
    KERNEL(clear_bodies, raster, 0)                                                                \
    KERNEL(rasterise_body, raster, 0)                                                              \
    KERNEL(open_volume, raster, 0)                                                                 \
    KERNEL(wall_friction, surface, 0)                                                              \
    KERNEL(wall_law, surface, TRANSPOSED)                                                          \
    KERNEL(wall_velocity, rigid, 0)                                                                \
    KERNEL(displace, rigid, 0)                                                                     \
    KERNEL(sum_pressure, rigid, ONLY_MEASURES)                                                     \
    KERNEL(sum_friction, surface, ONLY_MEASURES)                                                   \
    KERNEL(limit_cut_velocity, cut_velocity, TRANSPOSED)                                           \
    KERNEL(refill, refill, TRANSPOSED)                                                             \
    KERNEL(restore_volume, redistribute, HAS_TOTALS | TRANSPOSED | ACTIVE_SUM)                     \
    KERNEL(contact_plane, plane, TRANSPOSED)                                                       \
    KERNEL(extend_into_bodies, plane, TRANSPOSED)

#endif
