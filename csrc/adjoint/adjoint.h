/* The discrete adjoint of whole steps, from the tape. */
#ifndef NN4PDES_ADJOINT_ADJOINT_H
#define NN4PDES_ADJOINT_ADJOINT_H

#include "flow/flow.h"

/* Whether the tape can follow this solver's steps. */
bool solver_has_gradients(const Solver *solver);
/* The values that have gradients, and then NULL: the clock's stiffness, outflow and liquid; the
 * densities and the viscosities, the liquid's first; surface tension; gravity; the velocity of each
 * side; and what is added to that of each patch. */
double *solver_parameter(Solver *solver, int k);
int count_parameters(Solver *solver);
/* Sets them and the fixed step. Surface tension must not change to or from 0. */
void set_parameters(Solver *solver, const double *values, double dt);
/* Call this after they were changed. */
void solver_update_parameters(Solver *solver);
/* solver_restore, for a clock that goes on as it was. */
void solver_resume(Solver *solver);
/* Records all that follows on the tape, with gradients to the parameters that are wanted. */
void solver_record(Solver *solver, const bool *is_wanted);
/* Reverses the record, from the fields' adjoints. It is given the adjoints of the parameters as
 * they are at the end, and returns those at the start. */
void solver_rewind(Solver *solver, double *adjoints);

/* rollout.c */

/* A rollout makes the first state; takes steps; takes the lead afresh, after a side's velocity has
 * jumped; or only plans a step. */
typedef enum {
    ROLLOUT_start,
    ROLLOUT_steps,
    ROLLOUT_lead,
    ROLLOUT_plan,
    ROLLOUT_KINDS
} RolloutKind;

/* The arrays of a rollout. The faces have one for each axis. */
enum {
    ARRAY_FRACTION,
    ARRAY_PRESSURE,
    ARRAY_VELOCITY,
    ARRAY_VELOCITY_AHEAD,
    ARRAY_FACES,
    STATE_ARRAYS = ARRAY_FACES + 3,
    ARRAY_ABSORPTION = STATE_ARRAYS,
    ARRAY_LAST_FORCE,
    ARRAY_FORCES,
    ROLLOUT_ARRAYS
};

static inline bool is_vector_array(int array) {
    return array == ARRAY_VELOCITY || array == ARRAY_VELOCITY_AHEAD || array >= ARRAY_LAST_FORCE;
}

/* Steps from any state, as a function of the caller's arrays. An array that is absent has no
 * values. The clock and the parameters are the solver's. */
typedef struct {
    RolloutKind kind;
    Index steps;
    /* There is one force for each step, or one for all. */
    Index force_count, force_stride, force_gradient_stride; /* the strides are in bytes */
    Foreign given[ROLLOUT_ARRAYS];
    /* The state at the end; or, on the way back, its adjoint. */
    Foreign end[STATE_ARRAYS];
    /* For the way back, and else NULL or empty. The adjoints are as for solver_rewind. */
    const bool *is_wanted;
    double *adjoints;
    Foreign gradient[ROLLOUT_ARRAYS];
    /* It is asked every few steps. */
    bool (*goes_on)(void *context);
    void *context;
    /* The given array that was out of range, or ROLLOUT_ARRAYS for a result that was; else -1. */
    int fault;
} Rollout;

void solver_roll(Solver *solver, Rollout *rollout);

/* The dot-product test, as the tape's Auditor. */
double audit_transpose(Domain *domain, const Launch *launch, uint64_t seed);

#endif
