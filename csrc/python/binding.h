/* What the parts of the extension module share. The Python layer has already checked a user's
 * input; the checks here only keep memory safe. */
#ifndef NN4PDES_PYTHON_BINDING_H
#define NN4PDES_PYTHON_BINDING_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#define PY_ARRAY_UNIQUE_SYMBOL nn4pdes_array_api
#ifndef NN4PDES_MODULE
#define NO_IMPORT_ARRAY
#endif
#include <numpy/arrayobject.h>

#include "../solver/domain.h"

/* The head of every object that owns a domain. */
typedef struct {
    PyObject_HEAD Domain *domain;
    bool busy; /* another thread is inside a call that released the GIL */
} Owner;

#define METHOD(name, function, flags) {name, (PyCFunction)(void (*)(void))(function), flags, NULL}

/* settings.c: each returns false with an exception set */

bool read_numbers(PyObject *settings, const char *key, double *values, int count);
bool read_shape(PyObject *settings, Shape *shape);
bool read_device(PyObject *settings, const Backend **backend, DeviceOptions *options);
/* path is None for the CPU. */
const Backend *load_backend(PyObject *path);

/* owner.c */

bool raise_error(const char *kind, const char *message);
/* Raises the domain's failure, if it has one. */
bool check_status(Domain *domain);
/* Around work on the domain. enter returns false if the object is in use. */
bool enter(Owner *owner);
bool leave(Owner *owner);

/* Adjacent fields seen as one array, indexed [x, y, z] after any component. */
typedef struct {
    void *first;
    int components; /* 0 for a scalar */
    int face_axis;  /* which has one more value; or -1 */
} FieldSet;

/* A view on the host; a copy from any other device, which commit_array writes back. */
PyObject *field_array(Owner *owner, FieldSet set, bool writable);
PyObject *commit_array(Owner *owner, FieldSet set, PyObject *array);
/* Returns the number of dimensions. Strides are in values. */
int field_extents(const Domain *domain, FieldSet set, int64_t shape[4], int64_t strides[4]);

/* dlpack.c */

PyObject *field_capsule(Owner *owner, FieldSet set, bool padded, int ordinal);

/* network.c: context is an object with the methods exchange and reduce */

bool read_network(PyObject *link, Network *network);

extern PyType_Spec solver_spec, workspace_spec;

#endif
