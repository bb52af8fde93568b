/* All that the methods differ in. */
#ifndef NN4PDES_SOLVER_METHODS_H
#define NN4PDES_SOLVER_METHODS_H

#include "timestep.h"

struct Method {
    const char *name;
    /* Writes the fraction's fluxes. The fields for the mass fluxes are free until then. */
    void (*fluxes)(Solver *solver, const TransportArgs *args);
    void (*curvature)(Solver *solver, const CurvatureArgs *args);
    int unsure_layers; /* how far from a side the curvature feels the halo */
    bool has_tails;    /* of a tanh profile */
    bool is_diffuse;   /* its curvature comes from filters, and not from columns */
    /* The viscous stress is of the velocity in the middle of the kick. That needs the last kick's
     * rate, which a state of nn4pdes.torch.Network does not hold. */
    bool centres_stress;
    /* The defaults of a Scheme. */
    double courant, single_tolerance, double_tolerance;
    double gravity_step; /* in sqrt(h / g) */
};

/* Ends with an entry that has no name. */
extern const Method METHODS[];

/* NULL if there is none of that name. */
const Method *find_method(const char *name);

#endif
