/* Volume-of-fluid advection by donor cells: unsplit, with a one-pass limiter. A method says only
 * what share of a mixed cell's outflow is liquid (plic_kernels.h, thinc_kernels.h). See
 * docs/method.md. */
#ifndef NN4PDES_TRANSPORT_DONOR_KERNELS_H
#define NN4PDES_TRANSPORT_DONOR_KERNELS_H

#include "flow/grid_line_kernels.h"
#include "sides/far_field_kernels.h"
#include "solids/open_kernels.h"

INLINE real outward(real courant, int side) { return positive(side ? courant : -courant); }

/* Half a step of the flow along the other axes moves the interface before it meets a face. */
INLINE real drift_across(const real drift[DIM], int d) {
    return DIM == 2 ? drift[(d + 1) % DIM] : drift[(d + 1) % DIM] + drift[(d + 2) % DIM];
}

/* A cell's faces: their CFL numbers, and the fraction in what leaves through each. */
typedef struct {
    real courant[DIM][2], value[DIM][2];
    mask mixed;
} Outflow;

/* Leaves the fractions for the method to find. */
INLINE Outflow outflow_of(Cell c, const TransportArgs *a) {
    Outflow out;
    out.mixed = is_mixed(at(c, a->fraction));
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            out.courant[d][side] =
                over_width(c, &a->courant, d) * open_flow(c, a->face_velocity[d], d, side);
            out.value[d][side] = R(0);
        }
    }
    return out;
}

/* No cell gives away more liquid or gas than it holds. */
INLINE void limit_outflow(Cell c, real fraction, Outflow *out) {
    real leaving = R(0), excess = R(0);
    EACH_AXIS(d) {
        const real low = per_volume(c, d, 0, outward(out->courant[d][0], 0));
        const real high = per_volume(c, d, 1, outward(out->courant[d][1], 1));
        leaving += low + high;
        excess += low * (out->value[d][0] - fraction) + high * (out->value[d][1] - fraction);
    }
    const real staying = positive(times_open(c, R(1)) - leaving);
    const real room = staying * pick(excess > R(0), fraction, R(1) - fraction);
    const real share = pick(magnitude(excess) > room, room / magnitude(excess), R(1));
    EACH_AXIS(d) {
        EACH_SIDE(side)
            out->value[d][side] = fraction + share * (out->value[d][side] - fraction);
    }
}

/* Each cell writes the flux on its outflow faces, in cell volumes. */
INLINE void put_fluxes(Cell c, const TransportArgs *a, Outflow *out) {
    const real fraction = at(c, a->fraction);
    if (any(out->mixed))
        limit_outflow(c, fraction, out);
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            const real v = out->courant[d][side];
            const real flux = v * pick(out->mixed, out->value[d][side], pure_part(fraction));
            /* A surface on a grid line may as well rise as fall. */
            const mask is_still = (magnitude(v) < R(ON_LINE)) &
                                  is_whole_jump(fraction, near(c, a->fraction, d, 2 * side - 1));
            put_face(c, a->flux[d], d, side, side ? v > R(0) : v <= R(0),
                     with_slope_of(flux, pick(is_still, R(0.5) * v, flux)));
            if (on_boundary(c, d, side))
                put_face(c, a->flux[d], d, side,
                         end_lanes(c, d, side) & (side ? v <= R(0) : v > R(0)),
                         v * far_field_fraction(c, d, side));
        }
    }
}

/* What the fluxes on axis d add to the cell. Taking the flow's own divergence out of cells over
 * half full keeps full cells at exactly 1 (Weymouth and Yue, 2010). */
INLINE real transported(Cell c, int d, real fraction, const real flux[2], const real courant[2]) {
    const mask full = fraction > R(0.5);
    return net_inflow(c, d, flux[0] - pick(full, courant[0], R(0)),
                      flux[1] - pick(full, courant[1], R(0)));
}

/* Below this fraction float32 resolves a gain of 2e-10, and needs no dither. */
#define LEAST_DITHERED (1.0 / 256)

/* A slow flow's gain is a few units of the fraction's last place, or less, and would be rounded the
 * same way at every step. A dither that spreads evenly over one such unit leaves no bias. */
INLINE real dithered(const TransportArgs *a, real fraction, real gain) {
    const mask is_dithered = (fraction > R(LEAST_DITHERED)) & (gain != R(0));
    return fraction + (gain + pick(is_dithered, constant(a->dither), R(0)));
}

/* A cell that a body cuts mixes what stays in it with what enters, whatever their volume. */
INLINE real mixed_in(Cell c, const TransportArgs *a, real fraction) {
    real gain = R(0), leaving = R(0), entering = R(0);
    EACH_AXIS(d) {
        real excess[2];
        EACH_SIDE(side) {
            const real courant =
                over_width(c, &a->courant, d) * open_flow(c, a->face_velocity[d], d, side);
            excess[side] = near(c, a->flux[d], d, side) - fraction * courant;
            leaving += per_volume(c, d, side, outward(courant, side));
            entering += per_volume(c, d, side, outward(-courant, side));
        }
        gain += net_inflow(c, d, excess[0], excess[1]);
    }
    const real volume = positive(open_share(c) - leaving) + entering;
    return clamp_unit(dithered(a, fraction, gain / maximum(volume, R(PURE))));
}

/* Also gives the mass that crosses each face, over a cell's volume. Totals: the liquid that
 * leaves the domain. */
INLINE void update_fraction(Cell c, const TransportArgs *a) {
    const real fraction = at(c, a->fraction);
    real gain = R(0);
    EACH_AXIS(d) {
        real flux[2], courant[2], mass[2];
        EACH_SIDE(side) {
            flux[side] = near(c, a->flux[d], d, side);
            courant[side] =
                over_width(c, &a->courant, d) * open_flow(c, a->face_velocity[d], d, side);
            mass[side] = multiply_add(constant(c.model->density_jump), flux[side],
                                      constant(c.model->gas_density) * courant[side]);
            if (on_boundary(c, d, side)) {
                const real out = times_volume(c, per_volume(c, d, side, side ? flux[1] : -flux[0]));
                add_to_sum(c, pick(end_lanes(c, d, side), out, R(0)));
            }
        }
        gain += transported(c, d, fraction, flux, courant);
        put_faces(c, a->mass_flux[d], d, mass[0], mass[1]);
    }
    real result = dithered(a, fraction, gain);
    if (near_body(c) && any(open_share(c) < R(1)))
        result = pick(open_share(c) < R(1), mixed_in(c, a, fraction), result);
    put(c, a->out, result);
}

#endif
