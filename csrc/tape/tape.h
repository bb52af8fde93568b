/* A record of launches and of the host's arithmetic, from which gradients are found by running
 * their transposes in the opposite order. See "Gradients" in docs/method.md.
 *
 * Each field has a twin, which holds the slope of a loss by its present values. The tape copies a
 * field just before it is overwritten, if a transpose will need it. Only the host's memory can be
 * taped. While nothing is recorded `domain->tape` is NULL, and all of this does nothing. */
#ifndef NN4PDES_TAPE_TAPE_H
#define NN4PDES_TAPE_TAPE_H

#include <math.h>

#include "grid/grid.h"

#include "uses.h"

/* numbers.c: arithmetic that remembers its slopes */

/* A value with these slopes by two others. */
Number derived(const Domain *domain, double value, Number a, double by_a, Number b, double by_b);
/* A setting or a value of the clock, with what was last remembered of it. */
Number recalled(const Domain *domain, const double *place);
void remember(const Domain *domain, double *place, Number value);
/* Remembers a value as the next input, which gets a gradient if that is wanted. */
void add_input(const Domain *domain, double *place, bool is_wanted);
/* The loss's slope by a value, and by the kth input. */
double *adjoint_of_number(const Domain *domain, Number value);
double adjoint_of_input(const Domain *domain, int k);
/* The totals of the last launch, as domain_totals gives them. */
typedef struct {
    Number sum, largest[2];
} TrackedTotals;
TrackedTotals tracked_totals(Domain *domain);

static inline Number sum_of(const Domain *domain, Number a, Number b) {
    return derived(domain, a.wide + b.wide, a, 1, b, 1);
}
static inline Number difference_of(const Domain *domain, Number a, Number b) {
    return derived(domain, a.wide - b.wide, a, 1, b, -1);
}
static inline Number product_of(const Domain *domain, Number a, Number b) {
    return derived(domain, a.wide * b.wide, a, b.wide, b, a.wide);
}
static inline Number quotient_of(const Domain *domain, Number a, Number b) {
    return derived(domain, a.wide / b.wide, a, 1 / b.wide, b, -a.wide / b.wide / b.wide);
}
static inline Number multiple_of(const Domain *domain, Number a, double factor) {
    return product_of(domain, a, number(factor));
}
static inline Number magnitude_of(const Domain *domain, Number a) {
    return derived(domain, fabs(a.wide), a, (a.wide > 0) - (a.wide < 0), number(0), 0);
}
static inline Number root_of(const Domain *domain, Number a) {
    return derived(domain, sqrt(a.wide), a, a.wide > 0 ? 0.5 / sqrt(a.wide) : 0, number(0), 0);
}
/* Another value that changes just as `a` does. */
static inline Number moving_as(Number a, double value) {
    return (Number){(float)value, a.node, value};
}
static inline bool may_be_nonzero(Number a) { return a.wide != 0 || a.node != 0; }
/* As `steady`, for a sum that acts on the flow. Float64 keeps enough for finite differences. */
Number steadied(const Domain *domain, Number sum);
/* NaN gives the least. */
static inline Number bounded(Number a, double least, double most) {
    return !(a.wide >= least) ? number(least) : a.wide > most ? number(most) : a;
}

/* tape.c */

typedef enum {
    TAPE_RUNNING,
    TAPE_PAUSED, /* launches run, and are not recorded; they may write any field but a steady one */
    TAPE_DRY     /* launches are recorded, and do not run */
} TapeMode;

/* Begins an empty record, on a tape that is made the first time. Every twin is 0. */
void tape_begin(Domain *domain);
/* Ends the recording, and keeps the record. */
void tape_stop(Domain *domain);
void tape_close(Domain *domain);
void tape_mode(Domain *domain, TapeMode mode);
/* Says of a field, or NULL, that no paused launch writes it. */
void tape_steady(Domain *domain, const void *field);
/* Before a field is written from outside. */
void tape_overwrite(Domain *domain, const void *field);
/* Whether launches are being recorded. */
bool tape_is_listening(const Domain *domain);
/* Zeroed memory that lasts as long as the record. NULL on failure. */
void *tape_table(Domain *domain, size_t bytes);
/* A place in the record. */
Index tape_mark(Domain *domain);

/* A step that is reversed by a function of its own, which gets the zeroed table that is returned.
 */
typedef void (*Reversal)(Domain *domain, void *table);
void *tape_call(Domain *domain, Reversal reversal, size_t bytes);

/* A field's values as they are now, for such a function. */
typedef struct {
    void *field;
    Index version;
} Kept;
Kept tape_keep(Domain *domain, void *field);

/* rewind.c. The first ends the recording. */

/* Reverses all that was recorded after the mark. */
void tape_rewind(Domain *domain, Index mark);
/* Reverses a part of the record, and keeps it. Only the twins of these fields change. */
void tape_probe(Domain *domain, Index first, Index end, void *const *fields, int count);
/* From within a Reversal: leaves out all that was recorded between the mark and itself. */
void tape_skip_to(Domain *domain, Index mark);
void *kept_field(const Domain *domain, Kept kept);
void *twin_of(Domain *domain, const void *field);
/* With its halo. */
void clear_field(Domain *domain, void *field);

/* For a test of the transposes. */

/* Returns false if the kernel has no transpose. */
bool list_uses(const Domain *domain, KernelId kernel, Model *model, KernelArgs *args, Uses *uses);
Transpose transpose_job(const Domain *domain, const Launch *launch, const Model *model);
/* The seeds are the slopes by the launch's sum and its two largest values. */
Slopes run_transpose(Domain *domain, Transpose *job, const double seeds[3]);

/* Returns the error in a launch's transpose, or -1 if it cannot tell. */
typedef double (*Auditor)(Domain *domain, const Launch *launch, uint64_t seed);
/* From now on each launch that is recorded is also tested. Returns a row for each so far: its
 * kernel, and that error. */
const double *tape_audit(Domain *domain, Auditor audit, Index *rows);

#endif
