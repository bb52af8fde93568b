/* Smooth rigid bodies: fixed, on a path, or free. See "Bodies" in docs/method.md.
 *
 * A body keeps time as the fluid does (step.c). Its pose is at whole steps, and it has a velocity
 * at the clock's time and one a lead ahead. Each process holds every body, and decides alike. */
#ifndef NN4PDES_BODIES_BODIES_H
#define NN4PDES_BODIES_BODIES_H

#include "driving/driving.h"

/* In the order in which they are laid. The first kind is the obstacle, which is only bumped into.
 */
typedef enum { BODY_OBSTACLE, BODY_FIXED, BODY_ON_PATH, BODY_FREE } BodyKind;

typedef struct {
    Vector position; /* of the centre of mass */
    Vector rotation; /* a rotation vector, from the shape as it was given */
} Pose;

/* All that a step hands to the next, and that the history keeps. Python knows this order. */
typedef struct {
    Pose pose;
    double velocity[FREEDOMS], ahead[FREEDOMS];
    double force[FREEDOMS]; /* of the fluids */
    double area[FREEDOMS];  /* the force of a unit pressure; 0 unless the tank is closed */
} BodyState;

enum { STATE_VALUES = sizeof(BodyState) / sizeof(double) };

/* Values on a lattice along the body's own axes. */
typedef struct {
    Index count[3];
    Vector origin, spacing; /* the first is from the centre */
    const float *on_host, *on_device;
} Samples;

enum { LONGEST_BODY_NAME = 64 };

typedef struct {
    int kind;
    char name[LONGEST_BODY_NAME];
    BodyState state;

    Samples solid, distance;
    Vector low, high;     /* the shape's bounds, from the centre */
    double radius, sweep; /* of all of it; and of what may be in the tank, if it turns */
    bool wraps[3], turns, is_round;
    Vector middle;      /* of a round one, from the centre */
    const Vector *hull; /* points of the surface, from the centre */
    Index hull_points;
    double slip_length, contact_angle; /* the first is infinite on a slip wall */

    Signal translation, rotation;
    Vector about, centre; /* before any motion */

    double mass, volume;
    Vector inertia[3]; /* along the body's own axes */
    Vector weight_arm; /* where the grid would have the centre: see _engine/lattice.py */
    bool is_free[FREEDOMS], has_wall[3][2];
    /* Optional. Returns false on failure. A trial is of a state that the body may never reach, and
     * gives NaN where the load is not defined. */
    bool (*load)(void *context, double time, const BodyState *state, double force[FREEDOMS],
                 bool is_trial);
    void *context;

    /* For the kick that is being made: */
    Pose next;
    double wanted[FREEDOMS]; /* on a path, the velocity ahead; else the load */
    /* The load falls by `damping` times the change of velocity. Over the kick it falls by `braking`
     * times the whole change. */
    double damping[FREEDOMS][FREEDOMS], braking[FREEDOMS][FREEDOMS];
    double rubbing[RUBBING_SUMS];
    Vector axes[3]; /* of the present pose */
    Box reach;      /* its cells, in those of this process, but not clipped to them */
    Box changed;    /* those that it held before its last move, and holds now */
    Placement place;
    double sums[RUBBING_SUMS];
} Body;

/* One point of a free body that is about to touch something. */
typedef struct {
    int body[2];                /* the second is -1 for a wall */
    double along[2 * FREEDOMS]; /* how fast a unit velocity of each opens the gap */
    double shortfall;           /* of the speed at which it opens */
    double stiffness;
    bool pushes;
} Contact;

typedef struct Bodies {
    Body *list;
    int count, first_moving, first_free;
    bool is_laid, may_part; /* the second is false if their states were restored */
    bool is_coupled;        /* the free ones give way in the projection */
    bool is_halted; /* those on paths were stopped in this kick, since the fluid could not yield */
    int squeezed;   /* one more than the number of a body that is being crushed */
    double *row_sums, *host_row_sums, *all_sums;
    double horizon;          /* the step that the velocity ahead is for */
    double *matrix, *vector; /* of all the free bodies together */
    Contact *contacts;
    Index contact_count, most_contacts;
} Bodies;

static inline Index free_values(const Bodies *bodies) {
    return (Index)FREEDOMS * (bodies->count - bodies->first_free);
}

#define EACH_BODY_FROM(body, bodies, first)                                                        \
    for (Body *body = (bodies)->list + (first); body < (bodies)->list + (bodies)->count; body++)

static inline bool bodies_move(const Solver *solver) {
    return solver->bodies && solver->bodies->first_moving < solver->bodies->count;
}

static inline Index body_unknowns(const Solver *solver) {
    return solver->bodies ? free_values(solver->bodies) : 0;
}

/* All at once, in the order of their kinds. Their arrays on the host must last. Gauges come
 * after them. */
void solver_add_bodies(Solver *solver, const Body *list, int count);

/* For the viscous solve and the projection. These do nothing if there are no bodies. */

/* Once the kick's viscosity is known: finds what turbulence adds to their friction. */
void apply_wall_laws(Solver *solver);
/* From the cells' velocities as viscosity left them. */
void rub_bodies(Solver *solver, void *const velocity[3], double interval);
/* After the forces, and before the projection. */
void push_bodies(Solver *solver, double interval);
/* When the pressure cannot be solved for. Returns whether it stopped any body on a path. */
bool halt_bodies(Solver *solver);
/* The free bodies get the impulse of a split field of pressure x time, times `scale`. */
void correct_bodies(Solver *solver, void *potential, double scale);

/* These need some. */

/* For Poisson.couple. */
double couple_bodies(void *solver, double scale);
/* Leaves the opposite of a pressure's force in the sums of each body from `first`. */
void sum_pressure(Solver *solver, int first, void *pressure, bool is_split);
void sum_friction(Solver *solver, void *const velocity[3], double interval, bool has_tension);
/* Writes what the velocities ahead displace, and if asked the walls' velocities. */
void spread_motion(Solver *solver, bool moves_walls);
/* The same for other velocities of the free bodies, and a multiple of those on paths. */
void spread_trial(Solver *solver, const double *free, double on_paths, bool moves_walls);
/* Turns the impulses in bodies->vector into the changes of velocity that they give. */
void solve_free_bodies(const Bodies *bodies);
/* The weight, the load, and the inertial forces of a moving tank. */
void applied_forces(const Solver *solver, const Body *body, double force[FREEDOMS]);
void momentum_of(const Body *body, const double velocity[FREEDOMS], double momentum[FREEDOMS]);
/* Adds to bodies->vector the impulses of the contacts, if the velocities have changed by this much.
 * Unless `is_whole`, only what the change adds to them. */
void add_contact_impulses(Solver *solver, const double *change, bool is_whole);

/* contact_angle.c */

/* How much of its contact angle a body imposes, from 0 to 1. */
Number wetting_share(const Solver *solver);
/* The fraction as the curvature should see it. Needs two fields and a vector. */
void extend_into_bodies(Solver *solver, void *out, void *say, Scratch scratch);

#endif
