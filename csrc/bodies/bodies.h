/* Smooth rigid bodies: fixed, on a path, or free. See "Bodies" in docs/method.md.
 *
 * A body keeps time as the fluid does (step/step.c). Its pose is at whole steps, and it has a
 * velocity at the clock's time and one a lead ahead. Each process holds every body, and decides
 * alike. */
#ifndef NN4PDES_BODIES_BODIES_H
#define NN4PDES_BODIES_BODIES_H

#include "driving/driving.h"

/* The kinds of body, in the order in which they are rasterised. The first is the obstacle, which
 * takes part only in collisions. */
enum { BODY_OBSTACLE, BODY_FIXED, BODY_ON_PATH, BODY_FREE };

typedef struct {
    Vector position; /* of the centre of mass */
    Vector rotation; /* a rotation vector, from the shape as it was given */
} Pose;

/* All that a step hands to the next, and that the history keeps. Python knows this order. */
typedef struct {
    Pose pose;
    double velocity[DOFS], ahead[DOFS];
    double force[DOFS]; /* of the fluids */
    double area[DOFS];  /* the force of a unit pressure; 0 unless the tank is closed */
} BodyState;

enum { STATE_VALUES = sizeof(BodyState) / sizeof(double) };

/* Values on a lattice along the body's own axes. */
typedef struct {
    Index count[3];
    Vector origin, spacing; /* the origin is from the body's centre */
    const float *on_host, *on_device;
} Samples;

enum { LONGEST_BODY_NAME = 64 };

typedef struct {
    int kind;
    char name[LONGEST_BODY_NAME];
    BodyState state;

    /* Fixed bodies that touch are one solid, whose tables the first of them holds. `group` is that
     * one's number, and any other body's own. A table that a body lacks has no values. */
    int group;
    Samples solid, distance;
    Samples padding;      /* what thin parts add to `solid`, to be tight */
    Samples contact;      /* the distance that free bodies keep to, if that is another */
    Samples shares;       /* of a part of a group: see PartArgs */
    Vector low, high;     /* the shape's bounds, from the centre */
    double radius, sweep; /* of the whole body; and of what may be in the tank, if it turns */
    bool wraps[3], turns, is_round, keeps_boxes;
    Vector middle;      /* of a round body, from the centre */
    const Vector *hull; /* points of the surface, from the centre */
    Index hull_points;
    double slip_length; /* infinite on a slip wall */
    double contact_angle, hysteresis;

    Signal translation, rotation;
    Vector about, centre; /* before any motion */

    double mass, volume;
    double bulk;       /* its volume with any padding */
    Vector inertia[3]; /* along the body's own axes */
    Vector weight_arm; /* where the grid would have the centre: see _setup/lattice.py */
    bool is_free[DOFS], has_wall[3][2], may_leave[3][2];
    Samples holes[3][2]; /* in the tank, 1 on the open faces of a side that is a wall elsewhere */
    /* Optional. Returns false on failure. A trial is of a state that the body may never reach, and
     * gives NaN where the load is not defined. */
    bool (*load)(void *context, double time, const BodyState *state, double force[DOFS],
                 bool is_trial);
    void *context;

    /* For the kick that is being made: */
    Pose next;
    double wanted[DOFS]; /* on a path, the velocity ahead; else the load */
    /* The load falls by `damping` times the change of velocity. Over the kick it falls by `braking`
     * times the whole change. */
    double damping[DOFS][DOFS], braking[DOFS][DOFS];
    double friction_sums[FRICTION_SUMS];
    double line_load[DOFS]; /* surface tension's, which the kick's curvature leaves */
    double still_load[DOFS], added_mass[2]; /* see still_loads.c; the second is for turning */
    double hidden[DOFS];         /* the share of its surface that is not closed: see find_areas */
    bool is_summed;              /* it takes part in the sums over rows */
    Vector axes[3];              /* of the present pose */
    Vector box_middle, box_half; /* its bounding box, along the grid's axes */
    Box reach;                   /* its cells, in those of this process, but not clipped to them */
    Box changed;                 /* the cells that it held before its last move, and holds now */
    Placement place;
    double sums[FRICTION_SUMS];
} Body;

/* One point of a free body that is about to touch something. */
typedef struct {
    int body[2];            /* the second is -1 for a wall */
    Vector arm[2], normal;  /* the point from each one's centre; the normal points at the first */
    double distance, cell;  /* in cells, and the size of one along the normal */
    int patch;              /* see align_normals */
    double along[2 * DOFS]; /* how fast a unit velocity of each opens the gap */
    double shortfall;       /* of the speed at which it opens */
    double stiffness;
    bool pushes;
} Contact;

typedef struct BodyRank {
    double place;
    int number;
} BodyRank;

typedef struct Bodies {
    Body *list;
    int count, first_moving, first_free;
    bool is_rasterised, may_separate; /* may_separate is false if the states were restored */
    bool is_coupled;                  /* the free bodies are unknowns of the projection */
    bool is_halted; /* those on paths were stopped in this kick, since the fluid could not yield */
    bool is_implicit;     /* they are unknowns of an implicit viscous solve in this kick */
    bool has_still_loads; /* they were found in this kick, and some body has one */
    int squeezed;         /* one more than the number of a body that is being crushed */
    double *row_sums, *host_row_sums, *all_sums;
    double next_dt; /* the step that the velocity ahead is for */
    double *vector; /* six values for each free body */
    /* The matrix of all that is free, in an order that keeps it narrow. `rows` has each of the
     * vector's places in it, or -1, and `starts` each row's first entry. */
    double *matrix, *ordered;
    Index *rows, *starts, size;
    struct BodyRank *ranks;
    Contact *contacts;
    Index contact_count, most_contacts;
} Bodies;

static inline Index free_values(const Bodies *bodies) {
    return (Index)DOFS * (bodies->count - bodies->first_free);
}

#define EACH_BODY_FROM(body, bodies, first)                                                        \
    for (Body *body = (bodies)->list + (first); body < (bodies)->list + (bodies)->count; body++)

static inline bool bodies_move(const Solver *solver) {
    return solver->bodies && solver->bodies->first_moving < solver->bodies->count;
}

static inline Index body_unknowns(const Solver *solver) {
    return solver->bodies ? free_values(solver->bodies) : 0;
}

/* Adds all the bodies at once, in the order of their kinds. Their arrays on the host must last.
 * Gauges come after them. */
void solver_add_bodies(Solver *solver, const Body *list, int count);

/* For the viscous solve and the projection. These do nothing if there are no bodies. */

/* Once the kick's viscosity is known: finds what the law of the wall adds to the friction. */
void apply_wall_laws(Solver *solver);
/* Finds the friction on each body, from the cells' velocities as viscosity left them. */
void find_body_friction(Solver *solver, void *const velocity[3], double interval);
/* Accelerates the free bodies, after the forces and before the projection. */
void apply_loads_to_bodies(Solver *solver, double interval);
/* Stops the bodies whose motion is given, when a solve has no solution. Returns whether any was
 * moving. */
bool halt_bodies(Solver *solver);
/* The free bodies get the impulse of a split field of pressure x time, times `scale`. */
void correct_bodies(Solver *solver, void *potential, double scale);

/* The rest may be called only if there are bodies. */

/* The free bodies' term in the pressure's operator, for Poisson.couple. */
double couple_bodies(void *solver, double scale);
/* Leaves the opposite of a pressure's force in the sums of each body from `first`. */
void sum_pressure(Solver *solver, int first, void *pressure, bool is_split);
/* Leaves the force and torque of friction in each body's sums. The whole has the still loads too.
 */
void sum_friction(Solver *solver, void *const velocity[3], double interval, bool is_whole);
/* Writes the volume that the bodies' velocities ahead displace, and if asked the walls'
 * velocities. */
void impose_body_motion(Solver *solver, bool moves_walls);
/* impose_body_motion with other velocities of the free bodies, and a multiple of those on paths. */
void impose_trial_motion(Solver *solver, const double *free, double on_paths, bool moves_walls);
/* Turns the impulses in bodies->vector into the changes of velocity that they give. */
void solve_free_bodies(const Bodies *bodies);
/* The weight, the load, and the inertial forces of a moving tank. */
void applied_loads(const Solver *solver, const Body *body, double force[DOFS]);
void body_momentum(const Body *body, const double velocity[DOFS], double momentum[DOFS]);
/* Adds to bodies->vector the impulses of the contacts, if the velocities have changed by this much.
 * Unless `is_whole`, it adds only what the change adds to them. */
void add_contact_impulses(Solver *solver, const double *change, bool is_whole);

/* contact_angle.c */

SurfaceArgs surface_args(const Solver *solver, const Body *body);
/* How much of a body's contact angle its planes impose, from 0 to 1. A plain pull does the rest. */
Number wetting_share(const Solver *solver);
/* The fraction, continued into the bodies for the curvature. Needs two fields and a vector. */
void extend_into_bodies(Solver *solver, void *out, void *plane_weight, Scratch scratch);
void add_pull_of_bodies(Solver *solver, void *curvature);

#endif
