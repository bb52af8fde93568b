/* Graphs that are one chain of kernels. Each node keeps a copy of its arguments. */
#include <stdlib.h>
#include <string.h>

#include "stand_in.h"

enum { LONGEST_CHAIN = 256 };

struct Node {
    void *kernel;
    unsigned blocks, threads;
    Job job;
};

struct Chain {
    size_t count;
    long updates;
    Node nodes[LONGEST_CHAIN];
};

static Node node_of(const cudaKernelNodeParams *given) {
    return {given->func, given->gridDim.x, given->blockDim.x,
            *static_cast<const Job *>(given->kernelParams[0])};
}

cudaError_t cudaGraphCreate(cudaGraph_t *graph, unsigned) {
    stand_in.graphs++;
    *graph = static_cast<Chain *>(calloc(1, sizeof(Chain)));
    return cudaSuccess;
}

cudaError_t cudaGraphAddKernelNode(cudaGraphNode_t *node, cudaGraph_t graph,
                                   const cudaGraphNode_t *before, size_t count,
                                   const cudaKernelNodeParams *given) {
    if (graph->count == LONGEST_CHAIN ||
        (graph->count > 0 && (count != 1 || *before != graph->count - 1)))
        return cudaErrorInvalidValue;
    graph->nodes[ *node = graph->count++] = node_of(given);
    return cudaSuccess;
}

cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t *ready, cudaGraph_t graph,
                                          unsigned long long) {
    if (stand_in.refuses_graphs)
        return cudaErrorInvalidValue;
    cudaGraphCreate(ready, 0);
    (*ready)->count = graph->count;
    memcpy((*ready)->nodes, graph->nodes, graph->count * sizeof(Node));
    return cudaSuccess;
}

cudaError_t cudaGraphExecKernelNodeSetParams(cudaGraphExec_t ready, cudaGraphNode_t node,
                                             const cudaKernelNodeParams *given) {
    if (stand_in.refuses_graphs || node >= ready->count || ready->nodes[node].kernel != given->func)
        return cudaErrorInvalidValue;
    ready->nodes[node] = node_of(given);
    ready->updates++;
    stand_in.held_updates++;
    return cudaSuccess;
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t ready, cudaStream_t stream) {
    cudaError_t error = cudaSuccess;
    for (Node *node = ready->nodes; node < ready->nodes + ready->count && !error; node++) {
        void *arguments[] = {&node->job};
        error = cudaLaunchKernel(node->kernel, dim3(node->blocks), dim3(node->threads), arguments,
                                 0, stream);
        stand_in.replayed++;
    }
    return error;
}

cudaError_t cudaGraphDestroy(cudaGraph_t graph) {
    stand_in.graphs--;
    stand_in.held_updates -= graph->updates;
    free(graph);
    return cudaSuccess;
}

cudaError_t cudaGraphExecDestroy(cudaGraphExec_t ready) { return cudaGraphDestroy(ready); }
