/* The boundary conditions: patches, the far field of open sides, the velocity's ghost cells, and
 * relaxation zones for waves. */
#ifndef NN4PDES_SIDES_SIDES_H
#define NN4PDES_SIDES_SIDES_H

#include "driving/driving.h"

/* patches.c */

enum { OPEN_LEVEL, OPEN_PRESSURE };

/* A part of a side, or all of it. */
typedef struct Patch Patch;
struct Patch {
    Patch *next;
    int axis, side;
    bool open;
    /* The two signals are summed. For an open patch they give the level and the pressure, and else
     * the velocity at a weight of 1. */
    Signal signal[2];
    Vector sample;
    double gain; /* the change of the normal velocity over the kick */
    bool has_level;
    double fraction;
    double area, peak; /* the weights times the faces' areas, and the largest weight */
    void *weights;     /* a map of the side; NULL if the side needs none */
};

/* Add maps and patches before the solver is started or restored. A map has a value for each face of
 * a side. It is compact, in the solver's precision, with map_layout's cells. */
void solver_map_side(Solver *solver, int axis, int side, const void *open, const void *no_slip);
/* The two maps of a CosineRange. */
void solver_map_wetting(Solver *solver, int axis, int side, const void *middle, const void *half);
void solver_add_patch(Solver *solver, const Patch *patch, const void *weights);
Layout map_layout(const Domain *domain, int axis);

static inline Index map_margin(const Domain *domain) { return domain->grid.halo + 1; }

/* The patches' largest CFL number for a unit step. */
double patch_speed(const Solver *solver);

/* far_field.c */

/* Sets args->upstream_speed, from the velocity that the faces are made from. */
void find_upstream_speeds(Solver *solver, ForceArgs *args);
void find_shear_free_sides(Solver *solver, Mixture *mixture);
/* The liquid's share of a cell about a point beyond an open side. */
double far_field_liquid(const Solver *solver, int axis, int side, const Vector point);
/* The cells that have this many layers between them and every open side. */
Box clear_of_open_sides(const Solver *solver, Index layers);
/* The least acceleration that the open sides' pressures could give the fluid. Taking the lead shows
 * any more. */
double open_side_acceleration(const Solver *solver);

/* ghosts.c */

/* `moving` is false for a difference of velocities, which is zero on a moving wall. */
HaloRules velocity_rules(const Solver *solver, int component, bool moving);
void fill_velocity(Solver *solver, void *field, int component, int width);
void fill_velocity_change(Solver *solver, void *field, int component, int width);
/* Fills the ghost cells for advection, of one component of a velocity or of a change in one. Walls
 * slip here, since only viscosity should feel them: the stabiliser would take no-slip for a ripple,
 * and add a friction of its own. */
void fill_advected_velocity(Solver *solver, void *field, int component, int width, bool moving);

/* waves.c */

/* A relaxation zone, where the flow is drawn towards a sum of waves. */
typedef struct Zone Zone;
struct Zone {
    Zone *next;
    ZoneArgs args;
    Box box;
    double rate;      /* at the side, in 1/s */
    double ramp, end; /* the waves fade in, and stop */
    const double *frequencies, *amplitudes;
    void *phases, *host_phases;
};

void solver_add_zone(Solver *solver, const Zone *zone);

#endif
