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
/* Call this after the parameters or the fixed step were changed. Surface tension must not change to
 * or from 0. */
void solver_update_parameters(Solver *solver);
/* solver_restore, for a clock that goes on as it was. */
void solver_resume(Solver *solver);
/* Records all that follows on the tape, with gradients to the parameters that are wanted. */
void solver_record(Solver *solver, const bool *is_wanted);
/* Reverses the record back to a mark, from the fields' adjoints. The first call is given the
 * adjoints of the parameters as they are at the end. Each call returns those of the parameters at
 * the start. */
void solver_rewind(Solver *solver, Index mark, double *adjoints);

/* The dot-product test, as the tape's Auditor. */
double audit_transpose(Domain *domain, const Launch *launch, uint64_t seed);

#endif
