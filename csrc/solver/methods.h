/* All that the methods differ in. */
#ifndef NN4PDES_SOLVER_METHODS_H
#define NN4PDES_SOLVER_METHODS_H

#include "timestep.h"

struct Method {
    const char *name;
    /* Carries the fraction and the velocity for a step, and leaves in `velocity` where the kick
     * starts. Returns the fields that the kick's viscosity works on. */
    ViscosityArgs (*drift)(Solver *solver, const Plan *plan);
    /* The same for a lead, which starts from `velocity` and leaves the fraction alone. */
    ViscosityArgs (*lead)(Solver *solver, double lead);
    KernelId flux;    /* of the fraction, in sharp.c */
    bool has_tails;   /* of a tanh profile */
    bool cells_carry; /* the cells' velocities limit the step, as the faces' always do */

    bool keeps_curvature, has_columns;
    bool weighs_by_size; /* a face's curvature: see band_weight in numerics/curvature.h */
    void (*curvature)(Solver *solver, const CurvatureArgs *args, Scratch scratch);
    int curvature_halo;
    int unsure_layers; /* how far from a side the curvature feels the halo */

    /* Gravity's limit, in sqrt(h / g), is the first plus the second times the Courant number. */
    double gravity_step, gravity_step_by_courant;
    /* The defaults of a Scheme. */
    double courant, single_tolerance, double_tolerance;
};

/* Ends with an entry that has no name. */
extern const Method METHODS[];

/* NULL if there is none of that name. */
const Method *find_method(const char *name);

#endif
