/* A piece of physics is one file in this folder, with its equation and its source, which defines a
 * Physics. settings.h lists them. The step knows them only through this table. */
#ifndef NN4PDES_SOLVER_PHYSICS_H
#define NN4PDES_SOLVER_PHYSICS_H

#include "solver.h"

/* The longest steps that a piece allows; infinite where it sets none. */
typedef struct {
    double step;     /* when an adaptive step is planned */
    double kept;     /* for one that was planned before the flow last changed */
    double unstable; /* for a fixed step, which gets no margin */
} Limit;

/* What a limit is the time scale of. They combine with |. */
typedef enum { PACE_NONE, PACE_MOTION = 1, PACE_FORCE = 2, PACE_ANY = 3 } Pace;

/* Any function may be NULL. */
typedef struct {
    /* Once, when the solver is made. */
    void (*open)(Solver *solver);
    /* After fields were written from outside, and their halos filled. */
    void (*restore)(Solver *solver);
    /* Before the fluid drifts. By the middle of the next kick its velocity will be beyond the one
     * ahead by about `trend` times that one's excess over `velocity`. */
    void (*before_drift)(Solver *solver, double trend);
    void (*after_drift)(Solver *solver, double step);
    /* Adds its force to those of a kick. It may queue kernels, and take scratch for them. */
    void (*push)(Solver *solver, ForceArgs *args, Scratch *scratch);
    Limit (*limit)(const Solver *solver);
    Pace pace;
    const char *name;  /* of the limit, in Simulation.statistics */
    bool is_optional;  /* it is named there only if it sets one */
    bool is_found;     /* the limit was found by trying the caller's code */
    const char *cause; /* completes "dt is unstable for" */
} Physics;

#define DECLARE(name) extern const Physics name##_physics;
FOR_EACH_PHYSICS(DECLARE)
#undef DECLARE

/* Ends with NULL. */
extern const Physics *const ALL_PHYSICS[];
#define EACH_PHYSICS(piece)                                                                        \
    for (const Physics *const *each = ALL_PHYSICS, *piece; (piece = *each); each++)

#endif
