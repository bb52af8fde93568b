/* The GPU loops around the formulas. The build sets PRECISION and DIM. */
#include <cuda_runtime.h>
#include <math.h>

#include "experiments.h"
#include "job.h"

/* Named for its variant, since each is a translation unit with the same kernels. */
#define VARIANT_(precision, dimensions) f##precision##_##dimensions##d
#define VARIANT(precision, dimensions) VARIANT_(precision, dimensions)
#define OWN_NAMESPACE VARIANT(PRECISION, DIM)

/* A kernel reads its argument where it lies. Left to themselves, the compilers would give each
 * thread a copy of what is indexed at run time. */
#if defined(__CUDACC__) && __CUDACC_VER_MAJOR__ >= 12
#define JOB const __grid_constant__ Job given
#else
#define JOB [[maybe_unused]] const Job given
#endif
#ifdef __HIP_DEVICE_COMPILE__
#define OWN_JOB (*(const Job *)__builtin_amdgcn_kernarg_segment_ptr())
#else
#define OWN_JOB given
#endif

namespace OWN_NAMESPACE {

#if TRIES(NARROW_INDICES)
typedef int32_t Index;
#endif

#include "lanes.h"

#include "formulas.h"

#include "halos.h"
#include "totals.h"

template <KernelId kernel> struct Traits;

#define DEFINE_TRAITS(name, member, traits)                                                        \
    template <> struct Traits<KERNEL_##name> {                                                     \
        enum { all = (traits) };                                                                   \
    };
FOR_EACH_KERNEL(DEFINE_TRAITS)
FOR_EACH_GPU_KERNEL(DEFINE_TRAITS)

#define HAS(kernel, trait) ((Traits<kernel>::all & (trait)) != 0)

template <KernelId kernel> struct Formula;

#define DEFINE_FORMULA(name, member, traits)                                                       \
    template <> struct Formula<KERNEL_##name> {                                                    \
        typedef decltype(KernelArgs::member) Args;                                                 \
        INLINE void apply(Cell c, const void *args) { name(c, static_cast<const Args *>(args)); }  \
    };
FOR_EACH_KERNEL(DEFINE_FORMULA)
GRID_GPU_KERNELS(DEFINE_FORMULA)

struct Place {
    Index x, y, z;
};

INLINE Place place(Index x, Index y, Index z) { return {x, y, z}; }

INLINE Place tile_corner(const Job &job, unsigned tile) {
    const auto *low = job.launch.box.low;
    const unsigned row = tile / job.tiles[0];
    return {(Index)low[0] + ((Index)(tile % job.tiles[0]) << job.tile_shift[0]),
            (Index)low[1] + ((Index)(row % job.tiles[1]) << job.tile_shift[1]),
            (Index)low[2] + ((Index)(row / job.tiles[1]) << job.tile_shift[2])};
}

INLINE unsigned tile_count(const Job &job) { return job.tiles[0] * job.tiles[1] * job.tiles[2]; }

/* Consecutive threads take consecutive x, so their accesses coalesce. */
INLINE Place within_tile(unsigned k, int shift_x, int shift_y) {
    return place(k & ((1U << shift_x) - 1), (k >> shift_x) & ((1U << shift_y) - 1),
                 k >> (shift_x + shift_y));
}

INLINE Place operator+(Place a, Place b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }

INLINE bool is_inside(const Box &box, Place p) {
    return p.x < box.high[0] && p.y < box.high[1] && p.z < box.high[2];
}

INLINE Cell cell_at(Place p, const Block &block, const Model &model, LaneTotals *lane_totals) {
    const Index z = DIM == 3 ? p.z : 0;
    return {row_start(&block, p.y, z) + p.x,
            p.x,
            p.y,
            z,
            1,
            &block,
            &model,
            lane_totals,
            nullptr,
            false};
}

/* Every thread of a launch gets the same answer. */
INLINE bool is_skipped(const Job &job) { return job.launch.skip_if && *job.launch.skip_if; }

/* What the compiler may take for granted. */
template <KernelId kernel> INLINE void assume_experiments(const Job &job) {
    const Model &model = job.model;
    if constexpr (TRIES(KNOWN_FILTERS)) {
        __builtin_assume(model.mass.reach == 2);
        __builtin_assume(model.derivative.reach == 2);
        __builtin_assume(model.face_value.reach == 2);
        __builtin_assume(model.face_slope.reach == 1);
    }
    if constexpr (TRIES(NO_EXTRAS)) {
        __builtin_assume(!model.fluid);
        __builtin_assume(!model.bodies.open);
        __builtin_assume(model.bodies.near.low[1] == 0);
        __builtin_assume(model.bodies.near.high[1] == 0);
    }
    if constexpr (TRIES(NO_EXTRAS) && kernel == KERNEL_accelerate) {
        __builtin_assume(!job.launch.args.force.absorption);
        EACH_AXIS(d)
            __builtin_assume(!job.launch.args.force.body_force[d]);
    }
}

template <KernelId kernel> INLINE void apply_with_ghosts(Cell c, const Job &job) {
    assume_experiments<kernel>(job);
    Formula<kernel>::apply(c, &job.launch.args);
    _Pragma("unroll 1") for (int k = 0; HAS(kernel, GPU_FILLS_GHOSTS) && k < job.ghost_count; k++)
        cell_ghosts(c, &job.ghosts[k]);
}

/* One thread a cell */

/* The blocks that must fit a multiprocessor. With 0 the compiler chooses. */
template <KernelId kernel> constexpr int least_blocks() {
    return TRIES(FEWER_REGISTERS) ? 4 : HAS(kernel, GPU_KEEPS_REGISTERS);
}

INLINE bool is_inner_tile(const Job &job, Place corner) {
    const auto *cells = job.launch.block.cells;
    return !job.model.bodies.open && corner.y > 0 &&
           corner.y + (1 << job.tile_shift[1]) < cells[1] &&
           (DIM == 2 || (corner.z > 0 && corner.z + (1 << job.tile_shift[2]) < cells[2]));
}

template <KernelId kernel>
__global__ void __launch_bounds__(THREADS, least_blocks<kernel>()) on_cells(JOB) {
    const Job &job = OWN_JOB;
    if (is_skipped(job))
        return;
    const Place own = within_tile(threadIdx.x, job.tile_shift[0], job.tile_shift[1]);
    Totals totals = {};
    for (unsigned tile = blockIdx.x; tile < tile_count(job); tile += gridDim.x) {
        const Place corner = tile_corner(job, tile), p = corner + own;
        LaneTotals lane_totals = {};
        if (is_inside(job.launch.box, p)) {
            Cell c = cell_at(p, job.launch.block, job.model, &lane_totals);
            if (TRIES(INNER_TILES) && HAS(kernel, GPU_INNER_COPY) && is_inner_tile(job, corner)) {
                c.is_inner = true;
                apply_with_ghosts<kernel>(c, job);
            } else {
                apply_with_ghosts<kernel>(c, job);
            }
        }
        if constexpr (!HAS(kernel, HAS_TOTALS))
            return;
        totals = with_lane_totals(totals, lane_totals);
    }
    if constexpr (HAS(kernel, HAS_TOTALS)) {
        if (job.sums)
            add_up<kernel>(job, totals);
    }
}

/* Filters, from tiles in shared memory. A tile's rows are 128 bytes. */

enum { SHIFT_X = PRECISION == 4 ? 5 : 4, SHIFT_Y = DIM == 3 ? 3 : 5, SHIFT_Z = DIM == 3 ? 2 : 0 };
enum { TILE_X = 1 << SHIFT_X, TILE_Y = 1 << SHIFT_Y, TILE_Z = 1 << SHIFT_Z };
enum { TILE_CELLS = TILE_X * TILE_Y * TILE_Z, HALO_Z = DIM == 3 ? MOST_HALO : 0 };
enum { STAGED_Y = TILE_Y + 2 * MOST_HALO, STAGED_Z = TILE_Z + 2 * HALO_Z };

/* Copies the cells from `corner` up to `end`, as far as the tile reaches. It filters them along x
 * if it has taps. */
template <int width>
INLINE void stage(scalar *to, const void *from, Index row, Index plane, Place corner, Place end,
                  const Taps *taps = nullptr) {
    for (unsigned k = threadIdx.x; k < width * STAGED_Y * STAGED_Z; k += THREADS) {
        const Place p = corner + place(k % width, k / width % STAGED_Y, k / width / STAGED_Y);
        const Index i = p.x + p.y * row + p.z * plane;
        if (p.x < end.x && p.y < end.y && p.z < end.z)
            to[k] = taps ? filter_line(from, i, 1, taps, 1) : load(from, i);
    }
}

/* Where the tile at `corner` ends within the box, and then `more` cells further. */
INLINE Place tile_end(const Box &box, Place corner, Place more) {
    const auto least = [](Index a, Index b) { return a < b ? a : b; };
    return more + Place{least(corner.x + TILE_X, box.high[0]),
                        least(corner.y + TILE_Y, box.high[1]),
                        least(corner.z + TILE_Z, box.high[2])};
}

template <KernelId kernel> __global__ void __launch_bounds__(THREADS) on_staged_rows(JOB) {
    const Job &job = OWN_JOB;
    __shared__ scalar tile[TILE_X * STAGED_Y * STAGED_Z];
    const Launch &launch = job.launch;
    constexpr bool is_plain = kernel == KERNEL_filter_across;
    const Index reach = is_plain ? launch.args.filter.taps.reach : job.model.mass.reach;
    const Place halo = {0, reach, DIM == 3 ? reach : 0}, corner = tile_corner(job, blockIdx.x);
    stage<TILE_X>(tile, is_plain ? launch.args.filter.in : launch.args.stabiliser.advection,
                  launch.block.stride[1], launch.block.stride[2],
                  corner + Place{0, -halo.y, -halo.z}, tile_end(launch.box, corner, halo),
                  is_plain ? nullptr : &job.model.mass);
    __syncthreads();
    for (unsigned k = threadIdx.x; k < TILE_CELLS; k += THREADS) {
        const Place own = within_tile(k, SHIFT_X, SHIFT_Y), shifted = own + halo;
        const Index i = shifted.x + TILE_X * (shifted.y + STAGED_Y * shifted.z);
        const Rows rows = {tile, i, TILE_X, TILE_X * STAGED_Y};
        Cell c = cell_at(corner + own, launch.block, job.model, nullptr);
        c.staged = &rows;
        if (is_inside(launch.box, corner + own))
            apply_with_ghosts<kernel>(c, job);
    }
}

__global__ void __launch_bounds__(THREADS) convolve_staged(JOB) {
    const Job &job = OWN_JOB;
    enum { STAGED_X = TILE_X + 2 * MOST_HALO };
    __shared__ scalar staged[STAGED_X * STAGED_Y * STAGED_Z];
    const ConvolveArgs &whole = job.launch.args.convolve;
    const int *width = whole.width;
    const ConvolveArgs args = {staged,   whole.weights,       whole.out,
                               STAGED_X, STAGED_X * STAGED_Y, {width[0], width[1], width[2]}};
    Totals totals = {};
    for (unsigned tile = blockIdx.x; tile < tile_count(job); tile += gridDim.x) {
        const Place corner = tile_corner(job, tile);
        stage<STAGED_X>(
            staged, whole.in, whole.stride_y, whole.stride_z, corner,
            tile_end(job.launch.box, corner, {width[0] - 1, width[1] - 1, width[2] - 1}));
        __syncthreads();
        LaneTotals lane_totals = {};
        for (unsigned k = threadIdx.x; k < TILE_CELLS; k += THREADS) {
            const Place own = within_tile(k, SHIFT_X, SHIFT_Y);
            /* The kernel reads by its place in the tile, and writes by its index in the grid. */
            Cell c = cell_at(own, job.launch.block, job.model, &lane_totals);
            c.i += cell_at(corner, job.launch.block, job.model, nullptr).i;
            if (is_inside(job.launch.box, corner + own))
                convolve(c, &args);
        }
        totals = with_lane_totals(totals, lane_totals);
        __syncthreads();
    }
    if (job.sums)
        add_up<KERNEL_convolve>(job, totals);
}

/* The small levels of the multigrid: one block, with a barrier where a launch would end. */

enum { PROGRAM_THREADS = TRIES(WIDE_PROGRAMS) ? 4 * THREADS : THREADS };

template <KernelId kernel> INLINE void run_if_small(Cell c, const SmallLaunch &launch) {
    if constexpr (HAS(kernel, GPU_SMALL)) {
        static_assert(sizeof(typename Formula<kernel>::Args) <= sizeof launch.args);
        if (launch.kernel == kernel)
            Formula<kernel>::apply(c, &launch.args);
    } else {
        (void)c, (void)launch;
    }
}

__global__ void __launch_bounds__(PROGRAM_THREADS, 1) run_program(JOB) {
    const Job &job = OWN_JOB;
    if (is_skipped(job))
        return;
    for (const SmallLaunch *launch = job.program; launch < job.program + job.count; launch++) {
        const Box &box = launch->box;
        const unsigned row = box.high[0] - box.low[0], rows = box.high[1] - box.low[1];
        const unsigned cells = row * rows * (unsigned)(box.high[2] - box.low[2]);
        for (unsigned k = threadIdx.x; k < cells; k += PROGRAM_THREADS) {
            const Place p = place(box.low[0] + k % row, box.low[1] + k / row % rows,
                                  box.low[2] + k / row / rows);
            const Cell c = cell_at(p, launch->block, job.model, nullptr);
#define RUN_SMALL(name, member, traits) run_if_small<KERNEL_##name>(c, *launch);
            FOR_EACH_KERNEL(RUN_SMALL)
        }
        __syncthreads();
    }
}

#include "tiled_cycle.h"

template <KernelId kernel> Kernel loop_for() {
    if constexpr (kernel == KERNEL_descend || kernel == KERNEL_ascend)
        return {TRIES(UNTILED_CYCLE) ? nullptr : tiled_passes<kernel == KERNEL_ascend>,
                {CYCLE_X, CYCLE_Y, CYCLE_Z},
                HAS(kernel, HAS_TOTALS),
                false,
                1};
    else if constexpr (kernel == KERNEL_convolve)
        return {convolve_staged, {SHIFT_X, SHIFT_Y, SHIFT_Z}, true, false, 1};
    else if constexpr (HAS(kernel, GPU_STAGES_ROWS))
        return {on_staged_rows<kernel>,
                {SHIFT_X, SHIFT_Y, SHIFT_Z},
                false,
                HAS(kernel, GPU_FILLS_GHOSTS),
                1};
    else
        return {on_cells<kernel>, {}, HAS(kernel, HAS_TOTALS), HAS(kernel, GPU_FILLS_GHOSTS), 1};
}

#if TRIES(WIDE_LOADS)
#include "wide_cells.h"
#endif

} // namespace OWN_NAMESPACE

Kernels KERNELS(PRECISION, DIM)() {
    using namespace OWN_NAMESPACE;
#define LOOP_ENTRY(name, member, traits) loop_for<KERNEL_##name>(),
    Kernels kernels = {{FOR_EACH_KERNEL(LOOP_ENTRY) FOR_EACH_GPU_KERNEL(LOOP_ENTRY)},
                       run_program,
                       PROGRAM_THREADS};
#if TRIES(WIDE_LOADS)
    widen(&kernels);
#endif
    return kernels;
}
