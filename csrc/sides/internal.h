/* What only the files of this topic call. */
#ifndef NN4PDES_SIDES_INTERNAL_H
#define NN4PDES_SIDES_INTERNAL_H

#include "flow/flow.h"

/* Writes the far field's pressure and fraction into the pressure's ghost cells. */
void fill_far_field(Solver *solver);
/* Call this after the halo was filled as if there were no patches. */
void fill_patch_halos(Solver *solver, void *field, int component, int width, bool moving,
                      bool walls_slide);
/* After fill_halo with rules that have shifts: makes the corners independent of the axes' order. */
void average_corners(Domain *domain, void *field, const HaloRules *rules, int width);
/* After fill_patch_halos: makes those corners independent of the axes' order. */
void average_patch_corners(Solver *solver, void *field, int component, int width);

#endif
