/* The loop around each kernel. loops.c is compiled once for each vector level, precision and
 * number of dimensions, and each copy exports one table. */
#ifndef NN4PDES_CPU_LOOPS_H
#define NN4PDES_CPU_LOOPS_H

#include "../backend.h"

/* Where a loop leaves its totals: a sum for each row of the launch, and its thread's maxima. */
typedef struct {
    double *row_sums;
    double largest[2];
} Partial;

/* Runs a launch on some of its rows. partial is NULL if nobody wants the totals. */
typedef void (*Loop)(const Model *model, const Launch *launch, const Box *rows, Partial *partial);

#define LOOP_TABLE_(bytes, precision, dimensions) nn_loops_##bytes##_##precision##_##dimensions
#define LOOP_TABLE(bytes, precision, dimensions) LOOP_TABLE_(bytes, precision, dimensions)

#define DECLARE_LOOP_TABLES(bytes)                                                                 \
    extern const Loop LOOP_TABLE(bytes, 4, 2)[KERNEL_COUNT],                                       \
        LOOP_TABLE(bytes, 4, 3)[KERNEL_COUNT], LOOP_TABLE(bytes, 8, 2)[KERNEL_COUNT],              \
        LOOP_TABLE(bytes, 8, 3)[KERNEL_COUNT]

DECLARE_LOOP_TABLES(16);
DECLARE_LOOP_TABLES(32);
DECLARE_LOOP_TABLES(64);

#endif
