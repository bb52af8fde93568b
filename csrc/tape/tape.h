/* The tape of reverse-mode differentiation: a record of launches and of the host's arithmetic.
 * Running their transposes in the opposite order gives the discrete adjoint. See "Gradients" in
 * docs/method.md.
 *
 * The adjoint of a value x is d loss / d x. Each field has an adjoint field, for its present
 * values. The tape copies a field just before it is overwritten, if a transpose will need it. Only
 * the host's memory can be taped. While nothing is recorded `domain->tape` is NULL, and all of this
 * does nothing. */
#ifndef NN4PDES_TAPE_TAPE_H
#define NN4PDES_TAPE_TAPE_H

#include <math.h>

#include "grid/grid.h"

#include "uses.h"

/* numbers.c: arithmetic that records its derivatives */

/* A value whose partial derivatives by a and b are by_a and by_b. */
Number with_partials(const Domain *domain, double value, Number a, double by_a, Number b,
                     double by_b);
/* Read and write a setting or a value of the clock as a Number, whose place on the tape is kept. */
Number load_tracked(const Domain *domain, const double *place);
void store_tracked(const Domain *domain, double *place, Number value);
/* Tracks a value as the tape's next input, which gets a gradient if that is wanted. */
void add_input(const Domain *domain, double *place, bool is_wanted);
/* The adjoint of a value, and that of the kth input. */
double *adjoint_of_number(const Domain *domain, Number value);
double adjoint_of_input(const Domain *domain, int k);
/* The totals of the last launch, as domain_totals gives them. */
typedef struct {
    Number sum, largest[2];
} TrackedTotals;
TrackedTotals tracked_totals(Domain *domain);

static inline Number sum_of(const Domain *domain, Number a, Number b) {
    return with_partials(domain, a.wide + b.wide, a, 1, b, 1);
}
static inline Number difference_of(const Domain *domain, Number a, Number b) {
    return with_partials(domain, a.wide - b.wide, a, 1, b, -1);
}
static inline Number product_of(const Domain *domain, Number a, Number b) {
    return with_partials(domain, a.wide * b.wide, a, b.wide, b, a.wide);
}
static inline Number quotient_of(const Domain *domain, Number a, Number b) {
    return with_partials(domain, a.wide / b.wide, a, 1 / b.wide, b, -a.wide / b.wide / b.wide);
}
static inline Number multiple_of(const Domain *domain, Number a, double factor) {
    return product_of(domain, a, number(factor));
}
static inline Number magnitude_of(const Domain *domain, Number a) {
    return with_partials(domain, fabs(a.wide), a, (a.wide > 0) - (a.wide < 0), number(0), 0);
}
static inline Number root_of(const Domain *domain, Number a) {
    return with_partials(domain, sqrt(a.wide), a, a.wide > 0 ? 0.5 / sqrt(a.wide) : 0, number(0),
                         0);
}
/* A Number with this value, and the derivatives of `a`. */
static inline Number with_derivative_of(Number a, double value) {
    return (Number){(float)value, a.node, value};
}
static inline bool may_be_nonzero(Number a) { return a.wide != 0 || a.node != 0; }
/* As reproducible(), for a sum that acts on the flow. Float64 keeps enough digits for finite
 * differences. */
Number reproducible_number(const Domain *domain, Number sum);
/* Clamps a value. NaN gives `least`. */
static inline Number bounded(Number a, double least, double most) {
    return !(a.wide >= least) ? number(least) : a.wide > most ? number(most) : a;
}

/* tape.c */

typedef enum {
    TAPE_RUNNING,
    TAPE_PAUSED, /* launches run unrecorded, and may write any field that is not read-only */
    TAPE_DRY     /* launches are recorded, and do not run */
} TapeMode;

/* Begins an empty record, on a tape that is made the first time. Every adjoint is 0. */
void tape_begin(Domain *domain);
/* Ends the recording, and keeps the record. */
void tape_stop(Domain *domain);
void tape_close(Domain *domain);
void tape_mode(Domain *domain, TapeMode mode);
/* Declares that no launch writes this field while the tape is paused. NULL is allowed. */
void tape_declare_read_only(Domain *domain, const void *field);
/* Call this before a field is written from outside the core. */
void tape_overwrite(Domain *domain, const void *field);
bool tape_is_recording(const Domain *domain);
/* Zeroed memory that lasts as long as the record. NULL on failure. */
void *tape_table(Domain *domain, size_t bytes);
/* The present place in the record. */
Index tape_mark(Domain *domain);

/* Records an operation that has a hand-written adjoint. That gets the zeroed table that tape_call
 * returns. */
typedef void (*AdjointFunction)(Domain *domain, void *table);
void *tape_call(Domain *domain, AdjointFunction adjoint_function, size_t bytes);

/* A field's values as they are now, for an AdjointFunction to read later. */
typedef struct {
    void *field;
    Index version;
} SavedField;
SavedField tape_save_field(Domain *domain, void *field);

/* rewind.c */

/* Ends the recording, and reverses it. */
void tape_rewind(Domain *domain);
/* Reverses a part of the record, and keeps it. Only the adjoints of these fields change. */
void tape_probe(Domain *domain, Index first, Index end, void *const *fields, int count);
/* From within an AdjointFunction: leaves out all that was recorded between the mark and itself. */
void tape_skip_to(Domain *domain, Index mark);
void *saved_values(const Domain *domain, SavedField saved);
void *adjoint_field_of(Domain *domain, const void *field);
/* Zeroes a field and its halo. */
void clear_field(Domain *domain, void *field);

/* For the dot-product test of the transposes */

/* Lists the fields and Variables of a launch. Returns false if the kernel has no transpose. */
bool list_uses(const Domain *domain, KernelId kernel, Model *model, KernelArgs *args, Uses *uses);
Transpose transpose_job(const Domain *domain, const Launch *launch, const Model *model);
/* The seeds are the adjoints of the launch's sum and of its two largest values. */
ScalarAdjoints run_transpose(Domain *domain, Transpose *job, const double seeds[3]);

/* Returns the error in a launch's transpose, or -1 if it cannot tell. */
typedef double (*Auditor)(Domain *domain, const Launch *launch, uint64_t seed);
/* Tests each launch that is recorded from now on. Returns a row for each tested so far: its kernel,
 * and the error in its transpose. */
const double *tape_audit(Domain *domain, Auditor audit, Index *rows);

#endif
