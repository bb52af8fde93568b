/* Surface tension exerts no net force on a closed interface, but an estimated curvature does, and
 * a bubble then propels itself. These kernels label the regions, or connected components, of the
 * band, sum each one's net force, and take  lambda . n  from its curvature so that the force
 * vanishes.
 *
 * The force is real in any direction in which a side, an obstacle or a body can push.
 *
 * Near an open side the curvature cannot be told, and a region has there the mean of the
 * rest. (With that of the nearest cells, a drop sucks itself out.) Where an open side cuts a
 * region, the cut closes it.
 *
 * Labelling is union-find by atomic minimum, so its result does not depend on the order. */
#ifndef NN4PDES_TENSION_REGION_KERNELS_H
#define NN4PDES_TENSION_REGION_KERNELS_H

#include "staircase_kernels.h"
#include "wetting_kernels.h"

INLINE bool in_band(const RegionArgs *a, Index i) { return ((const scalar *)a->weight)[i] > 0; }
INLINE bool any_in_band(Cell c, const RegionArgs *a) { return any(at(c, a->weight) > R(0)); }

#define EACH_BAND_LANE(k, c, a)                                                                    \
    for (int k = 0; k < (c).lanes; k++)                                                            \
        if (in_band(a, (c).i + k))

INLINE uint32_t find_root(const RegionArgs *a, Index i) {
    uint32_t *parent = (uint32_t *)a->parent, cell = (uint32_t)i;
    for (uint32_t next = shared_read(parent + cell); next != cell;
         next = shared_read(parent + cell))
        cell = next;
    return cell;
}

INLINE void unite(const RegionArgs *a, Index first, Index second) {
    uint32_t one = find_root(a, first), other = find_root(a, second);
    while (one != other) {
        const uint32_t high = one > other ? one : other, low = one > other ? other : one;
        const uint32_t was = shared_minimum((uint32_t *)a->parent + high, low);
        /* If another thread got there first, what it attached must be joined as well. */
        one = was == high ? low : find_root(a, was);
        other = was == high ? low : find_root(a, low);
    }
    shared_minimum((uint32_t *)a->parent + first, one);
}

INLINE void region_seed(Cell c, const RegionArgs *a) {
    if (any_in_band(c, a))
        EACH_BAND_LANE(k, c, a)
            ((uint32_t *)a->parent)[c.i + k] = (uint32_t)(c.i + k);
}

INLINE void region_join(Cell c, const RegionArgs *a) {
    if (!any_in_band(c, a))
        return;
    EACH_BAND_LANE(k, c, a) {
        EACH_AXIS(d) {
            const Index below = c.i + k - stride(c, d);
            if (position(c, d) + (d == 0 ? k : 0) > 0 && in_band(a, below))
                unite(a, c.i + k, below);
        }
    }
}

/* Each root takes a row of the table. */
INLINE void region_number(Cell c, const RegionArgs *a) {
    if (!any_in_band(c, a))
        return;
    EACH_BAND_LANE(k, c, a) {
        if (((const uint32_t *)a->parent)[c.i + k] != (uint32_t)(c.i + k))
            continue;
        const int64_t number = shared_add(a->count, 1);
        ((uint32_t *)a->number)[c.i + k] = (uint32_t)number;
        for (int entry = 0; number < a->capacity && entry < REGION_SUMS; entry++)
            a->sums[number * REGION_SUMS + entry] = 0;
    }
}

/* A cell's share of the change in the indicator across its two d-faces: what its curvature is
 * multiplied by in the net force. */
INLINE real force_share(Cell c, const RegionArgs *a, int d) {
    const real own = at(c, a->fraction);
    real share = R(0);
    EACH_SIDE(side) {
        const real other = masked_neighbour(c, a->fraction, c.i, d, side);
        const real jump = R(2 * side - 1) * (indicator(other) - indicator(own));
        share += through_aperture(c, d, side, jump) * band_weight(c, own) /
                 (band_weight(c, own) + band_weight(c, other));
        if (is_open(c, d, side))
            share -= pick(open_lanes(c, d, side),
                          R(2 * side - 1) * jump_from_far_field(c, own, d, side), R(0));
    }
    return times_volume(c, share) * inverse_width(c, d);
}

/* 1 where a side can push on the region along d, so that a net force is real. */
INLINE real is_held(Cell c, int d) {
    real held = R(0);
    EACH_SIDE(side) {
        if (on_boundary(c, d, side))
            held = pick(shut_lanes(c, d, side), R(1), held);
    }
    return held;
}

/* The part of the curvature that is the pull of wetting walls, whose net force is real too. */
INLINE real pull_of_walls(Cell c, const RegionArgs *a) {
    real pull = R(0);
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            if (on_boundary(c, d, side))
                pull -= pick(end_lanes(c, d, side),
                             per_volume(c, d, side, side_cosine(c, a->fraction, d, side)) *
                                 inverse_width(c, d),
                             R(0));
        }
    }
    return pull;
}

INLINE void add_to_region(const RegionArgs *a, Index region, int64_t sums[REGION_SUMS]) {
    UNROLL_ALL for (int entry = 0; entry < REGION_SUMS; entry++) {
        if (sums[entry] != 0)
            shared_add(a->sums + region * REGION_SUMS + entry, sums[entry]);
        sums[entry] = 0;
    }
}

/* Adds the terms of each cell of the band to its region's sums, and writes its label. */
INLINE void add_to_regions(Cell c, const RegionArgs *a, Fixed *label,
                           const real term[REGION_SUMS]) {
    int64_t sums[REGION_SUMS] = {0};
    Index region = 0, previous = -2;
    EACH_BAND_LANE(k, c, a) {
        if (k != previous + 1) {
            add_to_region(a, region, sums);
            region = ((const uint32_t *)a->number)[find_root(a, c.i + k)];
        }
        previous = k;
        ((scalar *)label)[c.i + k] = (scalar)(a->first_label + region + 1);
        UNROLL_ALL for (int entry = 0; entry < REGION_SUMS; entry++)
            sums[entry] += (int64_t)(lane(term[entry], k) * a->scale);
    }
    add_to_region(a, region, sums);
}

/* Adds up each region's sums, and writes each cell's label: 0 outside the band. */
INLINE void region_sum(Cell c, const RegionArgs *a) {
    put(c, a->label, R(0));
    if (!any_in_band(c, a))
        return;
    real normal[DIM], rise[DIM], contact[DIM] = {R(0)}, term[REGION_SUMS] = {R(0)};
    const real curvature = at(c, a->curvature) - pull_of_walls(c, a);
    const real counted = R(1 / a->scale);
    if (has_obstacle(c))
        contact_normal(c, contact);
    const mask on_body = times_open(c, R(1)) < R(1);
    if (any(on_body)) {
        wall_normal(c, rise, normal);
        EACH_AXIS(d)
            contact[d] = pick(on_body, normal[d], contact[d]);
    }
    masked_normal(c, a->fraction, normal);
    const mask reliable = is_clear_of_open_faces(c, &a->reliable);
    const real weight = band_weight(c, at(c, a->fraction));
    EACH_AXIS(d) {
        const real whole = force_share(c, a, d), share = pick(reliable, whole, R(0));
        term[REGION_FORCE + d] = share * curvature;
        term[REGION_FIXED + d] = counted * is_held(c, d);
        term[REGION_UNRELIABLE_SHARE + d] = a->has_open_side ? whole - share : R(0);
        term[REGION_AREA + d] = has_obstacle(c) || has_bodies(c) ? whole : R(0);
        EACH_AXIS(e) {
            term[REGION_MATRIX + 3 * d + e] = share * normal[e];
            term[REGION_CONTACT + 3 * d + e] = weight * contact[d] * contact[e];
        }
    }
    term[REGION_ON_BODY] = pick(on_body, counted, R(0));
    term[REGION_WEIGHT] = a->has_open_side ? pick(reliable, times_volume(c, weight), R(0)) : R(0);
    term[REGION_CURVATURE] = term[REGION_WEIGHT] * at(c, a->curvature);
    add_to_regions(c, a, a->label, term);
}

/* The row of the tables that a lane's region has; negative outside the band. */
INLINE Index region_of(Cell c, const RegionArgs *a, const Fixed *label, int k) {
    return (Index)((const scalar *)label)[c.i + k] - 1 - a->first_label;
}

INLINE real of_regions(Cell c, const RegionArgs *a, const Fixed *label, const double *table,
                       int width) {
    real value = R(0);
    for (int k = 0; k < c.lanes; k++)
        if (region_of(c, a, label, k) >= 0)
            set_lane(&value, k, (scalar)table[width * region_of(c, a, label, k)]);
    return value;
}

INLINE real correction_of_region(Cell c, const RegionArgs *a, const Fixed *label, int entry) {
    return of_regions(c, a, label, a->correction + entry, REGION_VALUES);
}

INLINE void region_correct(Cell c, const RegionArgs *a) {
    if (!any_in_band(c, a))
        return;
    real normal[DIM], curvature = at(c, a->curvature);
    masked_normal(c, a->fraction, normal);
    EACH_AXIS(d)
        curvature -= correction_of_region(c, a, a->label, d) * normal[d];
    if (a->has_open_side)
        curvature = pick(is_clear_of_open_faces(c, &a->reliable), curvature,
                         correction_of_region(c, a, a->label, REGION_MEAN));
    put(c, a->curvature, curvature);
}

/* The transposes of the two functions that use the tables (tape/transpose_kernels.h). */

INLINE real add_to_regions_transpose(Cell c, const RegionArgs *a, const Fixed *label, int entry) {
    return of_regions(c, a, label, a->sum_adjoints + entry, REGION_SUMS);
}

/* Only one thread may run this. */
INLINE void correction_of_region_transpose(Cell c, const RegionArgs *a, const Fixed *label,
                                           int entry, real adjoint) {
    for (int k = 0; k < c.lanes; k++)
        if (region_of(c, a, label, k) >= 0)
            a->correction_adjoints[REGION_VALUES * region_of(c, a, label, k) + entry] +=
                lane(adjoint, k);
}

#endif
