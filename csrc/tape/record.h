/* What a tape holds. Only its own files include this. */
#ifndef NN4PDES_TAPE_RECORD_H
#define NN4PDES_TAPE_RECORD_H

#include "tape.h"

typedef struct {
    void *items;
    Index count, room;
} List;

#define ITEMS(Type, list) ((Type *)(list).items)

/* One operation on Numbers: its two operands, and its partial derivatives by them. Node 0 stands
 * for every value that has no gradient. */
typedef struct {
    int32_t from[2];
    double by[2], adjoint;
} Node;

typedef struct {
    const double *place;
    Number value;
} TrackedValue;

typedef struct {
    char *start, *adjoint;
    size_t bytes;
    Index version; /* of its present values, if a transpose needs them; else 0 */
    bool is_read_only;
} TapedField;

/* Where a field's values were moved to. NULL while the field itself has them. */
typedef char *Version;

/* A launch, or else a call of an AdjointFunction. */
typedef struct {
    Launch launch;
    Index model, version[MOST_FIELD_USES];
    int32_t totals[3];
    AdjointFunction adjoint_function;
    void *table;
    Index nodes; /* how many were made before this entry */
} Entry;

/* Memory for fields, given out in order. */
typedef struct {
    List blocks;
    Index block;
    size_t used;
} Store;

struct Tape {
    TapeMode mode;
    List nodes, tracked_values, fields, versions, models, entries, tables;
    Auditor audit; /* may be NULL */
    List misfits;  /* each launch's kernel, and the error in its transpose, as two doubles */
    Store copies, adjoints;
    void *dump;    /* a field for the adjoints that a probe does not want */
    Index unwound; /* the nodes from this one on have passed their adjoints back */
};

/* Adds a zeroed item. NULL on failure, which fails the domain. */
void *append(Domain *domain, List *list, size_t bytes);
char *take_memory(Domain *domain, Store *store, size_t bytes);
/* The field that a pointer lies in, or NULL for a table. It lasts until the next call. */
TapedField *find_field(Domain *domain, const void *pointer);

#endif
