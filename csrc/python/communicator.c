/* The solver's messages go through Python, so that the core needs no MPI to build. An exception
 * in a call stays set, and is raised when the step has unwound. */
#include "binding.h"

static bool call(void *link, const char *method, void *memory, size_t bytes, int first,
                 int second) {
    const PyGILState_STATE state = PyGILState_Ensure();
    PyObject *view = PyMemoryView_FromMemory(memory, (Py_ssize_t)bytes, PyBUF_WRITE);
    PyObject *result = view ? PyObject_CallMethod(link, method, "Oii", view, first, second) : NULL;
    const bool succeeded = result != NULL;
    Py_XDECREF(result);
    Py_XDECREF(view);
    PyGILState_Release(state);
    return succeeded;
}

static bool exchange(void *link, int axis, void *buffer, size_t bytes) {
    return call(link, "exchange", buffer, 4 * bytes, axis, 4);
}

static bool reduce(void *link, void *values, size_t bytes, ValueType type, Reduction how) {
    return call(link, "reduce", values, bytes, (int)type, how == REDUCE_MAX);
}

static void abandon(void *link, char *cause) { call(link, "abandon", cause, strlen(cause), 0, 0); }

static long attribute(PyObject *object, const char *name) {
    PyObject *value = PyObject_GetAttrString(object, name);
    const long result = value ? PyLong_AsLong(value) : -1;
    Py_XDECREF(value);
    return result;
}

bool read_communicator(PyObject *link, Communicator *comm) {
    const long rank = attribute(link, "rank"), size = rank < 0 ? -1 : attribute(link, "size");
    if (rank < 0 || rank >= size || size > INT_MAX) {
        if (!PyErr_Occurred())
            PyErr_SetString(PyExc_ValueError, "the rank is not among the processes");
        return false;
    }
    *comm = (Communicator){link, (int)rank, (int)size, exchange, reduce, abandon};
    return true;
}
