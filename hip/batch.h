/* The launches between two waits. A step repeats a few such batches, so one that comes often is
 * replayed as a graph, in which only the arguments that have changed are set. */
#ifndef NN4PDES_HIP_BATCH_H
#define NN4PDES_HIP_BATCH_H

#include <cuda_runtime.h>
#include <stdlib.h>
#include <string.h>

#include "job.h"

/* Older releases of hipify do not know all these names. */
#if DLPACK_TYPE == 2
#define RUNTIME(name) cuda##name
constexpr bool TRUSTS_GRAPHS = true;
#else
#define RUNTIME(name) hip##name
constexpr bool TRUSTS_GRAPHS = HIP_VERSION_MAJOR >= 6; /* Before that they were marked as beta. */
#endif

/* ROCm keeps another copy of a kernel's arguments at each update of a graph, until that graph is
 * destroyed. So all are made afresh after this many updates, which is about 25 MB. */
#if DLPACK_TYPE == 2 && !defined(UPDATES_LEAK)
constexpr uint64_t MOST_UPDATES = UINT64_MAX;
#else
constexpr uint64_t MOST_UPDATES = 8192;
#endif

enum { LONGEST_BATCH = 192, SHORTEST_GRAPH = 8, KEPT_GRAPHS = 16, USES_FOR_A_GRAPH = 3 };

struct Start {
    void (*kernel)(Job);
    unsigned blocks, threads;
    size_t id; /* its place in a Profile */
    Job job;
};

struct Graph {
    uint64_t digest, uses, last_use;
    RUNTIME(Graph_t) plan;
    RUNTIME(GraphExec_t) ready;
    RUNTIME(GraphNode_t) nodes[LONGEST_BATCH];
    Start starts[LONGEST_BATCH]; /* as `ready` has them */
};

struct Batch {
    bool uses_graphs;
    int count;
    uint64_t sent, updates;
    Start starts[LONGEST_BATCH];
    Graph graphs[KEPT_GRAPHS];
};

static void open_batch(Batch *batch) {
    const char *wish = getenv("NN4PDES_GRAPHS");
    batch->uses_graphs = wish && *wish ? strcmp(wish, "0") != 0 : TRUSTS_GRAPHS;
}

/* The runtime frees one that is still running when it ends. */
static void forget(Graph *graph) {
    if (graph->ready)
        (void)RUNTIME(GraphExecDestroy)(graph->ready);
    if (graph->plan)
        (void)RUNTIME(GraphDestroy)(graph->plan);
    graph->ready = nullptr;
    graph->plan = nullptr;
    graph->uses = 0;
}

static void forget_all(Batch *batch) {
    for (Graph &graph : batch->graphs)
        forget(&graph);
    batch->updates = 0;
}

/* The graph of the same kernels in the same order. A new one replaces the one unused for
 * longest. */
static Graph *graph_for(Batch *batch) {
    uint64_t digest = 0;
    for (int k = 0; k < batch->count; k++)
        digest = (digest ^ (uintptr_t)batch->starts[k].kernel) * 0x100000001b3; /* as in FNV */
    digest = digest << 8 | (uint64_t)batch->count;
    Graph *graph = batch->graphs;
    for (Graph *other = graph + 1; other < batch->graphs + KEPT_GRAPHS; other++)
        if (graph->digest != digest &&
            (other->digest == digest || other->last_use < graph->last_use))
            graph = other;
    if (graph->digest != digest)
        forget(graph);
    graph->digest = digest;
    graph->last_use = ++batch->sent;
    graph->uses++;
    return graph;
}

/* Builds the graph or brings it up to date. */
static bool prepare(Graph *graph, Batch *batch) {
    const bool is_new = !graph->ready;
    if (is_new && RUNTIME(GraphCreate)(&graph->plan, 0) != cudaSuccess)
        return false;
    for (int k = 0; k < batch->count; k++) {
        Start *start = &graph->starts[k];
        if (!is_new && memcmp(start, &batch->starts[k], sizeof *start) == 0)
            continue;
        memcpy(start, &batch->starts[k], sizeof *start);
        batch->updates += !is_new;
        void *arguments[] = {&start->job};
        RUNTIME(KernelNodeParams) node = {};
        node.func = (void *)start->kernel;
        node.gridDim = dim3(start->blocks);
        node.blockDim = dim3(start->threads);
        node.kernelParams = arguments;
        RUNTIME(GraphNode_t) *own = &graph->nodes[k];
        if ((is_new
                 ? RUNTIME(GraphAddKernelNode)(own, graph->plan, k ? own - 1 : nullptr, k > 0,
                                               &node)
                 : RUNTIME(GraphExecKernelNodeSetParams)(graph->ready, *own, &node)) != cudaSuccess)
            return false;
    }
    return !is_new ||
           RUNTIME(GraphInstantiateWithFlags)(&graph->ready, graph->plan, 0) == cudaSuccess;
}

static cudaError_t launch_start(Start *start, cudaStream_t stream) {
    void *arguments[] = {&start->job};
    return cudaLaunchKernel((const void *)start->kernel, dim3(start->blocks), dim3(start->threads),
                            arguments, 0, stream);
}

/* If the runtime cannot make a graph, no more are tried. */
static cudaError_t launch_batch(Batch *batch, cudaStream_t stream) {
    if (batch->updates >= MOST_UPDATES && cudaStreamSynchronize(stream) == cudaSuccess)
        forget_all(batch);
    Graph *graph =
        batch->uses_graphs && batch->count >= SHORTEST_GRAPH ? graph_for(batch) : nullptr;
    if (graph && graph->uses >= USES_FOR_A_GRAPH && !(batch->uses_graphs = prepare(graph, batch)))
        (void)cudaGetLastError();
    const int count = batch->count;
    batch->count = 0;
    if (graph && graph->ready && batch->uses_graphs)
        return RUNTIME(GraphLaunch)(graph->ready, stream);
    cudaError_t error = cudaSuccess;
    for (int k = 0; k < count && error == cudaSuccess; k++)
        error = launch_start(&batch->starts[k], stream);
    return error;
}

#endif
