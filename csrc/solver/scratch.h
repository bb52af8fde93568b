/* Fields that hold nothing at present. A stage copies the set, takes what it needs under its own
 * names, and passes the rest on. They are all free again when its copy goes out of scope. */
#ifndef NN4PDES_SOLVER_SCRATCH_H
#define NN4PDES_SOLVER_SCRATCH_H

#include "domain.h"

enum { MOST_SCRATCH = 32 };

typedef struct {
    Domain *domain;
    int count;
    void *fields[MOST_SCRATCH];
} Scratch;

/* New memory. The fields are taken in order, so a vector's components are evenly spaced. */
Scratch scratch_allocate(Domain *domain, const Layout *layout, int count);
/* Fails the domain if none is left. */
void *scratch_take(Scratch *scratch);
/* One for each axis. In 2D the third is NULL. */
void scratch_take_vector(Scratch *scratch, void *vector[3]);
/* Takes this very field, if the set has it, because it holds something that is still needed. */
void scratch_keep(Scratch *scratch, const void *field);
/* Adds the fields of a vector whose values are spent. */
void scratch_lend_vector(Scratch *scratch, void *const vector[3]);

#endif
