/* Every formula, for a back end that compiles them together. */
#ifndef NN4PDES_FORMULAS_H
#define NN4PDES_FORMULAS_H

#include "bodies/friction_kernels.h"
#include "bodies/raster_kernels.h"
#include "bodies/refill_kernels.h"
#include "bodies/rigid_kernels.h"
#include "flow/borrow_kernels.h"
#include "forces/drag_kernels.h"
#include "forces/force_kernels.h"
#include "gauges/gauge_kernels.h"
#include "gauges/measure_kernels.h"
#include "grid/copy_kernels.h"
#include "grid/halo_kernels.h"
#include "linear/krylov_kernels.h"
#include "ops/paper_kernels.h"
#include "ops/resample_kernels.h"
#include "pressure/projection_kernels.h"
#include "sides/hydrostatic_kernels.h"
#include "sides/wave_kernels.h"
#include "tension/diffuse_kernels.h"
#include "tension/facet_kernels.h"
#include "tension/region_kernels.h"
#include "tension/wetting_kernels.h"
#include "transport/carried_kernels.h"
#include "transport/momentum_kernels.h"
#include "transport/plic_kernels.h"
#include "transport/thinc_kernels.h"
#include "viscosity/rheology_kernels.h"
#include "viscosity/stokes_kernels.h"

#endif
