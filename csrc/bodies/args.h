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
    void *cover[3];   /* its share of their faces, from the box's low corner */
    Index row, plane; /* the strides of that */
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
} LayArgs;

/* A velocity and a spin, or a force and a torque, have six components in any dimensions. */
enum { FREEDOMS = 6, RUBBING_SUMS = FREEDOMS + 2 };

typedef struct {
    Placement body;
    void *field; /* a pressure, which is 1 if NULL; or what gets the displaced volume */
    bool is_split;
    Number motion[FREEDOMS];
    double *sums; /* for each row of the box */
} RigidArgs;

typedef struct {
    Placement body;
    Medium medium;
    const void *velocity[3];
    double *sums;
    Number interval, viscosity; /* the reference, over the smallest spacing squared */
    Number slip_length, tension, cosine, sine;
    Number length; /* of the body, in cells */
} SurfaceArgs;

typedef struct {
    SurfaceArgs surface;
    void *weight, *offset, *normal[3], *out;
    void *say; /* optional: how far the planes set each value, from 0 to 1 */
    Variable share;
} PlaneArgs;

typedef struct {
    void *fraction, *pressure, *spare[2];
    const void *velocity[3];
    const void *extended, *say; /* by the contact angle; NULL without surface tension */
    OverSpacing courant;
    Number step;
    bool is_copy;
} RefillArgs;

typedef struct {
    void *fraction;
    Number least_owner;
    Variable gain;
} ReturnArgs;

typedef struct {
    void *velocity[3];
    Variable fastest[3];
} FollowArgs;

#define BODIES_ARGUMENTS                                                                           \
    LayArgs lay;                                                                                   \
    SurfaceArgs surface;                                                                           \
    RigidArgs rigid;                                                                               \
    FollowArgs follow;                                                                             \
    RefillArgs refill;                                                                             \
    ReturnArgs give_back;                                                                          \
    PlaneArgs plane;

#define BODIES_KERNELS(KERNEL)                                                                     \
    KERNEL(clear_bodies, lay, 0)                                                                   \
    KERNEL(lay_body, lay, 0)                                                                       \
    KERNEL(open_volume, lay, 0)                                                                    \
    KERNEL(wall_friction, surface, 0)                                                              \
    KERNEL(wall_law, surface, TRANSPOSED)                                                          \
    KERNEL(wall_velocity, rigid, 0)                                                                \
    KERNEL(displace, rigid, 0)                                                                     \
    KERNEL(sum_pressure, rigid, ONLY_MEASURES)                                                     \
    KERNEL(sum_friction, surface, ONLY_MEASURES)                                                   \
    KERNEL(follow_walls, follow, TRANSPOSED)                                                       \
    KERNEL(refill, refill, TRANSPOSED)                                                             \
    KERNEL(return_liquid, give_back, HAS_TOTALS | TRANSPOSED | ACTIVE_SUM)                         \
    KERNEL(contact_plane, plane, TRANSPOSED)                                                       \
    KERNEL(extend_into_bodies, plane, TRANSPOSED)

#endif
