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

/* Runs a transpose on some of its rows, and adds to the slopes. */
typedef void (*ReverseLoop)(const Transpose *job, const Box *rows, Slopes *slopes);

#define TABLE_(kind, bytes, precision, dimensions) nn_##kind##_##bytes##_##precision##_##dimensions
#define LOOP_TABLE(bytes, precision, dimensions) TABLE_(loops, bytes, precision, dimensions)
#define REVERSE_TABLE(bytes, precision, dimensions) TABLE_(reverse, bytes, precision, dimensions)

#define DECLARE_TABLES(Type, TABLE, bytes)                                                         \
    extern const Type TABLE(bytes, 4, 2)[KERNEL_COUNT], TABLE(bytes, 4, 3)[KERNEL_COUNT],          \
        TABLE(bytes, 8, 2)[KERNEL_COUNT], TABLE(bytes, 8, 3)[KERNEL_COUNT]

DECLARE_TABLES(Loop, LOOP_TABLE, 16);
DECLARE_TABLES(Loop, LOOP_TABLE, 32);
DECLARE_TABLES(Loop, LOOP_TABLE, 64);
DECLARE_TABLES(ReverseLoop, REVERSE_TABLE, 16);
DECLARE_TABLES(ReverseLoop, REVERSE_TABLE, 32);

#endif
