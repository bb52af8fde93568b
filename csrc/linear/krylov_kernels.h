/* Conjugate gradients, on split rows. `work` holds the preconditioned residual, and then the
 * operator's product. */
#ifndef NN4PDES_LINEAR_KRYLOV_KERNELS_H
#define NN4PDES_LINEAR_KRYLOV_KERNELS_H

#include "grid/metric_kernels.h"
#include "multigrid_kernels.h"

/* A cell with less liquid than this cannot fill in a step. */
#define NEARLY_DRY 0.05

INLINE real step_of(const KrylovArgs *a) {
    return ON_GPU && a->on_device ? constant(a->on_device[0]) : constant(a->step);
}

INLINE real excess_of(const KrylovArgs *a) {
    return ON_GPU && a->on_device ? constant(a->on_device[1]) : constant(a->excess);
}

/* A residual's size for its cell's volume. */
INLINE real size_of(Cell c, int parity, real residual) {
    return magnitude(over_volume_in_pair(c, parity, residual));
}

/* Totals: the product, and on a GPU the largest residual. */
INLINE void krylov_dot(Cell c, const KrylovArgs *a) {
    EACH_SIDE(parity) {
        const Half h = half_row(c, parity);
        add_to_sum(h.cell, at(h.cell, a->residual) * unknown_at(h, a->work));
        if (ON_GPU)
            note_largest(h.cell, 0, size_of(c, parity, at(h.cell, a->residual)));
    }
}

INLINE void krylov_direction(Cell c, const KrylovArgs *a) {
    EACH_SIDE(parity) {
        const Cell half = half_row(c, parity).cell;
        const real previous = a->first ? R(0) : at(half, a->direction);
        put(half, a->direction, multiply_add(step_of(a), previous, at(half, a->work)));
    }
}

INLINE void krylov_apply(Cell c, const KrylovArgs *a) {
    EACH_SIDE(parity) {
        const Half h = half_row(c, parity);
        const real product = apply_operator(h, a->conductance, a->direction);
        add_to_sum(h.cell, product * at(h.cell, a->direction));
        put(h.cell, a->work, product);
    }
}

/* The source of the adjoint equation, which is 0 in a cell that no face conducts to. Making it
 * zeroes the adjoint. Totals: the sum, and the largest magnitude. */
INLINE void adjoint_source(Cell c, const SourceArgs *a) {
    EACH_SIDE(parity) {
        const Half h = half_row(c, parity);
        const real adjoint = (at(h.cell, a->adjoint) - constant(a->mean)) * constant(a->scale);
        const real source = pick(diagonal(h, &a->equation) > R(0), adjoint, R(0));
        add_to_sum(h.cell, source);
        note_largest(h.cell, 0, magnitude(source));
        if (a->equation.source) {
            put(h.cell, a->equation.source, source);
            put(h.cell, a->adjoint, R(0));
        }
    }
}

/* out = first_weight first + second, in the cells alone. The second may be NULL. */
INLINE void add_split(Cell c, const CombineArgs *a) {
    EACH_SIDE(parity) {
        const Cell half = half_row(c, parity).cell;
        const real before = a->second ? at(half, a->second) : R(0);
        put(half, a->out, multiply_add(constant(a->first_weight), at(half, a->first), before));
    }
}

INLINE mask is_wet(Cell c, const void *fraction, int parity) {
    const Index i = c.i + c.x;
    return every_other(load(fraction, i), load(fraction, i + LANES), parity) > R(NEARLY_DRY);
}

/* Totals: the residual's sum, and its largest for a cell's volume, in all cells and in wet ones.
 * The direction is 0 in solid. */
INLINE void krylov_advance(Cell c, const KrylovArgs *a) {
    EACH_SIDE(parity) {
        const Cell half = half_row(c, parity).cell;
        const real step = step_of(a), previous = a->first ? R(0) : at(half, a->solution);
        put(half, a->solution, multiply_add(step, at(half, a->direction), previous));
        real residual = multiply_add(-step, at(half, a->work), at(half, a->residual));
        residual -= pick(at(half, a->direction) != R(0), excess_of(a), R(0));
        put(half, a->residual, residual);
        add_to_sum(half, residual);
        const real size = size_of(c, parity, residual);
        note_largest(half, 0, size);
        if (a->fraction)
            note_largest(half, 1, pick(is_wet(c, a->fraction, parity), size, R(0)));
    }
}

#endif
