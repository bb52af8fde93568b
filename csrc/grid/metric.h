/* The grid's metric, for the host: no other code reads a spacing. metric_kernels.h has the
 * formulas' part. It is part of grid.h. */
#ifndef NN4PDES_GRID_METRIC_H
#define NN4PDES_GRID_METRIC_H

/* In metres. */
static inline double spacing_along(const Subdomain *grid, int axis) { return grid->spacing[axis]; }
static inline double length_along(const Subdomain *grid, int axis) {
    return (double)grid->whole[axis] * grid->spacing[axis];
}
/* The smallest spacing over an axis's own; 0 if nothing acts across it. */
static inline double inverse_aspect(const Domain *domain, int axis) {
    return domain->model.inverse_aspect.along[axis].wide;
}
/* Each spacing over the smallest. */
static inline TimesSpacing aspects(const Domain *domain) { return domain->model.aspect; }
/* In m^3, or m^2 on a planar grid. On an axisymmetric one it is that at a radius of one cell. */
double cell_volume(const Domain *domain);

/* A value over or times the spacing of each axis, for the kernels. over_spacing is 0 on a flat
 * axis. */
OverSpacing over_spacing(const Domain *domain, double value);
TimesSpacing times_spacing(const Domain *domain, double value);
TimesSpacing spacing_over(const Domain *domain, double value);
/* Keeps the value on one axis, and is 0 on the others. */
TimesSpacing only_along(TimesSpacing value, int axis);
/* A value times the inverse aspect, and times its square. The second is 0 on an axis whose one cell
 * is its own neighbour. */
OverSpacing over_aspect(const Domain *domain, double value);
OverSpacing over_aspect_squared(const Domain *domain, double value);

/* Finds the smallest spacing and the aspects. */
void measure_grid(Domain *domain);
/* Finds the flat axes, and measures the grid again. A flat axis is a slab's depth: its spacing
 * counts only in the friction of its walls. */
void find_flat_axes(Domain *domain);

#endif
