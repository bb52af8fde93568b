/* Over an interval the paper's absorption, -sigma u, takes u to u / (1 + z + z^2 / 2), with
 * z = interval sigma / rho. That is of second order, and never overshoots. Most of this drag is
 * implicit, and adds to the inertia; the rest is taken from the momentum. */
#ifndef NN4PDES_NUMERICS_DRAG_H
#define NN4PDES_NUMERICS_DRAG_H

#include "cell.h"

INLINE real mass_kept(real mass, real drag) { return mass * (R(2) * mass / (R(2) * mass + drag)); }
INLINE real inertia_with(real mass, real drag) { return mass_kept(mass, drag) + drag; }

#endif
