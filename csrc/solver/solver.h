/* A two-phase flow: its state, and the step that advances it. */
#ifndef NN4PDES_SOLVER_H
#define NN4PDES_SOLVER_H

#include "poisson.h"

/* In the order of nn4pdes._case.METHODS. */
typedef enum { METHOD_PLIC, METHOD_THINC, METHOD_COMPRESSIVE } Method;

typedef struct {
    Shape shape;
    Method method;
    bool axisymmetric, has_obstacle, has_absorption, holds_weight;
    int order, diffusion_order;
    double liquid_density, gas_density, liquid_viscosity, gas_viscosity;
    double surface_tension, gravity[3];
    double side_velocity[3][2][3], inflow_fraction[3][2];
    double side_pressure[3][2], side_level[3][2]; /* a level is NaN where there is none */
    double courant, fixed_step;                   /* fixed_step is 0 for an adaptive one */
    double longest_step;                          /* for an adaptive one; may be infinite */
    double tolerance, default_tolerance;
    double slack; /* a step's tolerance grows by this times its Courant number, if that is more */
    int most_iterations;
} Settings;

/* With the fields, all that one step hands to the next. Doubles only: the binding copies it out as
 * an array, in the order of nn4pdes._state.Clock. */
typedef struct {
    double time, steps;
    double planned;           /* the next step, before any shortening; 0 at first */
    double lead;              /* of `ahead` and the faces over the time; 0 until it is taken */
    double speed;             /* the largest Courant number for a unit step */
    double stiffness;         /* the same for viscosity */
    double pressure_interval; /* over which the pressure was last found */
    double outflow;           /* the liquid that has left, less what has entered, in cells */
    double last_step, last_iterations, iterations, residual;
    double forced_acceleration; /* the most that the body force gives a cell */
    double inherited;           /* 1 if `velocity` is only a copy of `ahead`, until the next step */
    double behind;              /* the part of the last kick that lies before the time */
    double force_step,
        force_samples; /* when the force was last set, and on how many steps in a row */
} Clock;

typedef enum {
    STAGE_TRANSPORT,
    STAGE_MOMENTUM,
    STAGE_VISCOSITY,
    STAGE_CURVATURE,
    STAGE_FORCES,
    STAGE_PRESSURE,
    STAGE_CORRECTION,
    STAGE_COUNT
} Stage;

/* The tables of pieces.c. */
typedef struct {
    Index capacity;
    int64_t *count, *sums, *host_sums, *roots;
    double *correction, *host_correction;
    void *labels[2];
} Pieces;

enum { MOST_SCRATCH = POISSON_FIELDS + 3 };

typedef struct {
    Domain domain;
    Settings settings;
    Clock clock;
    void *fraction, *pressure, *velocity[3]; /* at the clock's time */
    void *ahead[3], *face_velocity[3];       /* the velocity a lead later: see step.c */
    /* Only where the case has them: */
    void *fluid, *absorption, *body_force[3], *guess;
    void *curvature; /* "compressive" needs the last step's */
    /* Every stage lays out its own fields over these. */
    void *scratch[MOST_SCRATCH];
    bool has_force, has_guess, is_closed;
    bool is_flat[3]; /* the axis has one cell, and nothing flows in or out along it */
    double fluid_cells, fluid_volume;
    double step_cap; /* the caller's own, for now; may be infinite */
    Poisson poisson;
    Pieces pieces;
    Stage stage;
    double stage_began, seconds[STAGE_COUNT];
} Solver;

/* solver is zeroed memory. Call solver_close whether or not this succeeds. The caller then writes
 * the fields, and calls solver_restore or solver_start. Failures are left in the domain. */
bool solver_open(Solver *solver, const Backend *backend, DeviceOptions options,
                 const Settings *settings, const Network *network);
void solver_close(Solver *solver);
/* Brings halos and all else that follows from the fields up to date. */
void solver_restore(Solver *solver);
/* Also makes the velocity divergence-free, and drops the lead. */
void solver_project(Solver *solver);
/* With the velocity still zero, finds the pressure that the flow starts with. */
void solver_start(Solver *solver);

/* Takes one step towards `target`, and shortens it so as to land there evenly. `following` is the
 * target after that. Either may be infinite. */
void solver_step(Solver *solver, double target, double following);

/* The paper's stage 1. The result is in poisson.work, until the next call of any kind. */
void solver_hydrostatic_pressure(Solver *solver);

/* Only from "plic", which differs in nothing but the flux. */
void solver_use_thinc(Solver *solver);
/* After the body force was written. It acts until it is dropped. */
void solver_use_force(Solver *solver);
/* After a change of the force was written in its place: amends the velocities as if it had acted
 * from `behind` before the clock's time. */
void solver_amend_force(Solver *solver);
void solver_drop_force(Solver *solver);
/* After the guess was written. The next pressure solve starts from it. */
void solver_use_guess(Solver *solver);

/* The longest steps that each process allows; infinite where it sets none. */
typedef struct {
    double advection, gravity, capillary, viscous;
} Limits;

Limits solver_limits(const Solver *solver);
/* Fails with STATUS_REFUSED if a fixed step is too long for the flow as it is. */
void solver_check_fixed_step(Solver *solver);

#endif
