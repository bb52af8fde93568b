/* Changes to the kernels that only a card can judge. `python -m benchmarks gpu-experiments` builds
 * a library for each, with -DEXPERIMENTS set to a sum of these, and times it. */
#ifndef NN4PDES_HIP_EXPERIMENTS_H
#define NN4PDES_HIP_EXPERIMENTS_H

#define NARROW_INDICES 1   /* of 32 bits, which limits a field to 2^31 values */
#define KNOWN_FILTERS 2    /* the filters are known to have the default orders */
#define NO_EXTRAS 4        /* there are no solids, no absorption and no body force */
#define INNER_TILES 8      /* a tile that meets no side and no body runs the formula's inner copy */
#define UNTILED_CYCLE 16   /* each pass of the multigrid is a launch */
#define FEWER_REGISTERS 32 /* four blocks fit a multiprocessor, even if registers spill */
#define WIDE_LOADS 64      /* the pressure solve's light kernels take 16 bytes a thread */
#define WIDE_PROGRAMS 128  /* the multigrid's small levels have four times the threads */

#ifndef EXPERIMENTS
#define EXPERIMENTS 0
#endif
#define TRIES(experiment) ((EXPERIMENTS & (experiment)) != 0)

#endif
