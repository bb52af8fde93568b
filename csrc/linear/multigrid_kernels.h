/* The multigrid's kernels for sum over faces of T (x - x_neighbour) = b: red-black Gauss-Seidel
 * sweeps, restriction and prolongation. Rows are split (see Block), and a launch covers half a row:
 * its x counts pairs of cells. */
#ifndef NN4PDES_LINEAR_MULTIGRID_KERNELS_H
#define NN4PDES_LINEAR_MULTIGRID_KERNELS_H

#include "grid/cell_kernels.h"

/* A thin sheet of liquid leaves a coarse face at least this share of its conductance. The coarse
 * correction jumps beside the sheet and not at it, and overshoots if the face is as weak as the
 * sheet. */
#define WEAKEST_FACE 0.2

/* The even or the odd cells of the pairs. `left` is the index of their neighbours at x - 1, and
 * left + 1 of those at x + 1. */
typedef struct {
    Cell cell;
    Index left;
    int parity;
} Half;

INLINE Half half_row(Cell c, int parity) {
    const Index odd_start = c.block->odd_start;
    Half half = {c, c.i + (1 - parity) * (odd_start - 1), parity};
    half.cell.i += parity * odd_start;
    const Index remaining = (c.block->cells[0] + 1 - parity) / 2 - c.x;
    half.cell.lanes = !c.is_inner && remaining < c.lanes ? (int)remaining : c.lanes;
    return half;
}

/* Which half of a row has a colour. Colours are those of the whole grid. */
INLINE int colour_parity(Cell c, int colour) {
    const Index offset = c.block->offset[0] + c.block->offset[1] + c.block->offset[2];
    return (int)((colour + c.y + c.z + offset) & 1);
}

INLINE Index across_face(Half h, int d, int side) {
    return d == 0 ? h.left + side : h.cell.i + (2 * side - 1) * stride(h.cell, d);
}

/* The cell's place in a staged tile, or that of one some steps away. Its rows are split in half. */
INLINE Index in_tile(Half h, int d, Index steps) {
    const Rows *tile = h.cell.staged;
    const Index x = 2 * h.cell.x + h.parity + (d == 0) * steps;
    return tile->i + (x & 1) * (tile->row / 2) + (x >> 1) +
           (h.cell.y + (d == 1) * steps) * tile->row + (h.cell.z + (d == 2) * steps) * tile->plane;
}

INLINE real unknown_at(Half h, const void *field) {
    return h.cell.staged ? load(h.cell.staged->field, in_tile(h, 0, 0)) : at(h.cell, field);
}

INLINE real unknown_across(Half h, const void *field, int d, int side) {
    return h.cell.staged ? load(h.cell.staged->field, in_tile(h, d, 2 * side - 1))
                         : load(field, across_face(h, d, side));
}

INLINE void put_unknown(Half h, void *field, real value) {
    if (h.cell.staged)
        store_first((void *)h.cell.staged->field, in_tile(h, 0, 0), h.cell.lanes, value);
    else
        put(h.cell, field, value);
}

INLINE real face_conductance(Half h, const void *const conductance[3], int d, int side) {
    return load(conductance[d], side ? across_face(h, d, 1) : h.cell.i);
}

INLINE real diagonal(Half h, const SweepArgs *a) {
    const void *const *conductance = a->conductance;
    real sum = face_conductance(h, conductance, 0, 0) + face_conductance(h, conductance, 0, 1);
    UNROLL for (int d = 1; d < DIM; d++) {
        sum += face_conductance(h, conductance, d, 0) + face_conductance(h, conductance, d, 1);
    }
    return a->mass ? sum + at(h.cell, a->mass) : sum;
}

/* A cell that no face conducts to stays 0. */
INLINE real over_diagonal(real value, real diagonal) {
    return pick(diagonal > R(0), value / diagonal, R(0));
}

/* The operator is taken as differences, so that a large uniform part costs no accuracy. */
INLINE real apply_operator(Half h, const void *const conductance[3], const void *field) {
    const real own = unknown_at(h, field);
    real sum = R(0);
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            sum = multiply_add(face_conductance(h, conductance, d, side),
                               own - unknown_across(h, field, d, side), sum);
        }
    }
    return sum;
}

/* The red sweep from a zero solution. */
INLINE void first_sweep(Cell c, const SweepArgs *a) {
    const Half h = half_row(c, colour_parity(c, 0));
    put_unknown(h, a->solution, over_diagonal(at(h.cell, a->source), diagonal(h, a)));
    if (a->both_colours)
        put_unknown(half_row(c, colour_parity(c, 1)), a->solution, R(0));
}

INLINE void sweep(Cell c, const SweepArgs *a) {
    const Half h = half_row(c, colour_parity(c, a->colour));
    real sum = at(h.cell, a->source);
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            sum = multiply_add(face_conductance(h, a->conductance, d, side),
                               unknown_across(h, a->solution, d, side), sum);
        }
    }
    real value = over_diagonal(constant(a->weight) * sum, diagonal(h, a));
    if (a->keeps_rest)
        value = multiply_add(R(1) - constant(a->weight), unknown_at(h, a->solution), value);
    put_unknown(h, a->solution, value);
}

INLINE Index coarse_row(Cell c, const TransferArgs *a) {
    return row_start(&a->coarse_block, a->start[1] + (c.y >> a->shift[1]),
                     a->start[2] + (c.z >> a->shift[2]));
}

INLINE bool is_last_child(Cell c, const TransferArgs *a, int d) {
    return !a->shift[d] || (position(c, d) & 1) || position(c, d) == c.block->cells[d] - 1;
}

INLINE real half_residual(Cell c, const SweepArgs *a, int parity) {
    const Half h = half_row(c, parity);
    real residual = at(h.cell, a->source) - apply_operator(h, a->conductance, a->solution);
    if (a->mass)
        residual -= at(h.cell, a->mass) * unknown_at(h, a->solution);
    return live(h.cell, residual);
}

/* Restriction: the last row of each coarse row sums the residuals of its children. The black sweep
 * has just left none on black cells. */
INLINE void restrict_residual(Cell c, const TransferArgs *a) {
    if (!is_last_child(c, a, 1) || (DIM == 3 && !is_last_child(c, a, 2)))
        return;
    real even = R(0), odd = R(0);
    for (Index z = c.z >> a->shift[2] << a->shift[2]; z <= c.z; z++) {
        for (Index y = c.y >> a->shift[1] << a->shift[1]; y <= c.y; y++) {
            Cell child = c;
            child.y = y;
            child.z = z;
            child.i = row_start(c.block, y, z) + c.x;
            if (a->fine.both_colours || colour_parity(child, 0) == 0)
                even += half_residual(child, &a->fine, 0);
            if (a->fine.both_colours || colour_parity(child, 0) == 1)
                odd += half_residual(child, &a->fine, 1);
        }
    }
    const Block *coarse = &a->coarse_block;
    const Index row = coarse_row(c, a);
    if (a->shift[0]) {
        store_split(coarse, a->coarse, row, a->start[0] + c.x, c.lanes, even + odd);
        return;
    }
    EACH_SIDE(parity) {
        store_first(a->coarse, row + split_position(coarse, a->start[0] + 2 * c.x + parity),
                    half_row(c, parity).cell.lanes, parity ? odd : even);
    }
}

INLINE void prolong_half(Cell c, const TransferArgs *a, int parity) {
    const Block *coarse = &a->coarse_block;
    const Index row = coarse_row(c, a);
    const real parent =
        a->shift[0] ? load_split(coarse, a->coarse, row, a->start[0] + c.x)
                    : load(a->coarse, row + split_position(coarse, a->start[0] + 2 * c.x + parity));
    const Half h = half_row(c, parity);
    put_unknown(h, a->fine.solution, unknown_at(h, a->fine.solution) + parent);
}

/* Black cells need no prolongation, since the black sweep that follows overwrites them. */
INLINE void prolong(Cell c, const TransferArgs *a) {
    prolong_half(c, a, colour_parity(c, 0));
    if (a->fine.both_colours)
        prolong_half(c, a, colour_parity(c, 1));
}

/* The fine conductances under coarse x, in one fine row. Along the axis they are those `further`
 * fine faces on. */
INLINE real pool_row(Cell c, const CoarsenArgs *a, Index row, int axis, int further) {
    const Block *fine = &a->fine_block;
    if (!a->shift[0])
        return load_split(fine, a->fine, row, c.x);
    const real x = R(2) * coordinate(c, 0);
    if (axis == 0)
        return pick(x > R(fine->cells[0]), load(a->fine, row + c.x + split_position(fine, -1)),
                    load(a->fine, row + c.x + split_position(fine, further)));
    return load(a->fine, row + c.x) +
           pick(x + R(1) < R(fine->cells[0]), load(a->fine, row + fine->odd_start + c.x), R(0));
}

/* The fine row under a coarse one, along y or z, or else the last face. */
INLINE Index first_child(Cell c, const CoarsenArgs *a, int d, int further) {
    const Index cells = a->fine_block.cells[d], child = (position(c, d) << a->shift[d]) + further;
    return child < cells ? child : cells;
}

INLINE real pool_face(Cell c, const CoarsenArgs *a, int axis, int further) {
    const Block *fine = &a->fine_block;
    const Index y = first_child(c, a, 1, axis == 1 ? further : 0);
    const Index z = first_child(c, a, 2, axis == 2 ? further : 0);
    const bool two_rows = axis != 1 && a->shift[1] && y + 1 < fine->cells[1];
    const bool two_planes = DIM == 3 && axis != 2 && a->shift[2] && z + 1 < fine->cells[2];
    real sum = R(0);
    UNROLL for (int k = 0; k < 4; k++) {
        if ((k % 2 == 0 || two_rows) && (k / 2 == 0 || two_planes))
            sum += pool_row(c, a, row_start(fine, y + k % 2, z + k / 2), axis, further);
    }
    return sum;
}

INLINE void put_coarse(Cell c, const CoarsenArgs *a, void *field, real value) {
    const Index row = row_start(&a->coarse_block, a->start[1] + c.y, a->start[2] + c.z);
    store_split(&a->coarse_block, field, row, a->start[0] + c.x, c.lanes, value);
}

/* A coarse face conducts as its fine faces together, over the longer distance. A sheet is what the
 * middle of a coarse cell resists more than both of its ends. */
INLINE void coarsen_faces(Cell c, const CoarsenArgs *a, int d) {
    const real sum = pool_face(c, a, d, 0);
    const real face = coordinate(c, d) + R(a->start[d] + a->coarse_block.offset[d]);
    real factor = pick(face == R(a->last_face - 1), constant(a->before_last), constant(a->usual));
    factor = pick(face == R(0), constant(a->first), factor);
    factor = pick(face == R(a->last_face), constant(a->last), factor);
    put_coarse(c, a, a->coarse, factor * sum);
    if (!a->sheet)
        return;
    const real middle = pool_face(c, a, d, 1), ends = minimum(sum, pool_face(c, a, d, 2));
    const mask is_sheet =
        (middle < ends) & (R(2) * coordinate(c, d) < R(a->fine_block.cells[d] - 1));
    real sheet = R(0);
    if (any(is_sheet))
        sheet = pick(is_sheet, R(1) / (middle + TINY) - R(1) / (ends + TINY), R(0));
    put_coarse(c, a, a->sheet, sheet);
}

/* Launched on the coarse faces of one axis, or on the cells; whole rows. */
INLINE void coarsen(Cell c, const CoarsenArgs *a) {
    if (a->axis < 0)
        put_coarse(c, a, a->coarse, pool_face(c, a, -1, 0));
    EACH_AXIS(d) {
        if (d == a->axis)
            coarsen_faces(c, a, d);
    }
}

/* Each face of a coarse cell gets half of its sheet, in series. Otherwise the air on the two sides
 * of a sheet of liquid would be one. */
INLINE void weaken_at_sheets(Cell c, const CoarsenArgs *a) {
    const real own = near_split(c, a->coarse, 0, 0);
    real sheets = near_split(c, a->sheet, 0, 0);
    EACH_AXIS(d) {
        if (d == a->axis)
            sheets += near_split(c, a->sheet, d, -1);
    }
    if (any(sheets > R(0)))
        put_split(c, a->coarse, own * maximum(R(2) / (R(2) + own * sheets), R(WEAKEST_FACE)));
}

#endif
