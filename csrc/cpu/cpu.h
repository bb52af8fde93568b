/* The CPU back end. */
#ifndef NN4PDES_CPU_H
#define NN4PDES_CPU_H

#include "backend.h"

/* Whether both this build and this processor have loops on vectors of so many bytes. */
bool cpu_has_vectors(int bytes);

extern const Backend cpu_backend;

#endif
