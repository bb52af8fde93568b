/* The scalars of conjugate gradients, from the totals of its kernels. The host runs this, or else
 * the last thread of each kernel on a GPU does. */
#ifndef NN4PDES_LINEAR_PROGRESS_H
#define NN4PDES_LINEAR_PROGRESS_H

#include <math.h>

#include "backend.h"

/* A healthy solve's residual rises by a few times at most. */
#define MOST_REGROWTH 100
/* A solve is slow from these iterations on. What fewer leave has one sign over the whole liquid,
 * step after step, and makes its volume drift 30 times more. */
enum { SLOW_IF_DRY = 3, SLOW_IF_WET = 5 };

ANYWHERE void set_number(Number *number, double value) {
    number->narrow = (float)value;
    number->wide = value;
}

/* After the product of the residual with its preconditioned self. */
ANYWHERE void note_dot(Progress *p, const KrylovArgs *a, Totals totals) {
    const double product = reproducible(totals.sum);
    set_number(&p->step, a->first ? 0 : product / p->product);
    p->product = product;
    if (!a->first)
        return;
    set_number(&p->excess, 0);
    p->first = totals.largest[0];
    p->target = fmax(a->goal.residual, a->goal.gain * p->first);
    p->residual = p->least = INFINITY;
    p->iterations = 0;
    const double negligible = a->goal.fewest_iterations > 0 ? 0 : a->goal.residual;
    p->is_over = p->is_met = a->goal.gain > 0 && p->first <= negligible;
}

/* After the dot product p . A p of the search direction. */
ANYWHERE void note_matvec(Progress *p, const KrylovArgs *a, Totals totals) {
    const double step = p->product / reproducible(totals.sum);
    /* Rounding has taken over, or the equation has no solution. */
    p->is_stalled = !(step > 0 && step < INFINITY);
    p->is_over = p->is_stalled && !a->first;
    set_number(&p->step, p->is_stalled ? 0 : step);
}

ANYWHERE void note_advance(Progress *p, const KrylovArgs *a, Totals totals) {
    const StopCriteria *goal = &a->goal;
    set_number(&p->excess,
               goal->closed_cells > 0 ? reproducible(totals.sum / goal->closed_cells) : 0);
    const double in_wet = ++p->iterations >= SLOW_IF_WET ? goal->if_wet : p->target;
    p->residual = totals.largest[0];
    p->least = fmin(p->least, p->residual);
    p->is_met = p->residual <= p->target ||
                (a->fraction && p->residual <= goal->if_dry && totals.largest[1] <= in_wet);
    p->is_over = (p->is_met && p->iterations >= goal->fewest_iterations) || p->is_stalled ||
                 p->residual > MOST_REGROWTH * p->least;
}

#endif
