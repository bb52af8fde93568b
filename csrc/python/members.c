/* Reads a dict of values by name into a struct. */
#include "binding.h"

#include <math.h>

bool require(bool is_valid, const char *message) {
    if (!is_valid)
        PyErr_SetString(PyExc_ValueError, message);
    return is_valid;
}

/* Returns false if the member has no such place, or cannot hold the value. */
static bool store(const Member *member, void *start, size_t k, double value) {
    const size_t sizes[] = {[AS_DOUBLE] = sizeof(double),
                            [AS_NUMBER] = sizeof(Number),
                            [AS_INT] = sizeof(int),
                            [AS_INDEX] = sizeof(Index),
                            [AS_BOOL] = sizeof(bool)};
    const bool is_whole = member->type == AS_INT || member->type == AS_INDEX;
    if (k >= member->bytes / sizes[member->type] || (is_whole && !(fabs(value) <= INT_MAX)))
        return false;
    if (member->type == AS_DOUBLE)
        ((double *)start)[k] = value;
    else if (member->type == AS_NUMBER)
        ((Number *)start)[k] = number(value);
    else if (member->type == AS_INT)
        ((int *)start)[k] = (int)value;
    else if (member->type == AS_INDEX)
        ((Index *)start)[k] = (Index)value;
    else
        ((bool *)start)[k] = value != 0;
    return true;
}

static bool read_member(PyObject *item, const Member *member, void *start) {
    bool fits = true;
    if (member->type == AS_METHOD) {
        const char *name = PyUnicode_AsUTF8(item);
        const Method *method = name ? find_method(name) : NULL;
        *(const Method **)start = method;
        fits = method != NULL;
    } else {
        PyArrayObject *array = (PyArrayObject *)PyArray_FROMANY(
            item, NPY_DOUBLE, 0, 0, NPY_ARRAY_CARRAY | NPY_ARRAY_FORCECAST);
        if (!array)
            return false;
        for (npy_intp k = 0; fits && k < PyArray_SIZE(array); k++)
            fits = store(member, start, (size_t)k, ((const double *)PyArray_DATA(array))[k]);
        Py_DECREF(array);
    }
    if (!fits)
        PyErr_Format(PyExc_ValueError, "the core's %s cannot hold this value", member->name);
    return fits;
}

static const Member *find_member(const Member *members, PyObject *key) {
    for (; PyUnicode_Check(key) && members->name; members++)
        if (PyUnicode_CompareWithASCIIString(key, members->name) == 0)
            return members;
    PyErr_Format(PyExc_KeyError,
                 "the core has no value named %R (a setting is declared in csrc/flow/settings.h)",
                 key);
    return NULL;
}

bool read_members(PyObject *dict, const Member *members, bool needs_all, void *target) {
    if (!PyDict_Check(dict)) {
        PyErr_SetString(PyExc_TypeError, "the core takes its values in a dict");
        return false;
    }
    PyObject *key, *item;
    for (Py_ssize_t position = 0; PyDict_Next(dict, &position, &key, &item);) {
        const Member *member = find_member(members, key);
        if (!member || !read_member(item, member, (char *)target + member->offset))
            return false;
    }
    for (; needs_all && members->name; members++) {
        if (!PyDict_GetItemString(dict, members->name)) {
            PyErr_Format(PyExc_KeyError, "the core needs a value named '%s'", members->name);
            return false;
        }
    }
    return true;
}
