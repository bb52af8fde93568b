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
    Box box;        /* the cells that it may touch */
    void *cover[3]; /* the body's share of their faces, from the box's low corner */
    /* Only for a part of a group of fixed bodies: its wetted share of the change of cover across
     * each cell. */
    void *surface[3];
    Index row, plane; /* the strides of both */
    Index anchor[3];  /* the cell that holds its centre, */
    Number centre[3]; /* and the way there from that cell's own, in cells */
    Number period[3]; /* in cells, or 0 */
    TimesSpacing spacing;
    OverSpacing inverse_spacing;
    int number;
} Placement;

typedef struct {
    Placement body;
    Lattice solid, distance, padding; /* the padding's values may be NULL */
    void *crowd[3]; /* on faces, the sum of the bodies' nearness; NULL if there is no seam */
    Number reach;   /* no face is cut in a cell that is further from the surface */
    bool is_fixed, is_free, has_wall[3][2];
    bool keeps_boxes; /* it takes no slant correction */
    bool keeps_cover; /* that of the last time is still right */
} RasterArgs;

/* A part of a group. Its lattice has one table for the cells that are its own, and one for each
 * axis, for what its surface exceeds the group's in those cells by. */
typedef struct {
    Placement body;
    Lattice shares;
    int group; /* the number of the body that holds the group's tables */
} PartArgs;

/* The degrees of freedom. A velocity and a spin, or a force and a torque, have six components in
 * any dimensions. The friction's sums are six and two more: see sum_friction. */
enum { DOFS = 6, PRESSURE_SUMS = DOFS + 1, FRICTION_SUMS = DOFS + 2 };

typedef struct {
    Placement body;
    void *field; /* a pressure, which is 1 if NULL; or what gets the displaced volume */
    bool is_split;
    Number motion[DOFS];
    Number spread; /* the volume that each unit of wetted surface displaces besides */
    double *sums;  /* for each row of the box */
} RigidArgs;

typedef struct {
    Placement body;
    Mixture mixture;
    const void *velocity[3];
    double *sums;
    Number interval, viscosity; /* the reference, over the smallest spacing squared */
    Number law_viscosity;       /* the reference, over the smallest spacing */
    Number slip_length;
    CosineRange wetting;
    bool resists_by_surface; /* see SLIP_RESISTANCE */
} SurfaceArgs;

typedef struct {
    Placement body;
    Lattice padding;
    const void *fraction;
    StillWeight weight;
    bool crosses[3][2];
    double *sums;
} StillLoadArgs;

typedef struct {
    SurfaceArgs surface;
    void *weight, *offset, *normal[3], *out;
    void *plane_weight; /* optional: how far the planes set each value, from 0 to 1 */
    Variable share;
    Variable down[3]; /* gravity's direction */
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
    PartArgs part;                                                                                 \
    StillLoadArgs still_load;                                                                      \
    SurfaceArgs surface;                                                                           \
    RigidArgs rigid;                                                                               \
    CutVelocityArgs cut_velocity;                                                                  \
    RefillArgs refill;                                                                             \
    RestoreArgs redistribute;                                                                      \
    PlaneArgs plane;

#define BODIES_KERNELS(KERNEL)                                                                     \
    KERNEL(clear_bodies, raster, 0)                                                                \
    KERNEL(survey_seams, raster, 0)                                                                \
    KERNEL(share_surface, part, 0)                                                                 \
    KERNEL(claim_cells, part, 0)                                                                   \
    KERNEL(rasterise_body, raster, 0)                                                              \
    KERNEL(open_volume, raster, 0)                                                                 \
    KERNEL(wall_friction, surface, 0)                                                              \
    KERNEL(wall_law, surface, TRANSPOSED)                                                          \
    KERNEL(wall_velocity, rigid, 0)                                                                \
    KERNEL(displace, rigid, 0)                                                                     \
    KERNEL(sum_pressure, rigid, ONLY_MEASURES)                                                     \
    KERNEL(sum_friction, surface, ONLY_MEASURES)                                                   \
    KERNEL(sum_still_loads, still_load, ONLY_MEASURES)                                             \
    KERNEL(limit_cut_velocity, cut_velocity, TRANSPOSED)                                           \
    KERNEL(refill, refill, TRANSPOSED)                                                             \
    KERNEL(restore_volume, redistribute, HAS_TOTALS | TRANSPOSED | ACTIVE_SUM)                     \
    KERNEL(pull_of_body, plane, TRANSPOSED)                                                        \
    KERNEL(contact_plane, plane, TRANSPOSED)                                                       \
    KERNEL(extend_into_bodies, plane, TRANSPOSED)

#endif
