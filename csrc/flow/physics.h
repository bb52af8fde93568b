/* A piece of physics is one file, with its equation and its source, which defines a Physics.
 * settings.h lists them, and the step knows them only through these hooks. It is part of flow.h. */
#ifndef NN4PDES_FLOW_PHYSICS_H
#define NN4PDES_FLOW_PHYSICS_H

#include <math.h>

#include "clock.h"
#include "settings.h"

/* The longest steps that a piece allows; infinite where it sets none. */
typedef struct {
    double step;       /* when an adaptive step is planned */
    double kept;       /* for a step that was planned before the flow last changed */
    double unstable;   /* for a fixed step, which gets no margin */
    const char *cause; /* if not NULL, in place of the piece's own */
    bool is_suspect;   /* it may be what breaks another piece's limit */
} Limit;

#define NO_LIMIT ((Limit){.step = INFINITY, .kept = INFINITY, .unstable = INFINITY})

/* What a limit is the time scale of: the flow's motion, or a force. They combine with |. */
typedef enum { PACE_NONE, PACE_MOTION = 1, PACE_FORCE = 2, PACE_ANY = 3 } Pace;

/* How the drift left the velocity, for the kick that follows. All 0 if there was no drift. */
typedef struct {
    bool is_advected;
    /* The faces get this share of the excess of `velocity` over `velocity_ahead`. */
    double share;
    /* Above 0, `face_velocity` holds the cells' velocity this share of the way to the kick's
     * middle. */
    Number centring;
} Drift;

/* Viscosity, the forces and the pressure act on `velocity` for an interval. They leave
 * `velocity_ahead` and the faces. */
typedef struct {
    double interval; /* 0 for a projection alone */
    double behind;   /* the share of the interval that lies before the clock's time */
    double next_dt;  /* the step that the new velocity will advect for; 0 for the flow's own */
    Drift drift;
    bool updates_pressure;
    bool is_strict;  /* the projection is solved to the tolerance of a start */
    bool is_at_rest; /* the kick finds the first pressure, and nothing moves yet */

    Scratch scratch;
    /* Left by `before_forces`: the velocities, both in cells, from which the forces make those of
     * the cells and of the faces. */
    void *for_cells[3], *for_faces[3];
    /* If viscosity is sub-cycled, how many explicit limits the interval spans; else 0. */
    Number stiffness;
} Kick;

/* Any function may be NULL. */
typedef struct {
    /* Once, in this order, when the solver is made: the ghost cells that it needs, its entries in
     * the table of fields, and its memory. */
    int (*halo)(const Settings *settings, const Subdomain *grid);
    void (*list_fields)(Solver *solver);
    void (*open)(Solver *solver);

    /* After fields were written from outside. A tape records `place`, and not `restore`. */
    void (*place)(Solver *solver);
    void (*restore)(Solver *solver);

    /* Before a step changes anything, so either may refuse it. `look_ahead` looks at the time up to
     * the run's target. `reserve` is told each interval that is planned. */
    void (*look_ahead)(Solver *solver, double target);
    void (*reserve)(Solver *solver, double interval);
    /* Finds what depends on the time alone. It acts only from `apply`. */
    void (*sample)(Solver *solver, KickTime kick_time);
    /* Finds what also depends on the state, for a kick that follows a drift of `step`. */
    void (*predict)(Solver *solver, KickTime kick_time, double step);

    /* By the middle of the next kick the velocity will be beyond the one ahead by about `trend`
     * times that one's excess over `velocity`. */
    void (*before_drift)(Solver *solver, double trend);
    /* The liquid that the drift takes through each face is known, in cell volumes, and nothing has
     * moved yet. */
    void (*after_fluxes)(Solver *solver, void *const flux[3], double step, Scratch scratch);
    void (*apply)(Solver *solver);
    void (*after_drift)(Solver *solver, double step);

    /* The parts of a kick, in order. */
    void (*begin_kick)(Solver *solver, Kick *kick);
    void (*before_forces)(Solver *solver, Kick *kick);
    /* Adds its force to the others. It may queue kernels, and take scratch for them. */
    void (*push)(Solver *solver, ForceArgs *args, Scratch *scratch);
    void (*after_forces)(Solver *solver, Kick *kick);
    void (*before_projection)(Solver *solver, Kick *kick);
    void (*after_projection)(Solver *solver, Kick *kick);

    /* Any velocity of the piece's own becomes kept x itself + share x its velocity ahead. */
    void (*blend)(Solver *solver, double kept, double share);
    void (*after_step)(Solver *solver);

    Limit (*limit)(const Solver *solver);
    /* After a lead was taken: 0 if the flow suits the step, or else a step that it would suit. */
    double (*shorter_step)(const Solver *solver, double step);
    Pace pace;
    const char *name;  /* of the limit, in Simulation.statistics */
    bool is_optional;  /* it is named there only if it sets one */
    bool is_found;     /* the limit was found by trying the caller's code */
    const char *cause; /* completes "dt is unstable for" */
} Physics;

#define EACH_PHYSICS(piece, solver)                                                                \
    for (const Physics *const *each = (solver)->physics, *piece; (piece = *each); each++)

/* Calls one hook of each piece that has it. The first argument is the solver. */
#define RUN_HOOKS(hook, solver, ...)                                                               \
    EACH_PHYSICS(piece, solver)                                                                    \
        if (piece->hook)                                                                           \
    piece->hook(solver, ##__VA_ARGS__)

#endif
