/* What only the files of this topic call. */
#ifndef NN4PDES_TRANSPORT_INTERNAL_H
#define NN4PDES_TRANSPORT_INTERNAL_H

#include "flow/flow.h"

/* What the fraction's step gives the others. */
typedef struct {
    double step;
    void *fraction; /* after the step */
    void *mass_flux[3];
    Scratch scratch;
} Transport;

/* Moves the fraction to its place in `transport`, and spends the face velocities on the mass
 * fluxes. If that is the solver's own fraction, the liquid that left the domain is counted. */
void carry_fraction(Solver *solver, const Transport *transport);
/* The fluxes of method "compressive". It uses the fields of the mass fluxes as work space. */
void compressive_fluxes(Solver *solver, const TransportArgs *transport);

/* Moves a field with the mass fluxes. `axis` is its own if it is part of a velocity, and else -1.
 * Of args, set `component`, `out` and any prediction. It takes three fields of the scratch, and
 * writes over `spare`. */
void advect(Solver *solver, const Transport *transport, void *const carrier[3], int axis,
            void *spare, MomentumArgs args);
/* Advects and diffuses every carried field that is in use. */
void carry_fields(Solver *solver, const Transport *transport);

#endif
