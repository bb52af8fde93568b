/* Well-balanced gravity: weight that a pressure can balance on any level surface, however it lies
 * on the grid.
 *
 * The weight of a face's own density, rho g, is no discrete gradient where the interface is
 * slanted. With x_I the interface's place, each face also gets
 *
 *     (rho_liquid - rho_gas) g . (x_face - x_I) grad C.
 *
 * The sum is grad(rho g . x) - (rho_liquid - rho_gas) (g . x_I) grad C, a gradient wherever
 * g . x_I is constant. x_I comes from cutting the face's two cells with level planes. */
#ifndef NN4PDES_FORCES_GRAVITY_KERNELS_H
#define NN4PDES_FORCES_GRAVITY_KERNELS_H

#include "driving/frame_kernels.h"
#include "flow/grid_line_kernels.h"
#include "flow/plane_kernels.h"
#include "solids/open_kernels.h"

/* A smaller difference between two fractions is rounding. */
#define LEAST_JUMP 1e-9
/* Across a jump within this of a whole cell, the two cells count alike, and rounding cannot choose
 * between them. A level surface has such a jump only if it follows the grid. */
#define WHOLE_JUMP 1e-4
/* Central differences below this share of the second ones, as in a sheet, show no side. */
#define LEAST_SLOPE 1e-3
/* A tanh profile's tail stops moving at a few times PURE. */
#define HEAVIEST_TRACE (4 * PURE)

INLINE mask matters(real jump) { return magnitude(jump) > R(LEAST_JUMP); }

INLINE real rise_at(Cell c, const LevelArgs *a, int d, int towards, real shift) {
    if (!a->frame.rotates)
        return constant(a->rise[d]);
    return constant(a->rise[d]) +
           times_width(c, &a->rise_for, d) * frame_acceleration(c, &a->frame, d, towards, shift);
}

/* Gravity, with the inertial forces that do not depend on the flow. */
INLINE real face_acceleration(Cell c, const ForceArgs *a, int d, int side) {
    if (!a->level.frame.rotates)
        return constant(a->gravity[d]);
    return constant(a->gravity[d]) + frame_acceleration(c, &a->level.frame, d, d, R(side - 0.5));
}

/* 1 where the liquid lies below, -1 where it lies above, and fading to 0 on an upright interface:
 * twice the cosine of the slope, clamped. Only what no level surface could explain of the
 * differences counts as slope, so a level one gives 1 beside any solid. */
INLINE real facing(Cell c, const real rise[DIM], const real difference[DIM], real roughness) {
    real steepest = R(0), upright = R(0), fall = R(0), sideways = R(0);
    EACH_AXIS(d) {
        const real up = rise[d] * inverse_width(c, d);
        steepest = maximum(steepest, magnitude(rise[d]));
        upright += square(up);
        fall -= up * inverse_width(c, d) * difference[d];
    }
    EACH_AXIS(d) {
        const real most = pick(fall > R(0), R(-2), R(2)) * rise[d] / steepest;
        const real level = clamp(difference[d], minimum(most, R(0)), positive(most));
        sideways += square(inverse_width(c, d) * (difference[d] - level));
    }
    sideways += R(LEAST_SLOPE * LEAST_SLOPE) * roughness;
    return clamp(R(2) * fall / square_root(square(fall) + upright * sideways + TINY), R(-1), R(1));
}

/* The level plane's height is above the cell's centre, times `facing`, which turns it over. Both
 * are written only where the cell is mixed or a neighbour differs. A solid neighbour counts as the
 * cell itself. */
INLINE void level_cut(Cell c, const LevelArgs *a) {
    real least, most;
    range_around(c, a->fraction, &least, &most);
    if (!any(matters(most - least) | is_mixed(at(c, a->fraction))))
        return;
    const real own = clamp_unit(at(c, a->fraction));
    real difference[DIM], rise[DIM], roughness = R(0), fall = R(0);
    EACH_AXIS(d) {
        real jump[2];
        EACH_SIDE(side) {
            const real other = clamp_unit(near(c, a->fraction, d, 2 * side - 1));
            jump[side] = unless_closed(c, d, side, other - own);
        }
        difference[d] = jump[1] - jump[0];
        roughness += square(inverse_width(c, d)) * square(jump[1] + jump[0]);
        rise[d] = rise_at(c, a, d, -1, R(0));
        fall += magnitude(rise[d]);
    }
    /* In a rotating tank the level differs from cell to cell. */
    EACH_AXIS(d)
        rise[d] = a->frame.rotates ? (rise[d] + (d == 0 ? TINY : R(0))) / (fall + TINY) : rise[d];
    const real turn = facing(c, rise, difference, roughness);
    put(c, a->facing, turn);
    put(c, a->height, turn * plane_offset(rise, own) * (a->frame.rotates ? fall : R(1)));
}

/* Transport leaves traces of liquid in the gas, which it then cannot move. They weigh nothing, or
 * they would stir the gas for ever. */
INLINE real trace_at(Cell c, const ForceArgs *a, int d, int steps) {
    if (!a->drops_traces)
        return R(0);
    const real own = near(c, a->fraction, d, steps);
    return pick(own > R(0), positive(minimum(own, R(2 * HEAVIEST_TRACE) - own)), R(0));
}

/* The height of the plane in a face's low (k = 0) or high cell, above that face. */
INLINE real plane_height(Cell c, const ForceArgs *a, int d, int side, int k) {
    const real centre = R(k - 0.5) * rise_at(c, &a->level, d, d, R(side - 0.5));
    return magnitude(near(c, a->level.facing, d, side - 1 + k)) * centre +
           near(c, a->level.height, d, side - 1 + k);
}

INLINE real correction_between_planes(Cell c, const ForceArgs *a, int d, int side) {
    const real trace[2] = {trace_at(c, a, d, side - 1), trace_at(c, a, d, side)};
    const real unfelt = R(-0.5) * constant(c.model->density_jump) * (trace[0] + trace[1]) *
                        face_acceleration(c, a, d, side);
    const real fraction[2] = {clamp_unit(near(c, a->fraction, d, side - 1) - trace[0]),
                              clamp_unit(near(c, a->fraction, d, side) - trace[1])};
    const real jump = unless_closed(c, d, side, fraction[1] - fraction[0]);
    /* Along a flat surface there is no jump, but a gradient by one. */
    const mask counts = matters(jump) | (is_mixed(fraction[0]) & is_mixed(fraction[1]));
    if (!any(counts))
        return unfelt;
    const real least = positive(magnitude(jump) - R(1 - WHOLE_JUMP));
    real sum = R(0), total = R(0);
    EACH_SIDE(k) {
        const real weight = fraction[k] * (R(1) - fraction[k]) + least;
        sum += weight * plane_height(c, a, d, side, k);
        total += weight;
    }
    const real force =
        constant(a->level.head) * over_distance(c, &a->inverse_spacing, d, side) * jump;
    return unfelt + pick(counts, force * (sum / total), R(0));
}

/* Beside a level surface on a grid line, what either cell gains lies on that surface, and lifts it.
 */
INLINE real weight_correction(Cell c, const ForceArgs *a, int d, int side) {
    const real value = correction_between_planes(c, a, d, side);
    if (!IN_TRANSPOSE)
        return value;
    const real fraction[2] = {near(c, a->fraction, d, side - 1), near(c, a->fraction, d, side)};
    const mask are_pure = is_nearly_pure(fraction[0]) & is_nearly_pure(fraction[1]);
    const real jump = pure_part(fraction[1]) - pure_part(fraction[0]);
    real change = R(0), touching = R(0), tilt = R(0);
    EACH_SIDE(k) {
        const mask counts = is_beside_line(c, a->fraction, c.i + (side - 1 + k) * stride(c, d));
        const real turn = pick(counts, near(c, a->level.facing, d, side - 1 + k), R(0));
        const real height = pick(counts, plane_height(c, a, d, side, k), R(0));
        change += frozen(R(2 * k - 1) * height + jump * turn) * fraction[k];
        touching += magnitude(turn);
        tilt += magnitude(jump * height);
    }
    if (on_boundary(c, d, side))
        touching = pick(end_lanes(c, d, side), R(0), touching);
    const real force =
        frozen(constant(a->level.head) * over_distance(c, &a->inverse_spacing, d, side));
    const mask on_line = are_pure & (touching > R(0)) & (tilt < R(LEAST_SLOPE));
    return with_slope_of(value, pick(on_line, force * unless_closed(c, d, side, change), value));
}

#endif
