#include <math.h>

#include "linear.h"

/* Moves the solution along `direction`, whose image is given. Returns the residual's size. */
static double advance(const Bicgstab *s, double step, const Unknowns *direction,
                      const Unknowns *image) {
    s->combine(s->context, s->solution, TERMS({1, s->solution}, {step, direction}));
    s->combine(s->context, s->residual, TERMS({1, s->residual}, {step, image}));
    return s->size_of_last(s->context, s->residual);
}

/* From a residual of this size. Returns the number of iterations. The residual rises and falls, so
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
                                      {kept * second_step, s->image}));
        s->apply(s->context, s->direction, s->image);
        step = -current / s->dot(s->context, s->image, s->shadow, size);
        *has_converged = isnormal(step) && advance(s, step, s->direction, s->image) <= target;
        if (*has_converged || !isnormal(step))
            return count;

        s->apply(s->context, s->residual, s->second_image);
        second_step = -s->dot(s->context, s->second_image, s->residual, size) /
                      s->dot(s->context, s->second_image, s->second_image, size);
        if (!isnormal(second_step))
            return count;
        const double left = advance(s, second_step, s->residual, s->second_image);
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
