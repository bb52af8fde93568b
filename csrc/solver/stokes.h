/* Implicit sub-steps of a long kick. Each finds the velocity and the change of pressure together:
 *
 *     (u - start) / share = gain + viscous(u) - grad(potential) / rho,    div(faces of u) = 0
 *
 * A projection after a viscous solve would not do. Its pressure takes thousands of steps to build
 * up in a channel of syrup, and the flow is wrong until it has. */
#ifndef NN4PDES_SOLVER_STOKES_H
#define NN4PDES_SOLVER_STOKES_H

#include "multigrid.h"

/* A velocity's components, and then a potential. */
typedef struct {
    void *part[4];
    double *motion; /* the free bodies' velocities */
} Unknowns;

struct Solver;

typedef struct {
    /* The equations' operator: stokes_residual, or its transpose. */
    void (*image_of)(struct Solver *solver, const Unknowns *in, const Unknowns *out);
    /* For stokes_adjoint.c: the source, 1 in each cell that is not solid, and two marks. */
    Unknowns slope;
    void *is_fluid;
    Index product[2];
    Multigrid component[3];
    Unknowns solution, residual, shadow, direction, image, second_image, best;
    void *start[3], *gain[3], *drift[3], *before[3]; /* the caller's */
    void *kicked[3], *faces[3];
    double *body_start, *body_gain, *body_first, *body_change; /* see body_stokes.c */
    Medium medium;
    double share;          /* of the interval, in a sub-step */
    double stiffness;      /* the interval over the explicit limit */
    double first_residual; /* of the kick; 0 before its first solve */
} Stokes;

#endif
