#include <math.h>

#include "linear.h"

/* Moves the solution along `direction`, whose product with the matrix is given. Returns the
 * residual's size. */
static double advance(const Bicgstab *s, double step, const Unknowns *direction,
                      const Unknowns *matvec_direction) {
    s->combine(s->context, s->solution, TERMS({1, s->solution}, {step, direction}));
    s->combine(s->context, s->residual, TERMS({1, s->residual}, {step, matvec_direction}));
    return s->size_of_last(s->context, s->residual);
}

/* Iterates from a residual of this size, and returns the count. The residual rises and falls, so
 * the best solution is kept aside. */
static int iterate(const Bicgstab *s, double size, double target, int most, bool *has_converged) {
    s->combine(s->context, s->shadow, TERMS({1, s->residual}));
    double previous = 0, step = 0, second_step = 0, least = INFINITY;
    int best = 0;
    for (int count = 1;; count++) {
        const double current = s->dot(s->context, s->residual, s->shadow, size);
        const double kept = current / previous * step / second_step;
        s->combine(s->context, s->direction,
                   count == 1 ? TERMS({1, s->residual})
                              : TERMS({1, s->residual}, {kept, s->direction},
                                      {kept * second_step, s->matvec_direction}));
        s->apply(s->context, s->direction, s->matvec_direction);
        step = -current / s->dot(s->context, s->matvec_direction, s->shadow, size);
        *has_converged =
            isnormal(step) && advance(s, step, s->direction, s->matvec_direction) <= target;
        if (*has_converged || !isnormal(step))
            return count;

        s->apply(s->context, s->residual, s->matvec_residual);
        second_step = -s->dot(s->context, s->matvec_residual, s->residual, size) /
                      s->dot(s->context, s->matvec_residual, s->matvec_residual, size);
        if (!isnormal(second_step))
            return count;
        const double left = advance(s, second_step, s->residual, s->matvec_residual);
        *has_converged = left <= target;
        if (left < least && !*has_converged) {
            s->combine(s->context, s->best, TERMS({1, s->solution}));
            least = left;
            best = count;
        }
        if (!(left > target) || count >= best + s->patience || count >= most)
            return count;
        previous = current;
    }
}

int bicgstab_pass(const Bicgstab *s, double size, double target, int most) {
    bool has_converged;
    s->combine(s->context, s->best, TERMS({1, s->solution}));
    const int count = iterate(s, size, target, most, &has_converged);
    if (!has_converged)
        s->combine(s->context, s->solution, TERMS({1, s->best}));
    return count;
}
