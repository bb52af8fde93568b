/* Implicit sub-steps of a long kick. Each finds the velocity and the change of pressure together:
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
    void (*image_of)(Solver *solver, const Unknowns *in, const Unknowns *out);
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

void create_stokes(Solver *solver);
/* After the medium or the share changed. It takes over the pressure solver's fields. */
void stokes_prepare(Solver *solver);
/* Improves the solution. The solver's faces hold their excess over the cells', and its pressure
 * gets this share of the change. Returns about how far off the solution was, over its size. */
double stokes_solve(Solver *solver, double pressure_share);

/* The parts of that which its adjoint needs too. */

void blend(Solver *solver, const Unknowns *out, const Addend terms[3], const Unknowns *other,
           double size);
double norm_of(Solver *solver, const Unknowns *vector);
FaceArgs kick_by(Solver *solver, const Unknowns *unknowns);
void absorb_kick(Solver *solver, FaceArgs kick, double pressure_share);
void stokes_residual(Solver *solver, const Unknowns *in, const Unknowns *out);
int run_pass(Solver *solver, double size, double target, int most);

/* stokes_adjoint.c. After a solve, for which the tape was paused. */
void record_stokes(Solver *solver, double pressure_share);

/* stokes_bodies.c. All do nothing if there are no bodies. */

/* Once, if both they and the implicit solver exist. */
void make_room_for_bodies(Solver *solver);
/* Before the first sub-step, after each, and after the last. Each has its weight in the velocity
 * ahead, and in the start of the line to that. */
void begin_body_steps(Solver *solver);
void note_body_step(Solver *solver, int step, double at_end, double at_start, bool moves_start);
void end_body_steps(Solver *solver);
/* Before the fluid's residual is found, as in stokes_residual. */
void find_body_residual(Solver *solver, const Unknowns *in, const Unknowns *out);
void absorb_body_potential(Solver *solver);
/* The free bodies' part of a product, and of the largest velocity. */
double body_product(const Solver *solver, const Unknowns *one, const Unknowns *other);
double fastest_body(const Solver *solver, const Unknowns *vector);

#endif
