/* A launch's totals. They go through trees of fixed shape, so that a sum is the same on every run
 * and every card. */
#ifndef NN4PDES_HIP_TOTALS_H
#define NN4PDES_HIP_TOTALS_H

INLINE Totals merged(Totals a, Totals b) {
    return {a.sum + b.sum, {fmax(a.largest[0], b.largest[0]), fmax(a.largest[1], b.largest[1])}};
}

INLINE Totals with_lane_totals(Totals so_far, const LaneTotals &lane_totals) {
    return merged(so_far, {lane_totals.sum, {lane_totals.largest[0], lane_totals.largest[1]}});
}

/* Adds up a block's totals. Only its first thread gets the result. */
INLINE Totals block_totals(Totals own) {
    __shared__ Totals totals[THREADS];
    totals[threadIdx.x] = own;
    for (unsigned half = THREADS / 2; half > 0; half /= 2) {
        __syncthreads();
        if (threadIdx.x < half)
            totals[threadIdx.x] = merged(totals[threadIdx.x], totals[threadIdx.x + half]);
    }
    return totals[threadIdx.x];
}

template <KernelId kernel> INLINE void store_deferred(const Job &job, Totals totals) {
    const Launch &launch = job.launch;
    DeviceTotals *device_totals = launch.device_totals;
    Progress *progress = &device_totals->progress;
    if constexpr (kernel == KERNEL_ascend)
        note_dot(progress, &job.dot, totals);
    else if constexpr (kernel == KERNEL_krylov_dot)
        note_dot(progress, &launch.args.krylov, totals);
    else if constexpr (kernel == KERNEL_krylov_apply)
        note_matvec(progress, &launch.args.krylov, totals);
    else if constexpr (kernel == KERNEL_krylov_advance)
        note_advance(progress, &launch.args.krylov, totals);
    else
        (kernel == KERNEL_divergence ? device_totals->divergence : device_totals->other) = totals;
    device_totals->has_no_solution = !progress->is_over || progress->iterations == 0;
}

/* The block that ends last adds up all the blocks' totals. The fences put each block's store
 * before its count, and the last one's loads after that. */
template <KernelId kernel> INLINE void add_up(const Job &job, Totals own) {
    __shared__ bool is_last;
    Sums *sums = job.sums;
    own = block_totals(own);
    if (threadIdx.x == 0) {
        sums->of_block[blockIdx.x] = own;
        __threadfence();
        is_last = atomicInc(&sums->ended, gridDim.x - 1) == gridDim.x - 1;
    }
    __syncthreads();
    if (!is_last)
        return;
    __threadfence();
    own = {};
    for (unsigned k = threadIdx.x; k < gridDim.x; k += THREADS) {
        const volatile Totals &other = sums->of_block[k];
        own = merged(own, {other.sum, {other.largest[0], other.largest[1]}});
    }
    own = block_totals(own);
    if (threadIdx.x == 0 && job.launch.device_totals)
        store_deferred<kernel>(job, own);
    else if (threadIdx.x == 0)
        sums->whole = own;
}

#endif
