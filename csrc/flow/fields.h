/* The table of the fields that last from step to step. Checkpoints, results and the memory estimate
 * read it. It is part of flow.h. */
#ifndef NN4PDES_FLOW_FIELDS_H
#define NN4PDES_FLOW_FIELDS_H

#include "settings.h"

typedef enum { PLACE_SCALAR, PLACE_VECTOR, PLACE_FACES } Place;
/* Who gives a field its values. Those of the case and of the caller have no memory until they are
 * first written. */
typedef enum { SOURCE_STEP, SOURCE_CASE, SOURCE_CALLER } Source;

typedef struct {
    const char *name;
    Place place;
    Source source;
    const char *units, *long_name; /* results hold the fields that have these */
    /* A carried field is an amount for each kilogram of fluid, which transport/carried.c moves. */
    bool is_carried;
    double diffusivity; /* in m^2/s */
    void **components;  /* where their pointers are kept; if NULL, the table keeps them in `own` */
    void *own[3];
} Field;

enum { MOST_LISTED_FIELDS = 24 };

typedef struct {
    int count;
    Field entry[MOST_LISTED_FIELDS];
} FieldTable;

#define EACH_FIELD(field, solver)                                                                  \
    for (const Field *field = (solver)->fields.entry;                                              \
         field < (solver)->fields.entry + (solver)->fields.count; field++)

/* Makes the table, from the flow's own fields and those of each piece of physics. */
void list_fields(Solver *solver);
void add_field(Solver *solver, Field field);
/* NULL if there is none of that name. */
const Field *field_named(const Solver *solver, const char *name);
int component_count(const Solver *solver, const Field *field);
/* Allocates the fields of SOURCE_STEP, and the scratch. */
void allocate_fields(Solver *solver);
void fill_case_halos(Solver *solver);

#endif
