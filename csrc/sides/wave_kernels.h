/* Relaxation towards a sum of waves (waves.c). The last axis is up, and heights are in
 * cells. A wave's phase is a product of phasors: one for x, one for y in 3D, and one for the
 * time. */
#ifndef NN4PDES_SIDES_WAVE_KERNELS_H
#define NN4PDES_SIDES_WAVE_KERNELS_H

#include "flow/fluid_kernels.h"
#include "solids/open_kernels.h"

enum { UP = DIM - 1 };

typedef struct {
    real cosine, sine;
} Phasor;

INLINE Phasor phasor_at(const void *table, Index k) {
    return (Phasor){load_one(table, 2 * k), load_one(table, 2 * k + 1)};
}

INLINE Phasor phasor_product(Phasor a, Phasor b) {
    return (Phasor){multiply_add(a.cosine, b.cosine, -a.sine * b.sine),
                    multiply_add(a.sine, b.cosine, a.cosine * b.sine)};
}

/* `kind` is 0 for the surface, whose amplitude it includes, and 1 for the velocity. */
INLINE Phasor wave_phase(Cell c, const ZoneArgs *a, Index k, int kind) {
    Phasor rest = phasor_at(a->phases, 2 * k + kind);
    if (DIM == 3)
        rest = phasor_product(rest, phasor_at(a->along_y, (c.y - a->low[1]) * a->count + k));
    const Index i = 2 * k * a->row + c.x - a->low[0];
    return phasor_product(rest, (Phasor){load(a->along_x, i), load(a->along_x, i + a->row)});
}

/* Launched on the zone's lowest layer. */
INLINE void wave_surface(Cell c, const ZoneArgs *a) {
    real height = R(0);
    for (Index k = 0; k < a->of_liquid; k++)
        height += wave_phase(c, a, k, 0).cosine;
    put(c, a->surface, height + constant(a->depth));
}

/* The share of the way to the theory that a step goes. */
INLINE real relaxation(Cell c, const ZoneArgs *a) {
    real distance = R(0);
    EACH_AXIS(d) {
        if (d == a->axis)
            distance = (coordinate(c, d) + constant(a->first)) * constant(a->inverse_length);
    }
    const real nearness = positive(R(1) - magnitude(distance));
    const real amount = constant(a->rate) * square(nearness) * nearness;
    return amount / (R(1) + amount);
}

/* The surface moves up or down as a whole, by a part of its distance from the theory's. A blend of
 * the two fractions would leave a mist between them. Solid below a cell counts as liquid. */
INLINE void shift_surface(Cell c, const ZoneArgs *a) {
    const real own = at(c, a->fraction);
    real height = own + R(position(c, UP) - SURFACE_REACH), next[2];
    EACH_SIDE(side) {
        real is_visible = R(1);
        UNROLL for (int m = 1; m <= SURFACE_REACH; m++) {
            const real value = near(c, a->fraction, UP, side ? m : -m);
            is_visible = times_fluid_flag(c, c.i + m * outward_step(c, UP, side), is_visible);
            height += pick(is_visible > R(0), value, R(1 - side));
            if (m == 1)
                next[side] = pick(is_visible > R(0), value, own);
        }
    }
    const real wanted = load(a->surface, c.i - position(c, UP) * stride(c, UP));
    const real rise = clamp(relaxation(c, a) * (wanted - height), R(-1), R(1));
    const real raised = positive(next[0] - (R(1) - rise)) - positive(own - (R(1) - rise));
    const real lowered = minimum(next[1], -rise) - minimum(own, -rise);
    const real change = pick(rise > R(0), raised, lowered);
    put(c, a->shifted, times_fluid_flag(c, c.i, change));
}

/* The theory's velocity in one fluid, whose waves begin at `first`. */
INLINE void theory_velocity(Cell c, const ZoneArgs *a, Index first, real wanted[DIM]) {
    EACH_AXIS(d)
        wanted[d] = constant(a->current[d]);
    const Index profile = (position(c, UP) * a->count + first) * DIM;
    for (Index k = 0; k < a->of_liquid; k++) {
        const Phasor phase = wave_phase(c, a, first + k, 1);
        EACH_AXIS(d)
            wanted[d] = multiply_add(load_one(a->profiles, profile + DIM * k + d),
                                     d == UP ? phase.sine : phase.cosine, wanted[d]);
    }
}

/* The share of a cell's volume that takes the theory's velocity, for a fluid that has this `share`
 * of it after this `change`. What is added brings that velocity. */
INLINE real drawn_volume(Cell c, const ZoneArgs *a, real share, real change) {
    const real added = positive(change);
    return added + relaxation(c, a) * (share - added);
}

/* Each fluid draws a cell's velocity by its mass. Totals: the liquid that is taken away. */
INLINE void relax_to_waves(Cell c, const ZoneArgs *a) {
    const real change = at(c, a->shifted), fraction = at(c, a->fraction) + change;
    put(c, a->fraction, fraction);
    add_to_sum(c, times_volume(c, times_open(c, -change)));
    const mask is_wet = fraction > R(PURE);
    if (!a->draws_gas && !any(is_wet))
        return;
    real own[DIM], velocity[DIM], wanted[DIM];
    EACH_AXIS(d) {
        own[d] = at(c, a->velocity[d]);
        velocity[d] = own[d];
    }
    if (any(is_wet)) {
        theory_velocity(c, a, 0, wanted);
        const real mass = drawn_volume(c, a, fraction, change) * density(c, R(1));
        const real share = pick(is_wet, mass / density(c, fraction), R(0));
        EACH_AXIS(d)
            velocity[d] = multiply_add(share, wanted[d] - own[d], velocity[d]);
    }
    const mask has_gas = fraction < R(1 - PURE);
    if (a->draws_gas && any(has_gas)) {
        theory_velocity(c, a, a->of_liquid, wanted);
        const real mass = drawn_volume(c, a, R(1) - fraction, -change) * density(c, R(0));
        const real share = pick(has_gas, mass / density(c, fraction), R(0));
        EACH_AXIS(d)
            velocity[d] = multiply_add(share, wanted[d] - own[d], velocity[d]);
    }
    EACH_AXIS(d)
        put(c, a->velocity[d], velocity[d]);
}

#endif
