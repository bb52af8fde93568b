/* Denormal numbers cost a hundred cycles each and fill the far field of a flow, so the kernels
 * run with them flushed to zero. */
#ifndef NN4PDES_CPU_DENORMALS_H
#define NN4PDES_CPU_DENORMALS_H

#include <stdint.h>

#if defined(__x86_64__)
#include <xmmintrin.h>
enum { FLUSH_DENORMALS = 0x8040 };
static inline uint64_t floating_point_mode(void) { return _mm_getcsr(); }
static inline void set_floating_point_mode(uint64_t mode) { _mm_setcsr((unsigned)mode); }
#elif defined(__aarch64__)
enum { FLUSH_DENORMALS = 1 << 24 };
static inline uint64_t floating_point_mode(void) {
    uint64_t mode;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    return mode;
}
static inline void set_floating_point_mode(uint64_t mode) {
    __asm__ volatile("msr fpcr, %0" : : "r"(mode));
}
#else
enum { FLUSH_DENORMALS = 0 };
static inline uint64_t floating_point_mode(void) { return 0; }
static inline void set_floating_point_mode(uint64_t mode) { (void)mode; }
#endif

/* Returns the mode to restore. */
static inline uint64_t flush_denormals(void) {
    const uint64_t mode = floating_point_mode();
    set_floating_point_mode(mode | FLUSH_DENORMALS);
    return mode;
}

#endif
