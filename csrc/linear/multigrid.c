/* The multigrid's levels, their coarse operators, and its V-cycle. */
#include <math.h>

#include "linear.h"
#include "passes.h"

/* A level this small is cheaper to repeat on every process than to share. */
enum { GATHERED_CELLS = 8192 };
/* Two red-black pairs each way, and a transfer. One pair, three, and a W-cycle all take longer. */
enum { PASSES = 5 };
/* Levels with wider cells than this gain nothing from looking for thin sheets. */
enum { WIDEST_WITH_SHEETS = 16 };
/* The first black sweep, and its counterpart on the way up, are over-relaxed by this. That saves a
 * tenth of the iterations, in 2D and 3D; in any other sweep it saves none. */
#define OVER_RELAXATION 1.3

static Index count_cells(const Index cells[3]) { return cells[0] * cells[1] * cells[2]; }

static void choose_axes(const Domain *domain, const Level *level, int shift[3]) {
    double length[3], shortest = INFINITY;
    for (int d = 0; d < 3; d++) {
        length[d] = level->layout.whole[d] > 1
                        ? spacing_along(&domain->grid, d) * (double)level->width[d]
                        : INFINITY;
        shortest = fmin(shortest, length[d]);
    }
    for (int d = 0; d < 3; d++)
        shift[d] = level->layout.whole[d] > 1 && length[d] < LONGEST_COARSENED * shortest;
}

static void note_sides(const Domain *domain, Level *level) {
    for (int d = 0; d < domain->grid.dimensions; d++) {
        const Index cells = level->layout.whole[d];
        level->odd_periodic |= is_periodic(domain, d) && cells > 1 && cells % 2 == 1;
    }
}

static void create_level(Domain *domain, const Level *fine, Level *level, bool has_mass) {
    const Block *block = &fine->layout.block;
    Index whole[3], cells[3], offset[3];
    bool shared = false, aligned = true;
    choose_axes(domain, fine, level->shift);
    for (int d = 0; d < 3; d++) {
        const int shift = level->shift[d];
        level->width[d] = fine->width[d] << shift;
        whole[d] = (fine->layout.whole[d] + shift) >> shift;
        cells[d] = (block->cells[d] + shift) >> shift;
        offset[d] = block->offset[d] >> shift;
        shared |= is_shared(&fine->layout, d);
        /* A shared level must be able to coarsen again with no cell across two processes. */
        aligned &= !is_shared(&fine->layout, d) || level->width[d] < domain->grid.granule;
    }
    level->gathers = shared && (!aligned || count_cells(whole) <= GATHERED_CELLS);
    for (int d = 0; level->gathers && d < 3; d++) {
        level->start[d] = offset[d];
        cells[d] = whole[d];
        offset[d] = 0;
    }
    level->layout = make_layout(domain, whole, cells, offset, 1);
    note_sides(domain, level);

    Scratch fields =
        scratch_allocate(domain, &level->layout, 2 + has_mass + domain->grid.dimensions);
    level->mass = has_mass ? scratch_take(&fields) : NULL;
    level->source = scratch_take(&fields);
    level->solution = scratch_take(&fields);
    scratch_take_vector(&fields, level->conductance);
    if (level->gathers && !domain->backend->host_memory)
        level->host_copy = domain_allocate_host(domain, level->layout.field_bytes);
}

void multigrid_create(Multigrid *multigrid, Domain *domain, Level finest, bool has_mass) {
    *multigrid = (Multigrid){.domain = domain, .has_mass = has_mass, .level = {finest}};
    Level *level = multigrid->level;
    level->layout = domain->layout;
    level->width[0] = level->width[1] = level->width[2] = 1;
    note_sides(domain, level);
    for (multigrid->count = 1; count_cells(level->layout.whole) > 1; multigrid->count++, level++) {
        create_level(domain, level, level + 1, has_mass);
        const Box pairs = pairs_of(&level->layout);
        if (!domain->backend->host_memory && !domain->layout.has_joins &&
            count_cells(pairs.high) > SMALL_LEVEL)
            domain_fields(domain, &level->layout, &level->between, 1);
    }
}

/* Zeroes a gathered level, before each process writes its own part of it. */
static void clear(Domain *domain, const Level *level, void *field) {
    if (!level->gathers)
        return;
    Box box = cells_of(&level->layout);
    box.high[0] = level->layout.block.stride[1];
    for (int d = 1; d < domain->grid.dimensions; d++)
        box.high[d]++;
    domain_launch(domain, KERNEL_combine, &level->layout, box)->combine =
        (CombineArgs){.out = field};
}

static void gather(Domain *domain, const Level *level, void *field, Reduction how) {
    if (!level->gathers)
        return;
    void *start = field_start(domain, &level->layout, field);
    void *host = level->host_copy ? level->host_copy : start;
    const size_t bytes = level->layout.field_bytes;
    domain_download(domain, host, start, bytes);
    domain_reduce(domain, host, bytes, domain->precision == 4 ? VALUE_FLOAT : VALUE_DOUBLE, how);
    domain_upload(domain, start, host, bytes);
}

static double cell_width(const Domain *domain, const Level *level, int axis, Index cell) {
    const Index remaining = domain->grid.whole[axis] - cell * level->width[axis];
    return (double)(remaining < level->width[axis] ? remaining : level->width[axis]);
}

/* Twice the distance between the centres that a face joins, or from the centre to the side. */
static double face_distance(const Domain *domain, const Level *level, int axis, Index face) {
    const Index cells = level->layout.whole[axis];
    if (face > 0 && face < cells)
        return cell_width(domain, level, axis, face - 1) + cell_width(domain, level, axis, face);
    if (is_periodic(domain, axis))
        return cell_width(domain, level, axis, 0) + cell_width(domain, level, axis, cells - 1);
    return cell_width(domain, level, axis, face > 0 ? cells - 1 : 0);
}

static Number face_factor(const Domain *domain, const Level *level, int axis, Index face) {
    const Level *fine = level - 1;
    if (is_periodic(domain, axis) && level->layout.whole[axis] == 1)
        return number(0);
    const Index fine_face = face << level->shift[axis], last = fine->layout.whole[axis];
    return number(face_distance(domain, fine, axis, fine_face < last ? fine_face : last) /
                  face_distance(domain, level, axis, face));
}

/* Coarsens the conductances on an axis, or the masses if the axis is -1. */
static void coarsen(Domain *domain, const Level *level, int axis) {
    const Level *fine = level - 1;
    const bool finds_sheets = !level->mass && level->shift[axis] &&
                              level->width[axis] <= WIDEST_WITH_SHEETS &&
                              level->layout.whole[axis] > 1;
    CoarsenArgs args = {.fine = axis < 0 ? fine->mass : fine->conductance[axis],
                        .coarse = axis < 0 ? level->mass : level->conductance[axis],
                        .sheet = finds_sheets ? level->source : NULL,
                        .fine_block = fine->layout.block,
                        .coarse_block = level->layout.block,
                        .axis = axis};
    if (axis >= 0) {
        args.last_face = level->layout.whole[axis];
        args.usual = number(level->shift[axis] ? 0.5 : 1);
        args.first = face_factor(domain, level, axis, 0);
        args.before_last = face_factor(domain, level, axis, args.last_face - 1);
        args.last = face_factor(domain, level, axis, args.last_face);
    }
    Box box = {0};
    for (int d = 0; d < 3; d++) {
        const int shift = args.shift[d] = level->shift[d];
        args.start[d] = level->start[d];
        box.high[d] = ((fine->layout.block.cells[d] + shift) >> shift) + (d == axis);
    }
    clear(domain, level, args.coarse);
    if (finds_sheets)
        clear(domain, level, args.sheet);
    domain_launch(domain, KERNEL_coarsen, &level->layout, box)->coarsen = args;
    /* Two processes write the face between them, alike. */
    gather(domain, level, args.coarse, REDUCE_MAX);
    if (!finds_sheets)
        return;
    gather(domain, level, args.sheet, REDUCE_MAX);
    fill_split_halo(domain, &level->layout, args.sheet, HALO_KEEP);
    Box faces = cells_of(&level->layout);
    faces.high[axis]++;
    domain_launch(domain, KERNEL_weaken_at_sheets, &level->layout, faces)->coarsen = args;
}

void multigrid_coarsen(Multigrid *multigrid) {
    for (int depth = 1; depth < multigrid->count; depth++)
        for (int axis = -multigrid->has_mass; axis < multigrid->domain->grid.dimensions; axis++)
            coarsen(multigrid->domain, &multigrid->level[depth], axis);
}

static SweepArgs sweep_args(const Level *level, int colour) {
    return (SweepArgs){{level->conductance[0], level->conductance[1], level->conductance[2]},
                       level->solution,
                       level->source,
                       colour,
                       level->odd_periodic,
                       level->mass,
                       number(1),
                       false};
}

/* Cells of one colour that lie side by side would drive each other apart. */
static SweepArgs over_relaxed(SweepArgs args, bool has_old_values) {
    if (!args.both_colours) {
        args.weight = number(OVER_RELAXATION);
        args.keeps_rest = has_old_values;
    }
    return args;
}

static TransferArgs transfer_args(const Level *level, void *coarse_field) {
    const Level *coarse = level + 1;
    return (TransferArgs){.fine = sweep_args(level, 0),
                          .coarse = coarse_field,
                          .coarse_block = coarse->layout.block,
                          .start = {coarse->start[0], coarse->start[1], coarse->start[2]},
                          .shift = {coarse->shift[0], coarse->shift[1], coarse->shift[2]}};
}

/* The sweeps of the way down come before its transfer, and those of the way up after it. */
static void run_level(Domain *domain, const Level *level, const Pass passes[PASSES]) {
    const Layout *layout = &level->layout;
    if (!level->between) {
        run_passes(domain, layout, level->solution, pairs_of(layout), passes, PASSES);
        return;
    }
    const bool ascends = passes[0].transfer != NULL;
    TiledArgs args = {.transfer = *passes[ascends ? 0 : PASSES - 1].transfer,
                      .between = level->between};
    for (int k = 0; k < PASSES - 1; k++)
        args.sweeps[k] = passes[k + ascends].sweep;
    domain_launch(domain, ascends ? KERNEL_ascend : KERNEL_descend, layout, cells_of(layout))
        ->tiled = args;
}

static void cycle(Multigrid *multigrid, int depth) {
    Domain *domain = multigrid->domain;
    const Level *level = &multigrid->level[depth], *coarse = level + 1;
    const Layout *layout = &level->layout;
    if (depth == multigrid->count - 1) {
        domain_launch(domain, KERNEL_first_sweep, layout, pairs_of(layout))->sweep =
            sweep_args(level, 0);
        return;
    }
    const SweepArgs red = sweep_args(level, 0), black = sweep_args(level, 1);
    TransferArgs transfer = transfer_args(level, coarse->source);
    const Pass down[] = {{KERNEL_first_sweep, 0, red, NULL},
                         {KERNEL_sweep, 1, over_relaxed(black, false), NULL},
                         {KERNEL_sweep, 1, red, NULL},
                         {KERNEL_sweep, 1, black, NULL},
                         {KERNEL_restrict_residual, 2, red, &transfer}};
    clear(domain, coarse, coarse->source);
    run_level(domain, level, down);
    gather(domain, coarse, coarse->source, REDUCE_SUM);

    cycle(multigrid, depth + 1);

    transfer.coarse = coarse->solution;
    const Pass up[] = {{KERNEL_prolong, 0, red, &transfer},
                       {KERNEL_sweep, 1, black, NULL},
                       {KERNEL_sweep, 1, red, NULL},
                       {KERNEL_sweep, 1, over_relaxed(black, true), NULL},
                       {KERNEL_sweep, 1, red, NULL}};
    run_level(domain, level, up);
}

void multigrid_cycle(Multigrid *multigrid) { cycle(multigrid, 0); }
