#include <math.h>

#include "grid.h"

double cell_volume(const Domain *domain) {
    const double *spacing = domain->grid.spacing;
    const double depth = domain->model.axisymmetric ? 2 * M_PI * spacing[0] : 1;
    return spacing[0] * spacing[1] * (domain->grid.dimensions == 3 ? spacing[2] : depth);
}

OverSpacing over_spacing(const Domain *domain, double value) {
    OverSpacing own = {0};
    for (int d = 0; d < domain->grid.dimensions; d++)
        own.along[d] = number(domain->is_flat[d] ? 0 : value / domain->grid.spacing[d]);
    return own;
}

TimesSpacing times_spacing(const Domain *domain, double value) {
    TimesSpacing own = {0};
    for (int d = 0; d < domain->grid.dimensions; d++)
        own.along[d] = number(domain->grid.spacing[d] * value);
    return own;
}

TimesSpacing spacing_over(const Domain *domain, double value) {
    TimesSpacing own = {0};
    for (int d = 0; d < domain->grid.dimensions; d++)
        own.along[d] = number(domain->grid.spacing[d] / value);
    return own;
}

TimesSpacing only_along(TimesSpacing value, int axis) {
    TimesSpacing own = {0};
    own.along[axis] = value.along[axis];
    return own;
}

OverSpacing over_aspect(const Domain *domain, double value) {
    OverSpacing own = {0};
    for (int d = 0; d < domain->grid.dimensions; d++)
        own.along[d] = number(value * inverse_aspect(domain, d));
    return own;
}

static bool joins_itself(const Domain *domain, int axis) {
    return is_periodic(domain, axis) && domain->grid.whole[axis] == 1;
}

OverSpacing over_aspect_squared(const Domain *domain, double value) {
    OverSpacing own = {0};
    for (int d = 0; d < domain->grid.dimensions; d++)
        own.along[d] =
            number(joins_itself(domain, d) ? 0 : value * pow(inverse_aspect(domain, d), 2));
    return own;
}

void measure_grid(Domain *domain) {
    const Subdomain *grid = &domain->grid;
    double unit = INFINITY;
    for (int d = 0; d < grid->dimensions; d++)
        unit = domain->is_flat[d] ? unit : fmin(unit, grid->spacing[d]);
    domain->min_spacing = isfinite(unit) ? unit : domain->min_spacing;
    for (int d = 0; d < grid->dimensions; d++) {
        const bool is_flat = domain->is_flat[d];
        const bool has_friction = grid->side[d][0].sticks || grid->side[d][1].sticks;
        domain->model.aspect.along[d] =
            number(is_flat ? 1 : grid->spacing[d] / domain->min_spacing);
        domain->model.inverse_aspect.along[d] =
            number(is_flat && !has_friction ? 0 : domain->min_spacing / grid->spacing[d]);
    }
}

void find_flat_axes(Domain *domain) {
    const Subdomain *grid = &domain->grid;
    for (int d = 0; d < grid->dimensions; d++)
        domain->is_flat[d] =
            grid->whole[d] == 1 && !grid->side[d][0].crossed && !grid->side[d][1].crossed;
    measure_grid(domain);
}
