/* The kernels of the viscous stress. A rate is a time, times the reference viscosity, over the
 * smallest spacing squared. */
#ifndef NN4PDES_VISCOSITY_ARGS_H
#define NN4PDES_VISCOSITY_ARGS_H

#include "flow/args.h"

typedef struct {
    Mixture mixture;
    void *velocity[3];    /* that the stress is taken from */
    const void *start[3]; /* the velocity that it acts on */
    const void *gain[3];  /* in a sub-step: what all else adds over the whole interval */
    void *out[3];
    /* If not NULL, this gets the result plus drift x (start - what out held). */
    void *centred[3];
    Number drift;
    Variable rate;
    Variable share; /* of the interval, in a sub-step */
    Variable lag;   /* 0 if velocity is at the middle of the interval, and 1 if at its start */
} ViscosityArgs;

typedef struct {
    Number consistency, excess_power, yield_stress, most;
} FlowCurve;

typedef struct {
    const void *fraction, *velocity[3];
    void *apparent[4];
    FlowCurve liquid, gas;
    Number inverse_unit, least_rate, least;
    Number under_relaxation; /* the share of its logarithm that the old viscosity keeps */
} RheologyArgs;

/* out = base + response x (kicked - the mean of kicked_cells) + the mean of cells. A term may be
 * NULL. */
typedef struct {
    Mixture mixture;
    const void *base[3];
    void *kicked[3], *kicked_cells[3], *cells[3], *out[3], *potential;
    Number unit;      /* the smallest spacing */
    Number share;     /* of the interval, for which inertia resists */
    Number stiffness; /* the interval over the explicit limit, for a unit viscosity and density */
    Number rate;
    bool adds;
} FaceArgs;

typedef struct {
    Mixture mixture;
    void *conductance[3], *mass, *source, *solution; /* split */
    void *density;
    int component;
    Number rate, share;
    OverSpacing scale;    /* over the spacing squared */
    Number no_slip[3][2]; /* 2 on a no-slip side, and 0 on a free-slip one */
} ComponentArgs;

/* Each vector is a velocity and then a potential. Any may be NULL. */
typedef struct {
    const void *in[3][4], *other[4];
    void *out[4];
    Number weight[3], velocity_scale, potential_scale;
} UnknownsArgs;

/* A wall is a side, numbered 2 x its axis + its end, or the obstacle. */
enum { WALL_OBSTACLE = 6, WALL_COUNT };

typedef struct {
    Mixture mixture;
    void *velocity[3], *out[3];
    void *also[3]; /* if not NULL, it is slowed as `out` is */
    int wall;
    Number viscosity; /* the reference, over the smallest spacing */
    Number layer;     /* 1 with no slip, and less with a slip length: see wall_law_excess */
    Number rate;
} WallLawArgs;

#define VISCOSITY_ARGUMENTS                                                                        \
    ViscosityArgs viscosity;                                                                       \
    WallLawArgs wall_law;                                                                          \
    RheologyArgs rheology;                                                                         \
    FaceArgs face;                                                                                 \
    ComponentArgs component;                                                                       \
    UnknownsArgs combine_unknowns;

#define VISCOSITY_KERNELS(KERNEL)                                                                  \
    KERNEL(viscous_stress, viscosity, INNER_TRANSPOSE | GPU_FILLS_GHOSTS | GPU_INNER_COPY)         \
    KERNEL(viscous_stiffness, viscosity,                                                           \
           HAS_TOTALS | INNER_TRANSPOSE | ACTIVE_FIRST | ACTIVE_SECOND)                            \
    KERNEL(wall_drag, wall_law, TRANSPOSED)                                                        \
    KERNEL(apparent_viscosity, rheology, 0)                                                        \
    KERNEL(faces_from_cells, face, INNER_COPY_OFF_BODIES | INNER_TRANSPOSE | GPU_KEEPS_REGISTERS)  \
    KERNEL(separate_kicks, face, INNER_TRANSPOSE)                                                  \
    KERNEL(potential_kick, face, INNER_TRANSPOSE)                                                  \
    KERNEL(viscous_pressure, face, TRANSPOSED)                                                     \
    KERNEL(momentum_residual, viscosity, INNER_TRANSPOSE)                                          \
    KERNEL(component_equation, component, 0)                                                       \
    KERNEL(apparent_density, component, 0)                                                         \
    KERNEL(compare_momenta, viscosity, HAS_TOTALS | ONLY_MEASURES)                                 \
    KERNEL(combine_unknowns, combine_unknowns, HAS_TOTALS)

#endif
