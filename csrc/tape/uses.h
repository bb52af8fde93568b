/* The places in a launch's arguments and model that its transpose uses. build_support/transpose
 * writes the function that lists them for each kernel. */
#ifndef NN4PDES_TAPE_USES_H
#define NN4PDES_TAPE_USES_H

#include "grid/grid.h"

enum { MOST_FIELD_USES = 64 };
/* The kernel writes the field; its transpose needs the values that it read; the field has an
 * adjoint. */
enum { USE_WRITTEN = 1, USE_NEEDED = 2, USE_ADJOINT = 4 };

typedef struct {
    int fields, numbers;
    void **field[MOST_FIELD_USES];
    int flags[MOST_FIELD_USES];
    const Number *number[MOST_NUMBER_USES];
} Uses;

typedef void (*ListUses)(Model *model, void *args, Uses *uses);
/* For 2D and 3D. NULL for a kernel that has no transpose. */
extern const ListUses nn_uses_2[KERNEL_COUNT], nn_uses_3[KERNEL_COUNT];

#define USES(name) static void name##_uses(Model *model, void *args, Uses *uses)
#define USES_OF(Args)                                                                              \
    const Args *a = args;                                                                          \
    (void)model

static inline void use_field(Uses *uses, const void *place, int flags) {
    uses->field[uses->fields] = (void **)place;
    uses->flags[uses->fields++] = flags;
}

static inline void use_number(Uses *uses, const Number *place) {
    uses->number[uses->numbers++] = place;
}

#endif
