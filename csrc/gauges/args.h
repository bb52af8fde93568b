/* The kernels of gauges and of measurements. */
#ifndef NN4PDES_GAUGES_ARGS_H
#define NN4PDES_GAUGES_ARGS_H

#include "viscosity/args.h"

/* A weight is the force on a unit volume of still fluid. Low and high are the open shares of a
 * cell's faces. A pass brings a vector of its own, which is `given`, and `next` in the next cell
 * along each component's axis. */
#define FOR_EACH_FACTOR(FACTOR)                                                                    \
    FACTOR(one)                                                                                    \
    FACTOR(fraction)                                                                               \
    FACTOR(open)                                                                                   \
    FACTOR(liquid)                                                                                 \
    FACTOR(pressure)                                                                               \
    FACTOR(velocity_x)                                                                             \
    FACTOR(velocity_y)                                                                             \
    FACTOR(velocity_z)                                                                             \
    FACTOR(passage_x)                                                                              \
    FACTOR(passage_y)                                                                              \
    FACTOR(passage_z)                                                                              \
    FACTOR(weight_x)                                                                               \
    FACTOR(weight_y)                                                                               \
    FACTOR(weight_z)                                                                               \
    FACTOR(low_x)                                                                                  \
    FACTOR(low_y)                                                                                  \
    FACTOR(low_z)                                                                                  \
    FACTOR(high_x)                                                                                 \
    FACTOR(high_y)                                                                                 \
    FACTOR(high_z)                                                                                 \
    FACTOR(given_x)                                                                                \
    FACTOR(given_y)                                                                                \
    FACTOR(given_z)                                                                                \
    FACTOR(next_x)                                                                                 \
    FACTOR(next_y)                                                                                 \
    FACTOR(next_z)

#define FACTOR_ID(name) FACTOR_##name,
enum { FOR_EACH_FACTOR(FACTOR_ID) FACTOR_COUNT };
#undef FACTOR_ID

typedef struct {
    double weight;
    int32_t cell[3];
    int16_t factor[2];
} Term;

/* Each sum is taken in one pass. A wall's pass has the wall's number, and its vector is from
 * wall_force. The drift's comes before the fluid moves, and its vector is the liquid's flux. */
enum { PASS_DRIFT = WALL_COUNT, PASS_PLAIN, PASS_COUNT };

typedef struct {
    const Term *terms;
    const Index *starts; /* of each sum's terms, and then their end */
    const uint8_t *passes;
    double *sums;
    const void *fraction, *pressure, *velocity[3], *face_velocity[3], *body_force[3], *given[3];
    StillWeight weight;
    int pass;
    double scale; /* of the given vector */
    bool is_void; /* the sums of this pass are 0 */
} GaugeArgs;

typedef struct {
    WallLawArgs wall;
    const void *pressure, *body_force[3];
    StillWeight weight;
    TimesSpacing spacing;
    bool has_law;
} WallForceArgs;

/* What is summed along a line. The first three take each cell's content, which is its liquid and
 * its gas with a weight for each, times its radius on an axisymmetric grid. The last two count the
 * cells whose fluid is at least half gas, and those before the first that is half open. */
#define FOR_EACH_LINE_SUM(SUM) SUM(CONTENT) SUM(MOMENTUM) SUM(KINETIC) SUM(GAS_CELLS) SUM(BED)

#define LINE_ID(name) LINE_##name,
enum { FOR_EACH_LINE_SUM(LINE_ID) };
#undef LINE_ID

typedef struct {
    const void *fraction, *open, *velocity[3]; /* open may be NULL */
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

#define GAUGES_ARGUMENTS                                                                           \
    GaugeArgs gauge;                                                                               \
    WallForceArgs wall_force;                                                                      \
    LineArgs line;                                                                                 \
    TakeArgs take;

#define GAUGES_KERNELS(KERNEL)                                                                     \
    KERNEL(sample_gauges, gauge, ONLY_MEASURES | GPU_KEEPS_REGISTERS)                              \
    KERNEL(wall_force, wall_force, ONLY_MEASURES)                                                  \
    KERNEL(sum_lines, line, 0)                                                                     \
    KERNEL(take_cells, take, 0)

#endif
