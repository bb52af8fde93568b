/* For tests only: as much of the CUDA runtime as hip/ uses, so that its kernels run on the host. */
#ifndef NN4PDES_STAND_IN_H
#define NN4PDES_STAND_IN_H

#include <dlfcn.h>
#include <stddef.h>

#define __global__
#define __device__
#define __host__
#define __forceinline__ inline
#define __launch_bounds__(...)
/* Blocks run one at a time. */
#define __shared__ static
#define UNROLL
#define UNROLL_ALL
#define UNROLL_THRICE
#define __builtin_assume(fact) ((fact) ? (void)0 : __builtin_trap())
/* As on ROCm, a graph holds on to the arguments of every update. */
#define UPDATES_LEAK

struct dim3 {
    unsigned x, y, z;
    dim3() : dim3(1) {}
    explicit dim3(unsigned length) : x(length), y(1), z(1) {}
};
extern dim3 threadIdx, blockIdx, gridDim;
void __syncthreads();

/* The check for races leaves these out. */
#define ATOMIC __attribute__((noinline, no_sanitize("thread")))
template <typename T> ATOMIC T atomicAdd(T *to, T value) { return (*to += value) - value; }
template <typename T> ATOMIC T atomicMin(T *to, T value) {
    const T old = *to;
    *to = value < old ? value : old;
    return old;
}

/* When it wraps, all the blocks have counted themselves, and the check for races starts afresh. */
unsigned atomicInc(unsigned *to, unsigned most);
void __threadfence();

enum cudaError_t {
    cudaSuccess,
    cudaErrorInvalidValue,
    cudaErrorMemoryAllocation,
    cudaErrorDevicesUnavailable,
    cudaErrorNoKernelImageForDevice,
    cudaErrorInvalidDeviceFunction,
    cudaErrorInjected
};
enum cudaMemcpyKind { cudaMemcpyHostToDevice, cudaMemcpyDeviceToHost, cudaMemcpyDeviceToDevice };
enum { cudaStreamNonBlocking = 1 };
typedef struct Stream *cudaStream_t;
typedef double *cudaEvent_t;
struct cudaDeviceProp {
    char name[256];
    int major, minor;
};
struct cudaFuncAttributes {};
typedef struct Chain *cudaGraph_t, *cudaGraphExec_t;
typedef size_t cudaGraphNode_t;
struct cudaKernelNodeParams {
    void *func;
    dim3 gridDim, blockDim;
    void **kernelParams;
};

/* The driver's functions are looked up by name. */
void *driver_function(const char *name);
#define dlopen(name, flags) ((void *)driver_function)
#define dlsym(library, name) driver_function(name)

const char *cudaGetErrorString(cudaError_t error);
cudaError_t cudaGetLastError();
cudaError_t cudaGetDeviceCount(int *count);
cudaError_t cudaFuncGetAttributes(cudaFuncAttributes *attributes, const void *kernel);
cudaError_t cudaSetDevice(int ordinal);
cudaError_t cudaGetDeviceProperties(cudaDeviceProp *properties, int ordinal);
cudaError_t cudaMemGetInfo(size_t *free_bytes, size_t *total);
cudaError_t cudaMalloc(void **memory, size_t bytes);
cudaError_t cudaFree(void *memory);
cudaError_t cudaMemsetAsync(void *memory, int value, size_t bytes, cudaStream_t stream);
cudaError_t cudaMemcpyAsync(void *to, const void *from, size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream);
cudaError_t cudaStreamCreateWithFlags(cudaStream_t *stream, unsigned flags);
cudaError_t cudaStreamSynchronize(cudaStream_t stream);
cudaError_t cudaStreamDestroy(cudaStream_t stream);
cudaError_t cudaEventCreate(cudaEvent_t *event);
cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream);
cudaError_t cudaEventElapsedTime(float *milliseconds, cudaEvent_t start, cudaEvent_t end);
cudaError_t cudaEventDestroy(cudaEvent_t event);
cudaError_t cudaLaunchKernel(const void *kernel, dim3 grid, dim3 block, void **arguments,
                             size_t shared_bytes, cudaStream_t stream);
cudaError_t cudaGraphCreate(cudaGraph_t *graph, unsigned flags);
cudaError_t cudaGraphAddKernelNode(cudaGraphNode_t *node, cudaGraph_t graph,
                                   const cudaGraphNode_t *before, size_t count,
                                   const cudaKernelNodeParams *given);
cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t *ready, cudaGraph_t graph,
                                          unsigned long long flags);
cudaError_t cudaGraphExecKernelNodeSetParams(cudaGraphExec_t ready, cudaGraphNode_t node,
                                             const cudaKernelNodeParams *given);
cudaError_t cudaGraphLaunch(cudaGraphExec_t ready, cudaStream_t stream);
cudaError_t cudaGraphDestroy(cudaGraph_t graph);
cudaError_t cudaGraphExecDestroy(cudaGraphExec_t ready);

#endif
