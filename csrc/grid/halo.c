/* Fills ghost cells, an axis at a time. Each axis includes the ghost cells of the axes before it,
 * which fills the corners. Another process is one more kind of side. */
#include "grid.h"

HaloRules halo_rules(HaloKind kind) {
    HaloRules rules;
    for (int d = 0; d < 3; d++)
        rules.side[d][0] = rules.side[d][1] = (HaloRule){.kind = kind};
    return rules;
}

double halo_factor(const HaloRule *rule) {
    return rule->kind == HALO_ODD ? rule->slip.wide - 1 : 1;
}

size_t halo_buffer_part(const Domain *domain) {
    const Block *block = &domain->layout.block;
    const Index rows = block->cells[1] + 2 * (Index)domain->grid.halo, planes = block->cells[2] + 1;
    Index values = rows * planes;
    if (block->stride[1] * planes > values)
        values = block->stride[1] * planes;
    if (domain->grid.dimensions == 3 && block->stride[2] > values)
        values = block->stride[2];
    return (size_t)(values * domain->grid.halo * domain->precision);
}

void allocate_halo_buffers(Domain *domain) {
    if (domain->halo_buffer)
        return;
    const size_t bytes = 4 * halo_buffer_part(domain);
    domain->halo_buffer = domain_allocate(domain, bytes);
    domain->host_halo_buffer =
        domain->backend->host_memory ? domain->halo_buffer : domain_allocate_host(domain, bytes);
}

size_t box_bytes(const Domain *domain, Box box) {
    Index values = 1;
    for (int d = 0; d < 3; d++)
        values *= box.high[d] - box.low[d];
    return (size_t)(values * domain->precision);
}

void pack_box(Domain *domain, const Layout *layout, void *field, Box box, void *buffer,
              bool to_buffer) {
    const Index row = box.high[0] - box.low[0], plane = row * (box.high[1] - box.low[1]);
    domain_launch(domain, KERNEL_pack, layout, box)->pack = (PackArgs){
        .field = field,
        .buffer = buffer,
        .origin = -(box.low[0] + box.low[1] * row + box.low[2] * plane),
        .stride_y = row,
        .stride_z = plane,
        .to_buffer = to_buffer,
    };
}

void read_box(Domain *domain, void *field, Box box, void *to) {
    pack_box(domain, &domain->layout, field, box, domain->halo_buffer, true);
    domain_download(domain, to, domain->halo_buffer, box_bytes(domain, box));
}

/* The first layer of an axis. Later axes reach one further, to the last face. */
static Box first_layer(const Domain *domain, const Layout *layout, int axis, int width,
                       bool split) {
    Box box = cells_of(layout);
    for (int d = 0; d < domain->grid.dimensions; d++) {
        box.low[d] = d < axis ? -width : 0;
        box.high[d] += d < axis ? width : 1;
    }
    if (split) {
        box.low[0] = 0;
        box.high[0] = layout->block.stride[1];
    }
    box.high[axis] = 1;
    return box;
}

static Box layers(const Layout *layout, Box box, int axis, Index first, int width, bool split) {
    if (split && axis == 0)
        first = (first & 1) * layout->block.odd_start + (first >> 1);
    box.low[axis] = first;
    box.high[axis] = first + width;
    return box;
}

static void exchange(Domain *domain, const Layout *layout, void *field, int axis, int width,
                     bool split) {
    const Box layer = first_layer(domain, layout, axis, width, split);
    const Index cells = layout->block.cells[axis];
    const Index sent[2] = {0, cells - width}, received[2] = {-width, cells};
    const size_t bytes = box_bytes(domain, layer) * (size_t)width;
    char *buffer = domain->halo_buffer, *host = domain->host_halo_buffer;
    for (int side = 0; side < 2; side++) {
        if (!domain->model.side[axis][side].joined)
            continue;
        pack_box(domain, layout, field, layers(layout, layer, axis, sent[side], width, split),
                 buffer + side * bytes, true);
        domain->messages++;
        domain->message_bytes += (int64_t)bytes;
    }
    domain_download(domain, host, buffer, 2 * bytes);
    if (domain->status == STATUS_OK &&
        !domain->comm.exchange(domain->comm.context, axis, host, bytes))
        domain_fail(domain, STATUS_MPI, "a halo exchange failed");
    domain_upload(domain, buffer + 2 * bytes, host + 2 * bytes, 2 * bytes);
    for (int side = 0; side < 2; side++)
        if (domain->model.side[axis][side].joined)
            pack_box(domain, layout, field,
                     layers(layout, layer, axis, received[side], width, split),
                     buffer + (2 + side) * bytes, false);
}

static bool is_mirror(const HaloRule *rule) {
    return rule->kind == HALO_EVEN || rule->kind == HALO_ODD;
}

static Box row_starts(Box rows) {
    rows.low[0] = 0;
    rows.high[0] = 1;
    return rows;
}

/* Fills the first axes close behind the launch before, and returns how many. The CPU does so while
 * the rows are in cache, and a GPU within that launch. */
static int fill_from_rows(Domain *domain, const Layout *layout, void *field, const HaloRules *rules,
                          int width) {
    GhostArgs args = {.field = field, .width = width, .wraps = is_periodic(domain, 0)};
    for (int d = 0; d < domain->grid.dimensions; d++) {
        const HaloRule *rule = rules->side[d];
        const bool wraps = is_periodic(domain, d);
        if (!is_mirror(&rule[0]) || !is_mirror(&rule[1]) || is_shared(layout, d) ||
            (wraps && d > 0) || layout->block.cells[d] < width)
            break;
        for (int side = 0; side < 2; side++) {
            const bool is_odd = !wraps && rule[side].kind == HALO_ODD;
            args.side[d][side] = (Reflection){is_odd ? rule[side].shift : number(0),
                                              number(is_odd ? halo_factor(&rule[side]) : 1)};
        }
        args.axes++;
    }
    const bool by_rows = domain->backend->host_memory;
    const Box box = by_rows ? row_starts(cells_of(layout)) : cells_of(layout);
    if (args.axes > 0)
        domain_follow(domain, by_rows ? KERNEL_row_ghosts : KERNEL_cell_ghosts, layout, box, 0)
            ->ghost = args;
    return args.axes;
}

static void fill_axis(Domain *domain, const Layout *layout, int d, HaloArgs args) {
    args.cells = layout->block.cells[d];
    args.stride = layout->block.stride[d];
    const Box box = first_layer(domain, layout, d, args.width, args.split);
    if (d == 0 && args.split)
        domain_follow(domain, KERNEL_halo_x, layout, box, SPLIT_LAG)->halo = args;
    else
        domain_launch(domain, d == 0 ? KERNEL_halo_x : KERNEL_halo_across, layout, box)->halo =
            args;
}

static void fill(Domain *domain, const Layout *layout, void *field, const HaloRules *rules,
                 int width, bool split) {
    const int filled =
        split || domain->tape ? 0 : fill_from_rows(domain, layout, field, rules, width);
    for (int d = filled; d < domain->grid.dimensions; d++) {
        HaloArgs args = {
            field, {rules->side[d][0], rules->side[d][1]}, .width = width, .split = split};
        if (is_shared(layout, d)) {
            exchange(domain, layout, field, d, width, split);
            for (int side = 0; side < 2; side++)
                if (domain->model.side[d][side].joined)
                    args.rule[side].kind = HALO_KEEP;
        } else if (is_periodic(domain, d)) {
            args.rule[0].kind = args.rule[1].kind = HALO_WRAP;
        }
        if (args.rule[0].kind != HALO_KEEP || args.rule[1].kind != HALO_KEEP)
            fill_axis(domain, layout, d, args);
    }
}

void wrap_split_rows(Domain *domain, const Layout *layout, void *field, Box rows) {
    const HaloRule wrap = {.kind = HALO_WRAP};
    domain_follow(domain, KERNEL_halo_x, layout, row_starts(rows), 0)->halo =
        (HaloArgs){field, {wrap, wrap}, layout->block.cells[0], 1, 1, true};
}

void fill_halo(Domain *domain, const Layout *layout, void *field, HaloRules rules, int width) {
    fill(domain, layout, field, &rules, width, false);
}

void fill_split_halo(Domain *domain, const Layout *layout, void *field, HaloKind kind) {
    if (kind == HALO_KEEP && !layout->has_joins)
        return;
    const HaloRules rules = halo_rules(kind);
    fill(domain, layout, field, &rules, 1, true);
}

void clear_split_halos(Domain *domain, ClearArgs fields) {
    const Layout *layout = &domain->layout;
    const HaloRule zero = {.kind = HALO_ZERO};
    if (!domain->backend->host_memory) {
        domain_launch(domain, KERNEL_clear_halos, layout, pairs_of(layout))->clear = fields;
        return;
    }
    for (int k = 0; k < 3; k++)
        for (int d = 0; d < domain->grid.dimensions; d++)
            fill_axis(domain, layout, d,
                      (HaloArgs){fields.field[k], {zero, zero}, .width = 1, .split = true});
}
