/* A halo exchange after each pass would end the pipeline that keeps rows in cache. So all passes
 * first run on the rows that need no halo, which are fewer for each, and then on the rest, with
 * the exchanges. Every cell gets the inputs that it would have had in plain order. */
#include "passes.h"

/* The ends of a periodic row are joined within the pipeline. */
static bool wraps_rows(const Domain *domain, const Layout *layout) {
    return layout->has_joins && is_periodic(domain, 0) && !is_shared(layout, 0) &&
           domain->backend->host_memory;
}

static bool is_joined(const Domain *domain, const Layout *layout, int axis, int side) {
    if (axis == 0 && wraps_rows(domain, layout))
        return false;
    return is_shared(layout, axis) ? domain->model.side[axis][side].joined
                                   : is_periodic(domain, axis);
}

static bool has_joined_side(const Domain *domain, const Layout *layout) {
    for (int d = 0; layout->has_joins && d < domain->grid.dimensions; d++)
        if (is_joined(domain, layout, d, 0) || is_joined(domain, layout, d, 1))
            return true;
    return false;
}

static bool is_empty(Box box) { return box.high[1] <= box.low[1] || box.high[2] <= box.low[2]; }

/* The rows at least `depth` from any joined side. A GPU, which has no pipeline, is spared the extra
 * launches. */
static Box inner_rows(const Domain *domain, const Layout *layout, Box box, int depth) {
    const Box none = {{0, 0, 0}, {box.high[0], 0, 0}};
    for (int d = 0; depth > 0 && d < domain->grid.dimensions; d++) {
        const bool low = is_joined(domain, layout, d, 0), high = is_joined(domain, layout, d, 1);
        if ((low || high) && (d == 0 || !domain->backend->host_memory))
            return none;
        box.low[d] += low ? depth : 0;
        box.high[d] -= high ? depth : 0;
    }
    return is_empty(box) ? none : box;
}

static void set_args(KernelArgs *args, const Pass *pass) {
    if (pass->transfer)
        args->transfer = *pass->transfer;
    else
        args->sweep = pass->sweep;
}

static void launch_around(Domain *domain, const Layout *layout, Box box, Box inner,
                          const Pass *pass) {
    for (int d = 2; d > 0; d--) {
        Box sides[2] = {box, box};
        sides[0].high[d] = box.low[d] = inner.low[d];
        sides[1].low[d] = box.high[d] = inner.high[d];
        for (int side = 0; side < 2; side++)
            if (!is_empty(sides[side]))
                set_args(domain_launch(domain, pass->kernel, layout, sides[side]), pass);
    }
}

void run_passes(Domain *domain, const Layout *layout, void *field, Box box, const Pass *passes,
                int count) {
    const bool has_rim = has_joined_side(domain, layout), wraps = wraps_rows(domain, layout);
    for (int k = 0, depth = 0; k < count; k++) {
        const Pass *pass = &passes[k];
        depth += pass->reach;
        const Box inner = has_rim ? inner_rows(domain, layout, box, depth) : box;
        if (is_empty(inner))
            break;
        set_args(k ? domain_follow(domain, pass->kernel, layout, inner, pass->reach)
                   : domain_launch(domain, pass->kernel, layout, inner),
                 pass);
        if (wraps && k < count - 1)
            wrap_split_rows(domain, layout, field, inner);
    }
    for (int k = 1, depth = 0; has_rim && k < count; k++) {
        depth += passes[k].reach;
        fill_split_halo(domain, layout, field, HALO_KEEP);
        launch_around(domain, layout, box, inner_rows(domain, layout, box, depth), &passes[k]);
    }
}
