/* Every kernel and its arguments. A kernel is a function of one cell, defined in numerics/;
 * a back end supplies the loop around it. Fields are untyped, since precision is the back end's. */
#ifndef NN4PDES_KERNELS_H
#define NN4PDES_KERNELS_H

#include "grid.h"

/* Halos and copies */

enum { MOST_HALO = 3 };

/* HALO_ODD reflects about a value on the side: the halo is shift minus the mirrored cell, or minus
 * 1 - slip times it. */
typedef enum { HALO_KEEP, HALO_EVEN, HALO_ODD, HALO_ZERO, HALO_WRAP } HaloKind;

typedef struct {
    HaloKind kind;
    int unused;
    Variable shift;
    Number slip;
} HaloRule;

typedef struct {
    void *field;
    HaloRule rule[2];
    Index cells, stride; /* along the axis being filled */
    int width, split;
} HaloArgs;

/* The halo is shift plus factor times the mirrored cell. */
typedef struct {
    Number shift, factor;
} Reflection;

typedef struct {
    void *field;
    Reflection side[3][2];
    int axes, width; /* the first so many axes are filled */
    bool wraps;      /* x is periodic */
} ImageArgs;

/* Split fields. */
typedef struct {
    void *field[3];
} ClearArgs;

typedef struct {
    void *field, *buffer;
    Index origin, stride_y, stride_z; /* cell (x, y, z) is at origin + x + ... in the buffer */
    bool to_buffer;
} PackArgs;

/* out = (first_weight first + second_weight second + shift) factor; any input may be NULL. */
typedef struct {
    const void *first, *second;
    const Fixed *factor;
    void *out;
    Number first_weight, second_weight;
    Variable shift;
    bool by_volume; /* the sum counts a ring by its radius */
} CombineArgs;

/* An array of another library, in the device's memory. */
typedef struct {
    const void *values;
    Index stride[4]; /* in values: between components, and then along each axis */
    bool is_double;
    int components;
    const void *fraction, *factor, *less[3]; /* out = values factor - less; those two may be NULL */
    void *out[3];                            /* all NULL for the totals alone */
} BorrowArgs;

/* field += share (target - field) */
typedef struct {
    void *field;
    const void *target;
    Number share;
} InterpolationArgs;

typedef struct {
    void *field;
    int axis, side, component, width;
    bool is_moving; /* false for a change of the velocity */
} PatchHaloArgs;

/* map = factor weights, plus what it held unless this is its first patch. */
typedef struct {
    void *map;
    const Fixed *weights;
    Variable factor;
    bool is_first;
} PatchArgs;

/* The acceleration that varies over a rotating tank. Component d gains slope[d][e] for each cell
 * from the pivot along e, and cell (0, 0, 0) is `first` from the pivot. */
typedef struct {
    bool acts;
    Number slope[3][3], first[3];
} Swirl;

typedef struct {
    void *pressure;
    int axis, side;
    Variable fall[3]; /* how much deeper the next cell lies; their sizes sum to 1 */
    Number first[3];  /* the centre of cell (0, 0, 0), in cells from the highest corner */
    Variable head;    /* gravity times a unit of depth */
    bool has_level, is_upright;
    Variable level;     /* the surface's depth, */
    Number fraction;    /* or else the fraction throughout */
    Number excess;      /* of the pressure, over the side's own */
    const Fixed *faces; /* if not NULL, a map of those that are meant */
    const void *liquid; /* if not NULL, a map of the inlets' velocity times their fraction */
    Swirl swirl;
    Number spacing[3];
} BeyondArgs;

/* Filters */

typedef struct {
    const void *in;
    void *out, *derivative; /* derivative is optional, and for filter_x only */
    Taps taps;
} FilterArgs;

/* Transport of the fraction */

typedef struct {
    const void *fraction, *face_velocity[3];
    void *flux[3], *mass_flux[3], *out;
    Number courant[3]; /* dt over each spacing */
    Number dither;     /* see dithered, in numerics/transport.h */
} TransportArgs;

typedef struct {
    const void *fraction, *smoothed_x, *derivative_x, *face_velocity[3];
    void *diffusivity[3];
    Number courant[3];
} CompressionArgs;

typedef struct {
    const void *fraction, *face_velocity[3], *diffusivity[3];
    void *flux[3]; /* the correction to the upwind flux, until limited_flux makes it the whole */
    void *room_above, *room_below;
    Number courant[3];
} LimiterArgs;

/* Momentum */

typedef struct {
    const void *component, *carrier[3];
    void *advection, *slope;
    Number courant[3];
} AdvectionArgs;

typedef struct {
    const void *component, *advection, *carrier[3];
    const void *smoothed_x; /* NULL on a GPU, which filters the advection as it stages it */
    void *half_step;
    void *diffusivity; /* holds the slope on entry */
    Number courant[3];
    Number strength, floor;
} StabiliserArgs;

typedef struct {
    const void *component, *half_step, *diffusivity, *fraction, *mass_flux[3];
    void *out;
    /* If not NULL, this gets the result plus prediction x (component - what out held). */
    void *predicted;
    Variable prediction;
    Number speed[3]; /* of a unit Courant number on the component's own axis, and 0 on the others */
} MomentumArgs;

/* Viscosity. All are over a reference, and a rate is a time, times that, over the smallest spacing
 * squared. */

typedef struct {
    const void *fraction;
    /* NULL if both fluids are Newtonian. The viscosity of each cell, and at [d + q] that of the
     * edge between its low d-face and low q-face. */
    const void *apparent[4];
    const void *absorption; /* if not NULL, its drag over the interval adds to the inertia */
    Number interval;
    bool is_loose[3][2]; /* an open side that takes no shear: see beyond.c */
} Medium;

typedef struct {
    Medium medium;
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
    Number caution; /* the share of its logarithm that the old viscosity keeps */
} RheologyArgs;

/* out = base + response x (kicked - the mean of kicked_cells) + the mean of cells. A term may be
 * NULL. */
typedef struct {
    Medium medium;
    const void *base[3];
    void *kicked[3], *kicked_cells[3], *cells[3], *out[3], *potential;
    Number unit;      /* the smallest spacing */
    Number share;     /* of the interval, for which inertia resists */
    Number stiffness; /* the interval over the explicit limit, for a unit viscosity and density */
    Number rate;
    bool adds;
} FaceArgs;

typedef struct {
    Medium medium;
    void *conductance[3], *mass, *source, *solution; /* split */
    void *density;
    int component;
    Number rate, share, scale[3];
    Number grip[3][2]; /* 2 on a side that holds the component, and 0 on one that lets it slide */
} ComponentArgs;

/* Each vector is a velocity and then a potential. Any may be NULL. */
typedef struct {
    const void *in[3][4], *other[4];
    void *out[4];
    Number weight[3], velocity_scale, potential_scale;
} BlendArgs;

/* Forces and projection */

/* Each cell's cut by a level plane: see numerics/gravity.h. */
typedef struct {
    const void *fraction;
    void *facing, *height;
    Variable rise[3]; /* of a cell along each axis, against gravity; their sizes sum to 1 */
    Variable head; /* the difference in hydrostatic pressure between the fluids over that height */
    Swirl swirl;
    Number rise_for[3]; /* what a unit acceleration adds to the rise */
} LevelArgs;

typedef struct {
    const void *fraction, *pressure, *curvature, *absorption, *body_force[3];
    const void *velocity[3], *centred[3]; /* for the cells, and for the faces */
    LevelArgs level;                      /* its fields are NULL without buoyancy */
    void *out[3], *face_velocity[3];
    Number interval, inverse_spacing[3];
    Variable gravity[3];
    Variable support[3];     /* a uniform force */
    Variable streamed[3][2]; /* the speed that what enters an open side has already: see beyond.c */
    Variable tension;        /* surface tension over the smallest spacing */
} ForceArgs;

typedef struct {
    const void *fraction, *density, *absorption; /* density, if given, replaces the fraction's */
    void *conductance[3];
    Number interval, scale[3];
} ConductanceArgs;

typedef struct {
    const void *face_velocity[3];
    void *source;
    Number courant[3];
    Number horizon; /* the step that those are for; 0 leaves out what bodies displace */
} DivergenceArgs;

typedef struct {
    const void *potential, *conductance[3];
    void *velocity[3], *face_velocity[3], *pressure;
    Number velocity_scale[3], pressure_scale;
} CorrectionArgs;

typedef struct {
    const void *fraction, *velocity[3], *other[3];
    void *force[3];
    Number spin[3];
    bool has_trend; /* `force` holds what the velocity gains by the middle of the kick */
} CoriolisArgs;

typedef struct {
    const void *fraction, *linear, *velocity[3], *ahead[3];
    const Fixed *quadratic;
    void *drag; /* the speed, and then the coefficient */
    Number reach, interval;
} DragArgs;

/* Waves */

enum { SURFACE_REACH = 2 };
/* A zone leaves alone a gas with at most this share of the liquid's density. */
#define LIGHT_GAS 0.02

typedef struct {
    void *fraction, *velocity[3], *shifted;
    Fixed *surface;
    Index count, low[2], row; /* the waves; the zone's first cell; and its cells along x */
    /* A gas that is drawn has waves of its own, which are the second half. */
    bool draws_gas;
    Index of_liquid;
    /* The cosine and the sine of a part of each wave's phase, at [wave][2][x], [y][wave][2] and
     * [wave][surface or velocity][2]; and its velocity, at [height][wave][axis]. */
    const Fixed *along_x, *along_y, *phases, *profiles;
    int axis;
    Number first, inverse_length; /* cell 0's place from the side, and the zone's, in cells */
    Number rate, depth, current[3];
} ZoneArgs;

/* Bodies */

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
    Number spacing[3], inverse_spacing[3];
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
    Number courant[3], step;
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

/* Gauges */

/* A weight is the force on a unit volume of still fluid. Low and high are the open shares of a
 * cell's faces. */
#define FOR_EACH_FACTOR(FACTOR)                                                                    \
    FACTOR(one)                                                                                    \
    FACTOR(fraction)                                                                               \
    FACTOR(open)                                                                                   \
    FACTOR(liquid)                                                                                 \
    FACTOR(pressure)                                                                               \
    FACTOR(viscosity)                                                                              \
    FACTOR(velocity_x)                                                                             \
    FACTOR(velocity_y)                                                                             \
    FACTOR(velocity_z)                                                                             \
    FACTOR(passage_x)                                                                              \
    FACTOR(passage_y)                                                                              \
    FACTOR(passage_z)                                                                              \
    FACTOR(weight_x)                                                                               \
    FACTOR(weight_y)                                                                               \
    FACTOR(weight_z)                                                                               \
    FACTOR(low_x) FACTOR(low_y) FACTOR(low_z) FACTOR(high_x) FACTOR(high_y) FACTOR(high_z)

#define FACTOR_ID(name) FACTOR_##name,
enum { FOR_EACH_FACTOR(FACTOR_ID) FACTOR_COUNT };
#undef FACTOR_ID

typedef struct {
    double weight;
    int32_t cell[3];
    int16_t factor[2];
} Term;

typedef struct {
    const Term *terms;
    const Index *starts; /* of each sum's terms, and then their end */
    double *sums;
    Medium medium;
    const void *pressure, *velocity[3], *face_velocity[3], *body_force[3];
    Swirl swirl;
    double gravity[3], viscosity;
} GaugeArgs;

/* Measurements */

/* What is summed along a line. The first three take each cell's content, which is its liquid and
 * its gas with a weight for each, times its radius on an axisymmetric grid. The last two count the
 * cells whose fluid is at least half gas, and those before the first that is half open. */
#define FOR_EACH_LINE_SUM(SUM) SUM(CONTENT) SUM(MOMENTUM) SUM(KINETIC) SUM(GAS_CELLS) SUM(BED)

#define LINE_ID(name) LINE_##name,
enum { FOR_EACH_LINE_SUM(LINE_ID) };
#undef LINE_ID

typedef struct {
    const void *fraction, *open, *velocity[3]; /* the second may be NULL */
    double *sums;
    Index row, plane; /* the strides of the sums */
    int kind, axis;
    double liquid, gas;
} LineArgs;

enum { MOST_TAKEN = 12 };

typedef struct {
    const void *fields[MOST_TAKEN]; /* one that is NULL is 1 throughout */
    const Index *places;
    double *values; /* a row for each field */
    Index count;
    int field_count;
} TakeArgs;

/* The pressure solver: all fields are split */

typedef struct {
    const void *conductance[3];
    void *solution, *source;
    int colour;
    int both_colours; /* an odd periodic axis puts cells of one colour side by side */
    const void *mass; /* if not NULL, the equation also has this times the solution */
    Number weight;    /* of the cell's new value */
    Index keeps_rest; /* of its old one, which is otherwise 0 */
} SweepArgs;

typedef struct {
    SweepArgs fine;
    void *coarse;
    Block coarse_block;
    Index start[3]; /* the coarse cell that holds fine cell (0, 0, 0) */
    int shift[3];   /* 1 along the axes that are coarsened */
    int unused;
} TransferArgs;

typedef struct {
    const void *fine;
    void *coarse, *sheet; /* the second may be NULL */
    Block fine_block, coarse_block;
    Index start[3], last_face; /* the last coarse face of the whole grid, counted as start is */
    int axis, shift[3];        /* an axis of -1 sums the cells' own values */
    Number usual, first, before_last, last; /* fine over coarse distance across a face */
} CoarsenArgs;

/* All that a cycle does to one level, on its way down or up (hip/tiled_cycle.h). */
typedef struct {
    TransferArgs transfer;
    SweepArgs sweeps[4];
    void *between; /* holds the red cells from the one to the other */
} TiledArgs;

/* When a solve ends. See Target, in solver/poisson.h. */
typedef struct {
    double residual, gain, if_dry, if_wet;
    double closed_cells;
    int fewest_iterations;
} Goal;

typedef struct {
    const void *conductance[3];
    void *solution, *residual;
    Fixed *direction;
    void *work;
    Number step;
    bool first;
    Number excess;        /* krylov_advance takes this from each fluid cell's residual */
    const void *fraction; /* not split, and may be NULL */
    /* If not NULL, the step and then the excess, in the device's memory. It judges the goal too. */
    const Number *on_device;
    Goal goal;
} KrylovArgs;

/* The source of the pressure's adjoint equation is (slope - mean) scale. */
typedef struct {
    SweepArgs equation; /* its source may be NULL, for the totals alone */
    void *slope;
    Number mean, scale;
} SourceArgs;

typedef struct {
    void *plain, *split;
    bool to_split;
} LayoutArgs;

/* Curvature */

enum { COLUMN_REACH = 3 };

typedef struct {
    const void *fraction;
    const Fixed *open, *smoothed; /* for steps: the cells to fill, and the smoothed fluid cells */
    void *out;
    bool first, last;
} ExtendArgs;

typedef struct {
    const void *fraction, *smoothed;
    const void *actual; /* the fraction before it was carried into bodies */
    void *extended, *weighted, *weight, *curvature;
    void *point[3], *area, *averaged; /* for columns */
    void *logit, *weakest;            /* for "compressive" */
    const Fixed *fluid; /* the true one, when the model's has steps opened; else NULL */
    Box sure;           /* the cells whose curvature does not rest on a guess beyond an open side */
} CurvatureArgs;

typedef struct {
    const void *in;
    void *out, *logit; /* the second is optional */
    Number tap;        /* of each neighbour along an axis */
} SmoothingArgs;

typedef struct {
    const void *fraction;
    void *weighted, *weight;
    Box sure;
    int axis, side, reach;
    bool is_diffuse; /* the weights are those of "compressive", and stay as they are */
    Number cosine;
} WallArgs;

enum {
    PIECE_FORCE = 0,
    PIECE_MATRIX = 3,
    PIECE_FIXED = 12,
    PIECE_UNSURE_SHARE = 15,
    PIECE_CURVATURE = 18,
    PIECE_WEIGHT = 19,
    PIECE_AREA = 20,
    PIECE_CONTACT = 23,
    PIECE_ON_BODY = 32,
    PIECE_SUMS = 33
};
/* A piece's correction is lambda, and then its mean curvature. */
enum { PIECE_MEAN = 3, PIECE_VALUES = 4 };

typedef struct {
    const void *fraction, *weight;
    void *curvature, *parent, *number;
    Fixed *label;
    int64_t *count, *sums;
    const double *correction;
    double *correction_slopes; /* for the transposes, laid out as those two are */
    const double *sum_slopes;
    double scale; /* sums over a piece are in fixed point, so that their order does not matter */
    Index capacity, first_label;
    bool has_open_side;
    Box sure;
} PieceArgs;

/* The operators of nn4pdes.ops */

typedef struct {
    const void *in, *weights; /* in points at the lowest corner of cell (0, 0, 0)'s stencil */
    void *out;
    Index stride_y, stride_z;
    int width[3];
} ConvolveArgs;

typedef struct {
    const void *field, *coefficient, *weights;
    void *out;
    int reach;
} IdentityArgs;

#define FOR_EACH_PAPER_CONSTANT(CONSTANT)                                                          \
    CONSTANT(Number, alpha_abs)                                                                    \
    CONSTANT(Number, alpha_square)                                                                 \
    CONSTANT(Number, alpha_residual)                                                               \
    CONSTANT(Number, epsilon)                                                                      \
    CONSTANT(Number, beta)                                                                         \
    CONSTANT(Number, epsilon_x)                                                                    \
    CONSTANT(Number, gain_positive)                                                                \
    CONSTANT(Number, gain_negative)                                                                \
    CONSTANT(Number, boost)                                                                        \
    CONSTANT(Number, most_negative)                                                                \
    CONSTANT(Number, most_positive)                                                                \
    CONSTANT(Number, threshold)                                                                    \
    CONSTANT(bool, wide)

#define DECLARE(type, name) type name;
typedef struct {
    const void *field, *gradient[3], *velocity[3], *advection, *smoothed;
    void *out[3];
    Number spacing[3];
    FOR_EACH_PAPER_CONSTANT(DECLARE)
} PaperArgs;
#undef DECLARE

typedef struct {
    const void *in;
    void *out;
    Block from;
} ResampleArgs;

/* KERNEL(name, member of KernelArgs, whether it adds to the totals) */
#define FOR_EACH_KERNEL(KERNEL)                                                                    \
    KERNEL(halo_x, halo, false)                                                                    \
    KERNEL(halo_across, halo, false)                                                               \
    KERNEL(row_images, image, false)                                                               \
    KERNEL(patch_halo, patch_halo, false)                                                          \
    KERNEL(lay_patch, patch, false)                                                                \
    KERNEL(pack, pack, false)                                                                      \
    KERNEL(borrow, borrow, true)                                                                   \
    KERNEL(combine, combine, true)                                                                 \
    KERNEL(interpolate, interpolation, false)                                                      \
    KERNEL(still_beyond, beyond, false)                                                            \
    KERNEL(filter_x, filter, false)                                                                \
    KERNEL(filter_across, filter, false)                                                           \
    KERNEL(plic_flux, transport, false)                                                            \
    KERNEL(thinc_flux, transport, false)                                                           \
    KERNEL(update_fraction, transport, true)                                                       \
    KERNEL(compression, compression, false)                                                        \
    KERNEL(correction_flux, limiter, false)                                                        \
    KERNEL(upwind_room, limiter, false)                                                            \
    KERNEL(limited_flux, limiter, false)                                                           \
    KERNEL(face_advection, advection, false)                                                       \
    KERNEL(face_stabiliser, stabiliser, false)                                                     \
    KERNEL(carry_momentum, momentum, false)                                                        \
    KERNEL(viscous_stress, viscosity, false)                                                       \
    KERNEL(viscous_stiffness, viscosity, true)                                                     \
    KERNEL(apparent_viscosity, rheology, false)                                                    \
    KERNEL(faces_from_cells, face, false)                                                          \
    KERNEL(separate_kicks, face, false)                                                            \
    KERNEL(potential_kick, face, false)                                                            \
    KERNEL(viscous_pressure, face, false)                                                          \
    KERNEL(momentum_residual, viscosity, false)                                                    \
    KERNEL(component_equation, component, false)                                                   \
    KERNEL(apparent_density, component, false)                                                     \
    KERNEL(compare_momenta, viscosity, true)                                                       \
    KERNEL(blend, blend, true)                                                                     \
    KERNEL(level_cut, level, false)                                                                \
    KERNEL(coriolis, coriolis, false)                                                              \
    KERNEL(drag_speed, drag, false)                                                                \
    KERNEL(drag_coefficient, drag, false)                                                          \
    KERNEL(wave_surface, zone, false)                                                              \
    KERNEL(shift_surface, zone, false)                                                             \
    KERNEL(relax_to_waves, zone, true)                                                             \
    KERNEL(clear_bodies, lay, false)                                                               \
    KERNEL(lay_body, lay, false)                                                                   \
    KERNEL(open_volume, lay, false)                                                                \
    KERNEL(wall_friction, surface, false)                                                          \
    KERNEL(wall_law, surface, false)                                                               \
    KERNEL(wall_velocity, rigid, false)                                                            \
    KERNEL(displace, rigid, false)                                                                 \
    KERNEL(sum_pressure, rigid, false)                                                             \
    KERNEL(sum_friction, surface, false)                                                           \
    KERNEL(follow_walls, follow, false)                                                            \
    KERNEL(refill, refill, false)                                                                  \
    KERNEL(return_liquid, give_back, true)                                                         \
    KERNEL(contact_plane, plane, false)                                                            \
    KERNEL(extend_into_bodies, plane, false)                                                       \
    KERNEL(sample_gauges, gauge, false)                                                            \
    KERNEL(sum_lines, line, false)                                                                 \
    KERNEL(take_cells, take, false)                                                                \
    KERNEL(accelerate, force, false)                                                               \
    KERNEL(add_force, force, false)                                                                \
    KERNEL(face_forces, force, false)                                                              \
    KERNEL(conductance, conductance, false)                                                        \
    KERNEL(divergence, divergence, true)                                                           \
    KERNEL(correct, correction, false)                                                             \
    KERNEL(first_sweep, sweep, false)                                                              \
    KERNEL(sweep, sweep, false)                                                                    \
    KERNEL(restrict_residual, transfer, false)                                                     \
    KERNEL(prolong, transfer, false)                                                               \
    KERNEL(coarsen, coarsen, false)                                                                \
    KERNEL(weaken_at_sheets, coarsen, false)                                                       \
    KERNEL(krylov_dot, krylov, true)                                                               \
    KERNEL(krylov_direction, krylov, false)                                                        \
    KERNEL(krylov_apply, krylov, true)                                                             \
    KERNEL(krylov_advance, krylov, true)                                                           \
    KERNEL(adjoint_source, source, true)                                                           \
    KERNEL(add_split, combine, false)                                                              \
    KERNEL(change_layout, layout, false)                                                           \
    KERNEL(find_steps, extend, true)                                                               \
    KERNEL(open_steps, extend, false)                                                              \
    KERNEL(keep_reached, extend, false)                                                            \
    KERNEL(extend_into_steps, extend, false)                                                       \
    KERNEL(column_curvature, curvature, true)                                                      \
    KERNEL(facet, curvature, false)                                                                \
    KERNEL(fitted_curvature, curvature, false)                                                     \
    KERNEL(wall_curvature, wall, false)                                                            \
    KERNEL(wall_pull, wall, false)                                                                 \
    KERNEL(band_average, curvature, false)                                                         \
    KERNEL(band_sharpen, curvature, false)                                                         \
    KERNEL(smooth_seen, smoothing, false)                                                          \
    KERNEL(diffuse_curvature, curvature, false)                                                    \
    KERNEL(diffuse_average, curvature, false)                                                      \
    KERNEL(piece_seed, piece, false)                                                               \
    KERNEL(piece_join, piece, false)                                                               \
    KERNEL(piece_number, piece, false)                                                             \
    KERNEL(piece_sum, piece, false)                                                                \
    KERNEL(piece_correct, piece, false)                                                            \
    KERNEL(convolve, convolve, true)                                                               \
    KERNEL(diffusion_identity, identity, false)                                                    \
    KERNEL(paper_advection, paper, false)                                                          \
    KERNEL(paper_stabiliser, paper, false)                                                         \
    KERNEL(paper_detector, paper, false)                                                           \
    KERNEL(paper_compression, paper, false)                                                        \
    KERNEL(paper_normal, paper, false)                                                             \
    KERNEL(resample_down, resample, false)                                                         \
    KERNEL(resample_up, resample, false)

/* Each of these, in hip/, does the work of several of those. The CPU has none of them. */
#define FOR_EACH_GPU_KERNEL(KERNEL)                                                                \
    KERNEL(cell_images, image, false)                                                              \
    KERNEL(clear_halos, clear, false)                                                              \
    KERNEL(descend, tiled, false)                                                                  \
    KERNEL(ascend, tiled, false)

#define KERNEL_ID(name, member, totals) KERNEL_##name,
typedef enum { FOR_EACH_KERNEL(KERNEL_ID) FOR_EACH_GPU_KERNEL(KERNEL_ID) KERNEL_COUNT } KernelId;
#undef KERNEL_ID

typedef union {
    HaloArgs halo;
    ImageArgs image;
    ClearArgs clear;
    TiledArgs tiled;
    PatchHaloArgs patch_halo;
    PatchArgs patch;
    PackArgs pack;
    CombineArgs combine;
    BorrowArgs borrow;
    InterpolationArgs interpolation;
    BeyondArgs beyond;
    FilterArgs filter;
    TransportArgs transport;
    CompressionArgs compression;
    LimiterArgs limiter;
    AdvectionArgs advection;
    StabiliserArgs stabiliser;
    MomentumArgs momentum;
    ViscosityArgs viscosity;
    RheologyArgs rheology;
    FaceArgs face;
    ComponentArgs component;
    BlendArgs blend;
    LevelArgs level;
    ForceArgs force;
    CoriolisArgs coriolis;
    DragArgs drag;
    ZoneArgs zone;
    LayArgs lay;
    RigidArgs rigid;
    SurfaceArgs surface;
    PlaneArgs plane;
    RefillArgs refill;
    ReturnArgs give_back;
    FollowArgs follow;
    GaugeArgs gauge;
    LineArgs line;
    TakeArgs take;
    ConductanceArgs conductance;
    DivergenceArgs divergence;
    CorrectionArgs correction;
    SweepArgs sweep;
    TransferArgs transfer;
    CoarsenArgs coarsen;
    KrylovArgs krylov;
    SourceArgs source;
    LayoutArgs layout;
    ExtendArgs extend;
    CurvatureArgs curvature;
    SmoothingArgs smoothing;
    WallArgs wall;
    PieceArgs piece;
    ConvolveArgs convolve;
    IdentityArgs identity;
    PaperArgs paper;
    ResampleArgs resample;
} KernelArgs;

#endif
