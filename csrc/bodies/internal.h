/* What only the files of this topic call. */
#ifndef NN4PDES_BODIES_INTERNAL_H
#define NN4PDES_BODIES_INTERNAL_H

#include "bodies.h"

/* refill.c */

/* Before they move, and after. */
void refill_bodies(Solver *solver, double step);
void return_liquid(Solver *solver);

/* placement.c */

/* Every body, or else those that move. */
void lay_bodies(Solver *solver, bool lays_all);
/* The box of `model.bodies.near` that is this process's. */
KernelArgs *near_bodies(Solver *solver, KernelId kernel);
KernelArgs *on_body(Solver *solver, KernelId kernel, const Body *body);
SurfaceArgs surface_args(const Solver *solver, const Body *body);
/* The most cells of a body's box along an axis. */
Index widest_box(const Solver *solver, const Body *body, int axis);
/* Half the bounds' size along the grid's axes, and their middle. */
void bounds_of(const Body *body, Vector middle, Vector half);

/* loads.c */

/* The same for the solver's own pressure. */
void sum_standing_pressure(Solver *solver, int first);

/* user_load.c */

/* Finds the loads and their damping for a kick, once the bodies' next poses are known, and the step
 * that they need. May refuse the step. */
void sample_loads(Solver *solver, Moment moment, double step);

/* motion.c */

/* Its mass and its inertia, as it lies. A held rotation has only a 1 on the diagonal. */
void put_masses(const Body *body, double *corner, Index size);
/* From the sums of the pressure and of friction. */
void accelerate_free_bodies(Solver *solver, double interval);
/* Where a free body will be after a step. */
Pose drifted_pose(const Solver *solver, const Body *body, double step);
/* Takes the next pose, with the angular momentum of the one before. */
void move_free_body(Body *body);
/* Moves the free bodies clear of what they touch at the start. */
void part_bodies(Solver *solver);

/* collision.c */

/* Lists the points whose gap would close within the horizon. Of an overlap, they are to undo this
 * share, and at most so many cells. */
void find_contacts(Solver *solver, double share, double most_cells);

#endif
