/* Every kernel of kernels.h. */
#ifndef NN4PDES_NUMERICS_ALL_H
#define NN4PDES_NUMERICS_ALL_H

#include "borrow.h"
#include "compressive.h"
#include "contact_line.h"
#include "diffuse.h"
#include "facets.h"
#include "friction.h"
#include "gauges.h"
#include "halo.h"
#include "lay.h"
#include "measure.h"
#include "momentum.h"
#include "multigrid.h"
#include "paper.h"
#include "pieces.h"
#include "plic.h"
#include "projection.h"
#include "refill.h"
#include "resample.h"
#include "rheology.h"
#include "rigid.h"
#include "stokes.h"
#include "thinc.h"
#include "waves.h"
#include "wetting.h"

#endif
