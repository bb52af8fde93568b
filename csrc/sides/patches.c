/* Sides that differ from face to face, or from step to step. A map holds a value for each face of a
 * side, with a margin, and the kernels read it through side_kernels.h. */
#include <float.h>
#include <math.h>

#include "internal.h"
#include "sides.h"

/* The inlets of a closed tank balance if their net flow is within this share of all they carry. */
#define BALANCED 1e-9

Layout map_layout(const Domain *domain, int axis) {
    Index cells[3] = {1, 1, 1};
    for (int d = 0, k = 0; d < domain->grid.dimensions; d++)
        if (d != axis)
            cells[k++] = domain->grid.cells[d] + 2 * map_margin(domain);
    return make_layout(domain, cells, cells, (Index[3]){0}, 0);
}

/* Where the face of cell (0, 0, 0) is. */
static void *first_face(const Domain *domain, int axis, void *map) {
    const Index row = domain->grid.dimensions == 3 ? map_layout(domain, axis).block.stride[1] : 0;
    return (char *)map + map_margin(domain) * (1 + row) * domain->precision;
}

static void *whole_map(const Domain *domain, int axis, const void *first) {
    return (char *)first - ((char *)first_face(domain, axis, (void *)first) - (char *)first);
}

/* `values` is compact, and may be NULL. */
static void *new_map(Domain *domain, int axis, const void *values) {
    const Layout layout = map_layout(domain, axis);
    const Index *cells = layout.block.cells;
    void *map = NULL;
    domain_fields(domain, &layout, &map, 1);
    for (Index row = 0; map && values && row < cells[1]; row++)
        domain_upload(domain, (char *)map + row * layout.block.stride[1] * domain->precision,
                      (const char *)values + row * cells[0] * domain->precision,
                      (size_t)(cells[0] * domain->precision));
    return map ? first_face(domain, axis, map) : NULL;
}

void solver_map_side(Solver *solver, int axis, int side, const void *open, const void *no_slip) {
    Domain *domain = &solver->domain;
    Side *own = &domain->model.side[axis][side];
    if (own->joined)
        return;
    own->map_row = map_layout(domain, axis).block.stride[1];
    own->open_faces = new_map(domain, axis, open);
    own->no_slip = new_map(domain, axis, no_slip);
    for (int q = 0; q < dimensions(solver); q++)
        own->velocity[q] = new_map(domain, axis, NULL);
    own->gain = new_map(domain, axis, NULL);
    solver->liquid_inflow[axis][side] = new_map(domain, axis, NULL);
}

void solver_map_wetting(Solver *solver, int axis, int side, const void *middle, const void *half) {
    Domain *domain = &solver->domain;
    Side *own = &domain->model.side[axis][side];
    if (own->joined || domain->grid.whole[axis] == 1)
        return;
    own->is_wetting = true;
    own->middle_cosine = new_map(domain, axis, middle);
    own->half_range = new_map(domain, axis, half);
}

void solver_add_patch(Solver *solver, const Patch *given, const void *weights) {
    Domain *domain = &solver->domain;
    Patch **last = &solver->patches;
    while (*last)
        last = &(*last)->next;
    Patch *patch = *last = domain_allocate_host(domain, sizeof *patch);
    if (!patch)
        return;
    *patch = *given;
    patch->next = NULL;
    const bool is_here = !domain->model.side[patch->axis][patch->side].joined;
    patch->weights = weights && is_here ? new_map(domain, patch->axis, weights) : NULL;
    limit_signal_step(solver, fmin(patch->signal[0].longest_step, patch->signal[1].longest_step));
}

static double inward(const Patch *patch) {
    return patch->side ? -patch->sample[patch->axis] : patch->sample[patch->axis];
}

static void require_balance(Solver *solver, double time) {
    double net = 0, all = 0;
    for (const Patch *patch = solver->patches; patch; patch = patch->next) {
        net += patch->area * inward(patch);
        all += fabs(patch->area * inward(patch));
    }
    if (fabs(net) > BALANCED * all + DBL_MIN)
        domain_fail(&solver->domain, STATUS_REFUSED,
                    "at t = %.6g s the inlets bring in %.3g m³/s, which has no way out: make a "
                    "side Open()",
                    time, net);
}

static void sample_patch(Domain *domain, const Patch *patch, double time, Vector value) {
    Vector second;
    signal_value(domain, &patch->signal[0], time, value);
    signal_value(domain, &patch->signal[1], time, second);
    for (int d = 0; d < 3; d++)
        value[d] += second[d];
}

/* A pressure acts over the kick. The faces that it leaves carry the fraction for the next step,
 * whose middle is a lead away. */
static void sample_patches(Solver *solver, KickTime kick_time) {
    Domain *domain = &solver->domain;
    for (Patch *patch = solver->patches; patch; patch = patch->next) {
        sample_patch(domain, patch, kick_time.time + (patch->open ? 0 : kick_time.lead),
                     patch->sample);
        if (patch->open)
            continue;
        Vector before;
        sample_patch(domain, patch, kick_time.time - kick_time.behind, before);
        patch->gain = patch->sample[patch->axis] - before[patch->axis];
    }
    if (solver->is_closed)
        require_balance(solver, kick_time.time + kick_time.lead);
}

static void add_to_map(Domain *domain, const Patch *patch, const void *map, bool is_first,
                       Number factor) {
    const Layout layout = map_layout(domain, patch->axis);
    domain_launch(domain, KERNEL_rasterise_patch, &layout, cells_of(&layout))->patch =
        (PatchArgs){whole_map(domain, patch->axis, map),
                    whole_map(domain, patch->axis, patch->weights), factor, is_first};
}

/* A gradient reaches a patch's velocity through its second signal, which is a constant. */
static Number velocity_of(const Domain *domain, const Patch *patch, int q) {
    return with_derivative_of(load_tracked(domain, &patch->signal[1].amplitude[q]),
                              patch->sample[q]);
}

static void rasterise_patches(Solver *solver) {
    Domain *domain = &solver->domain;
    bool is_begun[3][2] = {{false}};
    for (const Patch *patch = solver->patches; patch; patch = patch->next) {
        const Side *side = &domain->model.side[patch->axis][patch->side];
        if (patch->open || !patch->weights || !side->velocity[0])
            continue;
        const bool is_first = !is_begun[patch->axis][patch->side];
        is_begun[patch->axis][patch->side] = true;
        for (int q = 0; q < dimensions(solver); q++)
            add_to_map(domain, patch, side->velocity[q], is_first, velocity_of(domain, patch, q));
        add_to_map(domain, patch, side->gain, is_first, number(patch->gain));
        add_to_map(domain, patch, solver->liquid_inflow[patch->axis][patch->side], is_first,
                   multiple_of(domain, velocity_of(domain, patch, patch->axis), patch->fraction));
    }
}

void fill_patch_halos(Solver *solver, void *field, int component, int width, bool moving,
                      bool walls_slide) {
    Domain *domain = &solver->domain;
    for (int k = 0; k < 2 * dimensions(solver); k++) {
        if (!domain->model.side[k / 2][k % 2].no_slip)
            continue;
        Box layer = side_layer(domain, k / 2, k % 2);
        for (int d = 0; d < dimensions(solver); d++) {
            layer.low[d] -= d == k / 2 ? 0 : width;
            layer.high[d] += d == k / 2 ? 0 : width;
        }
        domain_launch(domain, KERNEL_patch_halo, &domain->layout, layer)->patch_halo =
            (PatchHaloArgs){field, k / 2, k % 2, component, width, moving, walls_slide};
    }
}

double patch_speed(const Solver *solver) {
    double fastest = 0;
    for (const Patch *patch = solver->patches; patch; patch = patch->next) {
        double speed = 0;
        for (int d = 0; !patch->open && d < dimensions(solver); d++)
            speed += solver->domain.is_flat[d]
                         ? 0
                         : fabs(patch->sample[d]) / spacing_along(&solver->domain.grid, d);
        fastest = fmax(fastest, patch->peak * speed);
    }
    return fastest;
}

/* Near a jump, a patch's samples give way to its means over the times that they stand for. So a
 * valve delivers its exact volume, wherever in a step it opens. */
static void average_patches(Solver *solver, KickTime kick_time) {
    const double now = kick_time.time, from = now - 2 * kick_time.behind,
                 to = now + 2 * kick_time.lead;
    if (!solver->patches || !(next_jump(solver, from, to) < to))
        return;
    for (Patch *patch = solver->patches; patch; patch = patch->next) {
        Vector mean = {0}, before = {0};
        for (const Signal *signal = patch->signal; signal < patch->signal + 2; signal++) {
            if (patch->open) {
                add_signal_mean(solver, signal, now - kick_time.behind, now + kick_time.lead, now,
                                mean);
                continue;
            }
            add_signal_mean(solver, signal, now, to, now + kick_time.lead, mean);
            add_signal_mean(solver, signal, from, now, now - kick_time.behind, before);
        }
        SET_THREE(patch->sample, mean);
        patch->gain = patch->open ? 0 : mean[patch->axis] - before[patch->axis];
    }
}

static void sample(Solver *solver, KickTime kick_time) {
    sample_patches(solver, kick_time);
    average_patches(solver, kick_time);
}

static void apply(Solver *solver) {
    if (!solver->frame && !solver->patches)
        return;
    domain_flush(&solver->domain);
    rasterise_patches(solver);
    fill_far_field(solver);
}

static void place(Solver *solver) {
    fill_far_field(solver);
    exchange_halo(solver, solver->pressure, 1);
}

const Physics sides_physics = {.place = place, .sample = sample, .apply = apply};
