/* The CPU back end. */
#ifndef NN4PDES_CPU_H
#define NN4PDES_CPU_H

#include "../backend.h"

typedef enum { VECTOR_PORTABLE, VECTOR_AVX2, VECTOR_AVX512 } VectorLevel;

/* The highest level that both this build and this processor have. */
VectorLevel cpu_vector_level(void);

extern const Backend cpu_backend;

#endif
