/* nn4pdes._core.separating_faces */
#include "binding.h"

#include "solids/solids.h"

/* Takes a solid's cover of the small cells, and the cells to look at. Returns the marks of the low
 * faces, an axis at a time. */
PyObject *separating_faces(PyObject *module, PyObject *arguments) {
    (void)module;
    PyObject *cover, *wanted;
    SmallCells solid = {.cells = {1, 1, 1}};
    if (!PyArg_ParseTuple(arguments, "OO!i", &cover, &PyArray_Type, &wanted, &solid.divisions))
        return NULL;
    solid.dimensions = PyArray_NDIM((PyArrayObject *)wanted);
    if (!within(solid.dimensions, 2, 3) || !within(solid.divisions, 1, 2))
        return PyErr_Format(PyExc_ValueError, "the small cells must be whole or halves");
    npy_intp shape[4] = {solid.dimensions};
    Index cells = 1, small = 1;
    for (int d = 0; d < solid.dimensions; d++) {
        cells *= solid.cells[d] = shape[d + 1] = PyArray_DIM((PyArrayObject *)wanted, d);
        small *= solid.cells[d] * solid.divisions;
    }
    solid.cover = items_of(cover, small, sizeof(float));
    const bool *is_wanted = solid.cover ? items_of(wanted, cells, sizeof(bool)) : NULL;
    PyObject *marks = is_wanted ? PyArray_ZEROS(solid.dimensions + 1, shape, NPY_UINT8, 0) : NULL;
    if (!marks)
        return NULL;
    PyThreadState *state = PyEval_SaveThread();
    const bool is_done =
        find_separating_faces(&solid, is_wanted, PyArray_DATA((PyArrayObject *)marks));
    PyEval_RestoreThread(state);
    if (is_done)
        return marks;
    Py_DECREF(marks);
    return PyErr_NoMemory();
}
