/* The kernels that have a transpose. build_support/transpose writes each from the kernel's own
 * formula when the core is built, together with a function that lists what it uses. */
#ifndef NN4PDES_TRANSPOSES_H
#define NN4PDES_TRANSPOSES_H

#include "kernels.h"

/* The totals that have a gradient. */
enum { BY_SUM = 1, BY_FIRST = 2, BY_SECOND = 4 };

/* TRANSPOSE(name, member of KernelArgs, its totals, whether inner cells get a copy of their own) */
#define FOR_EACH_TRANSPOSE(TRANSPOSE)                                                              \
    TRANSPOSE(halo_x, halo, 0, false)                                                              \
    TRANSPOSE(halo_across, halo, 0, false)                                                         \
    TRANSPOSE(patch_halo, patch_halo, 0, false)                                                    \
    TRANSPOSE(lay_patch, patch, 0, false)                                                          \
    TRANSPOSE(combine, combine, BY_SUM, false)                                                     \
    TRANSPOSE(interpolate, interpolation, 0, false)                                                \
    TRANSPOSE(change_layout, layout, 0, false)                                                     \
    TRANSPOSE(still_beyond, beyond, 0, false)                                                      \
    TRANSPOSE(filter_x, filter, 0, true)                                                           \
    TRANSPOSE(plic_flux, transport, 0, false)                                                      \
    TRANSPOSE(thinc_flux, transport, 0, false)                                                     \
    TRANSPOSE(update_fraction, transport, BY_SUM, true)                                            \
    TRANSPOSE(compression, compression, 0, false)                                                  \
    TRANSPOSE(correction_flux, limiter, 0, false)                                                  \
    TRANSPOSE(upwind_room, limiter, 0, false)                                                      \
    TRANSPOSE(limited_flux, limiter, 0, false)                                                     \
    TRANSPOSE(face_advection, advection, 0, true)                                                  \
    TRANSPOSE(face_stabiliser, stabiliser, 0, true)                                                \
    TRANSPOSE(carry_momentum, momentum, 0, true)                                                   \
    TRANSPOSE(viscous_stress, viscosity, 0, true)                                                  \
    TRANSPOSE(viscous_stiffness, viscosity, BY_FIRST | BY_SECOND, true)                            \
    TRANSPOSE(faces_from_cells, face, 0, true)                                                     \
    TRANSPOSE(separate_kicks, face, 0, true)                                                       \
    TRANSPOSE(potential_kick, face, 0, true)                                                       \
    TRANSPOSE(viscous_pressure, face, 0, false)                                                    \
    TRANSPOSE(momentum_residual, viscosity, 0, true)                                               \
    TRANSPOSE(level_cut, level, 0, false)                                                          \
    TRANSPOSE(drag_speed, drag, 0, false)                                                          \
    TRANSPOSE(drag_coefficient, drag, 0, false)                                                    \
    TRANSPOSE(wave_surface, zone, 0, false)                                                        \
    TRANSPOSE(shift_surface, zone, 0, false)                                                       \
    TRANSPOSE(relax_to_waves, zone, BY_SUM, false)                                                 \
    TRANSPOSE(wall_law, surface, 0, false)                                                         \
    TRANSPOSE(follow_walls, follow, 0, false)                                                      \
    TRANSPOSE(refill, refill, 0, false)                                                            \
    TRANSPOSE(return_liquid, give_back, BY_SUM, false)                                             \
    TRANSPOSE(contact_plane, plane, 0, false)                                                      \
    TRANSPOSE(extend_into_bodies, plane, 0, false)                                                 \
    TRANSPOSE(accelerate, force, 0, true)                                                          \
    TRANSPOSE(add_force, force, 0, false)                                                          \
    TRANSPOSE(conductance, conductance, 0, true)                                                   \
    TRANSPOSE(divergence, divergence, BY_SECOND, true)                                             \
    TRANSPOSE(correct, correction, 0, true)                                                        \
    TRANSPOSE(krylov_apply, krylov, 0, false)                                                      \
    TRANSPOSE(extend_into_steps, extend, 0, false)                                                 \
    TRANSPOSE(column_curvature, curvature, 0, false)                                               \
    TRANSPOSE(facet, curvature, 0, false)                                                          \
    TRANSPOSE(fitted_curvature, curvature, 0, false)                                               \
    TRANSPOSE(wall_curvature, wall, 0, false)                                                      \
    TRANSPOSE(wall_pull, wall, 0, false)                                                           \
    TRANSPOSE(band_average, curvature, 0, false)                                                   \
    TRANSPOSE(band_sharpen, curvature, 0, false)                                                   \
    TRANSPOSE(smooth_seen, smoothing, 0, false)                                                    \
    TRANSPOSE(diffuse_curvature, curvature, 0, false)                                              \
    TRANSPOSE(diffuse_average, curvature, 0, false)                                                \
    TRANSPOSE(piece_sum, piece, 0, false)                                                          \
    TRANSPOSE(piece_correct, piece, 0, false)

/* The Variables of one kernel. */
enum { MOST_NUMBER_USES = 48 };

/* A kernel's largest value, and how many cells have it. */
typedef struct {
    double value, count;
} Peak;

static inline Peak higher_peak(Peak a, Peak b) {
    return a.value == b.value ? (Peak){a.value, a.count + b.count} : b.value > a.value ? b : a;
}

/* The slopes of the loss by a launch's Variables, in the order of its uses. */
typedef struct {
    double number[MOST_NUMBER_USES];
    Peak peak[2];
} Slopes;

#endif
