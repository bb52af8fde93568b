/* The kernels that advect the volume fraction, momentum and the carried fields. */
#ifndef NN4PDES_TRANSPORT_ARGS_H
#define NN4PDES_TRANSPORT_ARGS_H

#include <math.h>

#include "grid/types.h"

typedef struct {
    const void *fraction, *face_velocity[3];
    void *flux[3], *mass_flux[3], *out;
    OverSpacing courant; /* dt over each spacing */
    Number dither;       /* see dithered, in donor_kernels.h */
    Variable fall[3];    /* the way in which liquid sinks, in cells; their sizes sum to 1 */
    bool has_fall;
} TransportArgs;

typedef struct {
    const void *fraction, *smoothed_x, *derivative_x, *face_velocity[3];
    void *diffusivity[3];
    OverSpacing courant;
} CompressionArgs;

typedef struct {
    const void *fraction, *face_velocity[3], *diffusivity[3];
    void *flux[3]; /* the correction to the upwind flux, until limited_flux makes it the whole */
    void *room_above, *room_below;
    OverSpacing courant;
} LimiterArgs;

typedef struct {
    const void *component, *carrier[3];
    void *advection, *slope;
    OverSpacing courant;
} AdvectionArgs;

typedef struct {
    const void *component, *advection, *carrier[3];
    const void *smoothed_x; /* NULL on a GPU, which filters the advection as it stages it */
    void *half_step;
    void *diffusivity; /* holds the slope on entry */
    OverSpacing courant;
    Number strength, floor;
} StabiliserArgs;

typedef struct {
    const void *half_step, *diffusivity, *fraction, *mass_flux[3];
    void *component, *out;
    /* If not NULL, this gets the result plus prediction x (component - what out held). */
    void *predicted;
    Variable prediction;
    TimesSpacing speed;  /* of a unit CFL number on the component's own axis, and 0 on the others */
    bool enters_as_zero; /* what enters the domain has none of it, at inlets too */
} MomentumArgs;

typedef struct {
    const void *in, *fraction;
    void *out;
    Number rate; /* the step times the diffusivity, over the smallest spacing squared */
} DiffusionArgs;

typedef struct {
    void *field;
    int reach; /* in cells */
} ContinuationArgs;

#define TRANSPORT_ARGUMENTS                                                                        \
    TransportArgs transport;                                                                       \
    CompressionArgs compression;                                                                   \
    LimiterArgs limiter;                                                                           \
    AdvectionArgs advection;                                                                       \
    StabiliserArgs stabiliser;                                                                     \
    MomentumArgs momentum;                                                                         \
    ContinuationArgs continuation;                                                                 \
    DiffusionArgs diffusion;

#define TRANSPORT_KERNELS(KERNEL)                                                                  \
    KERNEL(plic_flux, transport, TRANSPOSED | GPU_KEEPS_REGISTERS | GPU_INNER_COPY)                \
    KERNEL(thinc_flux, transport, TRANSPOSED)                                                      \
    KERNEL(update_fraction, transport,                                                             \
           HAS_TOTALS | INNER_COPY_OFF_BODIES | INNER_TRANSPOSE | ACTIVE_SUM | GPU_FILLS_GHOSTS |  \
               GPU_KEEPS_REGISTERS | GPU_INNER_COPY)                                               \
    KERNEL(compression, compression, TRANSPOSED)                                                   \
    KERNEL(correction_flux, limiter, TRANSPOSED)                                                   \
    KERNEL(upwind_room, limiter, TRANSPOSED)                                                       \
    KERNEL(limited_flux, limiter, TRANSPOSED)                                                      \
    KERNEL(face_advection, advection, INNER_COPY_OFF_BODIES | INNER_TRANSPOSE | GPU_FILLS_GHOSTS)  \
    KERNEL(face_stabiliser, stabiliser,                                                            \
           INNER_COPY_OFF_BODIES | INNER_TRANSPOSE | GPU_FILLS_GHOSTS | GPU_STAGES_ROWS)           \
    KERNEL(carry_momentum, momentum,                                                               \
           INNER_TRANSPOSE | GPU_FILLS_GHOSTS | GPU_KEEPS_REGISTERS | GPU_INNER_COPY)              \
    KERNEL(continue_carried, continuation, 0)                                                      \
    KERNEL(diffuse_carried, diffusion, 0)

#endif
