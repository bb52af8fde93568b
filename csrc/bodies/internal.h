/* What only the files of this topic call. */
#ifndef NN4PDES_BODIES_INTERNAL_H
#define NN4PDES_BODIES_INTERNAL_H

#include "bodies.h"

/* refill.c */

/* Before the bodies move: continues the fluid's fields into the cells that they will uncover. */
void refill_bodies(Solver *solver, double step);
/* After they move: gives the interface the liquid that was lost or gained. */
void restore_volume(Solver *solver);

/* placement.c */

/* Finds the cut cells of the bodies that move, or of all. */
void rasterise_bodies(Solver *solver, bool includes_fixed);
/* Launches a kernel on this process's part of `model.bodies.near`. */
KernelArgs *near_bodies(Solver *solver, KernelId kernel);
KernelArgs *on_body(Solver *solver, KernelId kernel, const Body *body);
/* The most cells of a body's box along an axis. */
Index widest_box(const Solver *solver, const Body *body, int axis);
/* Finds a body's axes and its bounding box, from its pose. */
void orient_body(Body *body);
/* A vector along a body's own axes, along the grid's. */
void in_tank(const Body *body, const Vector own, Vector arm);
Lattice lattice_of(const Solver *solver, const Body *body, const Samples *samples);

/* loads.c */

/* A sum over a body is launched on its rows, each of which leaves its own sums. */
Index rows_of(const Body *body);
KernelArgs *on_rows(Solver *solver, KernelId kernel, const Body *body);
/* Adds up the rows of each body from `first`, and then the processes. */
void collect_sums(Solver *solver, int first, int width, Index rows);
/* In a closed tank, after the bodies have moved: finds the force of a unit pressure on each. */
void find_areas(Solver *solver);
/* sum_pressure for the solver's own pressure. */
void sum_current_pressure(Solver *solver, int first);

/* still_loads.c */

void find_still_loads(Solver *solver);
/* Adds them to a body's sums of friction. Its added mass resists as friction does. */
void add_still_loads(const Body *body, double interval, bool is_whole, double sums[FRICTION_SUMS]);

/* user_load.c */

/* Finds the loads and their damping for a kick, once the bodies' next poses are known, and the step
 * that they need. May refuse the step. */
void sample_loads(Solver *solver, KickTime kick_time, double step);

/* motion.c */

/* A body's mass and inertia, as it lies. A held rotation has only a 1 on the diagonal. */
void put_mass_matrix(const Body *body, double *corner, Index size);
/* Changes the velocities ahead, from the sums of the pressure and of friction. */
void accelerate_free_bodies(Solver *solver, double interval);
/* Where a free body will be after a step. */
Pose drifted_pose(const Solver *solver, const Body *body, double step);
/* Takes the next pose, with the angular momentum of the one before. */
void move_free_body(Body *body);
/* Moves the free bodies clear of what they touch at the start. */
void separate_bodies(Solver *solver);

/* collision.c */

/* Lists the points whose gap would close within the next step. Of an overlap, they are to undo this
 * share, and at most so many cells, in the time. */
void find_contacts(Solver *solver, double share, double most_cells, double time);

#endif
