/* Implicit sub-steps of viscous sub-cycling. Each finds the velocity and the change of pressure
 * together:
 *
 *     (u - start) / share = gain + viscous(u) - grad(potential) / rho,    div(faces of u) = 0
 *
 * A projection after a viscous solve would not do. Its pressure takes thousands of steps to build
 * up in a channel of syrup, and the flow is wrong until it has. */
#ifndef NN4PDES_VISCOSITY_STOKES_H
#define NN4PDES_VISCOSITY_STOKES_H

#include "flow/flow.h"

/* The Unknowns are a velocity's components, a potential, and the free bodies' velocities. */
typedef struct Stokes {
    /* The equations' operator: stokes_residual, or its transpose. */
    void (*matvec)(Solver *solver, const Unknowns *in, const Unknowns *out);
    /* For stokes_adjoint.c: the source, 1 in each cell that is not solid, and two marks on the
     * tape. */
    Unknowns adjoint;
    void *is_fluid;
    Index product[2];
    Multigrid component[3];
    Unknowns solution, residual, shadow, direction, matvec_direction, matvec_residual, best;
    void *start[3], *gain[3], *drift[3], *before[3]; /* sub_cycling.c's */
    void *kicked[3], *faces[3];
    double *body_start, *body_gain, *body_first, *body_change; /* see stokes_bodies.c */
    Mixture mixture;
    double share;          /* of the interval, in a sub-step */
    double stiffness;      /* the interval over the explicit limit */
    double first_residual; /* of the kick; 0 before its first solve */
} Stokes;

void create_stokes(Solver *solver);
/* Sets up the preconditioner, after the mixture or the share changed. It takes over the pressure
 * solver's fields. */
void stokes_prepare(Solver *solver);
/* Improves the solution. The solver's faces hold their excess over the cells', and its pressure
 * gets this share of the change. Returns about how far off the solution was, over its size. */
double stokes_solve(Solver *solver, double pressure_share);

/* The parts of stokes_solve that its adjoint needs too. */

void combine_unknowns(Solver *solver, const Unknowns *out, const Addend terms[3],
                      const Unknowns *other, double size);
double stokes_norm(Solver *solver, const Unknowns *vector);
FaceArgs kick_from_potential(Solver *solver, const Unknowns *unknowns);
void absorb_kick(Solver *solver, FaceArgs kick, double pressure_share);
void stokes_residual(Solver *solver, const Unknowns *in, const Unknowns *out);
int stokes_pass(Solver *solver, double size, double target, int most);

/* stokes_adjoint.c */

/* Records a solve, for which the tape was paused. */
void record_stokes(Solver *solver, double pressure_share);

/* stokes_bodies.c: none of these does anything without bodies */

/* Allocates once, if both free bodies and the implicit solver exist. */
void allocate_body_unknowns(Solver *solver);
/* Called before the first sub-step, after each, and after the last. Each sub-step has its weight in
 * the velocity ahead, and in the start of the line to that. */
void begin_body_steps(Solver *solver);
void note_body_step(Solver *solver, int step, double at_end, double at_start, bool moves_start);
void end_body_steps(Solver *solver);
/* The bodies' part of stokes_residual, which comes before the fluid's. */
void find_body_residual(Solver *solver, const Unknowns *in, const Unknowns *out);
void absorb_body_potential(Solver *solver);
/* The free bodies' part of a dot product, and of the largest velocity. */
double body_product(const Solver *solver, const Unknowns *one, const Unknowns *other);
double fastest_body(const Solver *solver, const Unknowns *vector);

#endif
