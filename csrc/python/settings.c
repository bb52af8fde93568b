/* Reading the dict of settings that the Python layer prepares. */
#include "binding.h"

#include <dlfcn.h>

#include "../cpu/cpu.h"

/* Coordinates must be exact in float32. */
#define MOST_CELLS_ON_AN_AXIS 8388608.0
#define MOST_CELLS 1e13
enum { MOST_THREADS = 4096 };

bool read_numbers(PyObject *settings, const char *key, double *values, int count) {
    PyObject *item = PyMapping_GetItemString(settings, key);
    if (!item)
        return false;
    PyArrayObject *array = (PyArrayObject *)PyArray_FROMANY(item, NPY_DOUBLE, 0, 0,
                                                            NPY_ARRAY_CARRAY | NPY_ARRAY_FORCECAST);
    Py_DECREF(item);
    if (!array)
        return false;
    const bool fits = PyArray_SIZE(array) == count;
    if (fits)
        memcpy(values, PyArray_DATA(array), (size_t)count * sizeof *values);
    else
        PyErr_Format(PyExc_ValueError, "%s must have %d values", key, count);
    Py_DECREF(array);
    return fits;
}

static bool within(double value, double least, double most) {
    return value >= least && value <= most;
}

bool read_shape(PyObject *settings, Shape *shape) {
    double axes, halo, granule, whole[3], cells[3], offset[3], sides[6];
    if (!read_numbers(settings, "dimensions", &axes, 1) ||
        !read_numbers(settings, "halo", &halo, 1) ||
        !read_numbers(settings, "granule", &granule, 1) ||
        !read_numbers(settings, "whole", whole, 3) || !read_numbers(settings, "cells", cells, 3) ||
        !read_numbers(settings, "offset", offset, 3) ||
        !read_numbers(settings, "sides", sides, 6) ||
        !read_numbers(settings, "spacing", shape->spacing, 3))
        return false;
    bool valid = within(axes, 2, 3) && within(halo, 1, 3) && (axes == 3 || whole[2] == 1) &&
                 within(granule, 1, MOST_CELLS_ON_AN_AXIS) &&
                 whole[0] * whole[1] * whole[2] <= MOST_CELLS;
    for (int d = 0; valid && d < 3; d++) {
        valid = within(whole[d], 1, MOST_CELLS_ON_AN_AXIS) && within(cells[d], 1, whole[d]) &&
                within(offset[d], 0, whole[d] - cells[d]) &&
                within(shape->spacing[d], 1e-200, 1e200);
        for (int side = 0; valid && side < 2; side++) {
            valid = within(sides[2 * d + side], SIDE_SLIP, SIDE_JOINED);
            shape->side[d][side] = valid ? (SideKind)sides[2 * d + side] : SIDE_SLIP;
        }
    }
    if (!valid) {
        PyErr_SetString(PyExc_ValueError, "the grid is beyond what the core can index");
        return false;
    }
    shape->dimensions = (int)axes;
    shape->halo = (int)halo;
    shape->granule = (Index)granule;
    for (int d = 0; d < 3; d++) {
        shape->whole[d] = (Index)whole[d];
        shape->cells[d] = (Index)cells[d];
        shape->offset[d] = (Index)offset[d];
    }
    return true;
}

/* A library is never unloaded: GPU runtimes do not survive it. */
const Backend *load_backend(PyObject *path) {
    if (path == Py_None)
        return &cpu_backend;
    PyObject *bytes = NULL;
    if (!PyUnicode_FSConverter(path, (void *)&bytes))
        return NULL;
    void *library = dlopen(PyBytes_AS_STRING(bytes), RTLD_NOW | RTLD_LOCAL);
    Py_DECREF(bytes);
    if (!library) {
        raise_error("DeviceError", dlerror());
        return NULL;
    }
    const Backend *backend = dlsym(library, "nn4pdes_backend");
    if (backend && backend->version == BACKEND_VERSION && backend->launch_size == sizeof(Launch))
        return backend;
    raise_error("DeviceError", "the back end is from another version of nn4pdes");
    return NULL;
}

bool read_device(PyObject *settings, const Backend **backend, DeviceOptions *options) {
    double precision, threads, ordinal, vector_limit;
    if (!read_numbers(settings, "precision", &precision, 1) ||
        !read_numbers(settings, "threads", &threads, 1) ||
        !read_numbers(settings, "ordinal", &ordinal, 1) ||
        !read_numbers(settings, "vector_limit", &vector_limit, 1))
        return false;
    if ((precision != 4 && precision != 8) || !within(threads, 1, MOST_THREADS) ||
        !within(ordinal, 0, INT_MAX) || !within(vector_limit, VECTOR_PORTABLE, VECTOR_AVX512)) {
        PyErr_SetString(PyExc_ValueError, "the device's options are out of range");
        return false;
    }
    *options = (DeviceOptions){.precision = (int)precision,
                               .threads = (int)threads,
                               .ordinal = (int)ordinal,
                               .vector_limit = (int)vector_limit};
    PyObject *path = PyMapping_GetItemString(settings, "library");
    *backend = path ? load_backend(path) : NULL;
    Py_XDECREF(path);
    return *backend != NULL;
}
