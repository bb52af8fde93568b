/* Errors, exclusive use, and fields as NumPy arrays. */
#include "binding.h"

bool raise_error(const char *kind, const char *message) {
    PyObject *module = PyImport_ImportModule("nn4pdes._errors");
    PyObject *type = module ? PyObject_GetAttrString(module, kind) : NULL;
    if (type)
        PyErr_Format(type, "%s", message);
    Py_XDECREF(type);
    Py_XDECREF(module);
    return false;
}

bool check_status(Domain *domain) {
    const Status status = domain->status;
    if (status == STATUS_OK)
        return true;
    /* The Python layer remembers whether the state is still whole. */
    domain->status = STATUS_OK;
    if (PyErr_Occurred())
        return false;
    if (status == STATUS_MEMORY) {
        PyErr_Format(PyExc_MemoryError, "%s", domain->message);
        return false;
    }
    return raise_error(status == STATUS_DEVICE       ? "DeviceError"
                       : status == STATUS_REFUSED    ? "RefusedError"
                       : status == STATUS_NOT_FINITE ? "NotFiniteError"
                                                     : "SimulationError",
                       domain->message);
}

bool enter(Owner *owner) {
    if (owner->busy) {
        PyErr_SetString(PyExc_RuntimeError, "this simulation is in use by another thread");
        return false;
    }
    owner->busy = true;
    return true;
}

bool leave(Owner *owner) {
    domain_finish(owner->domain);
    owner->busy = false;
    return check_status(owner->domain);
}

int field_extents(const Domain *domain, FieldSet set, int64_t shape[4], int64_t strides[4]) {
    int count = 0;
    if (set.components) {
        shape[0] = set.components;
        strides[count++] = (int64_t)domain->layout.field_bytes / domain->precision;
    }
    for (int d = 0; d < domain->grid.dimensions; d++) {
        shape[count] = domain->layout.block.cells[d] + (d == set.face_axis);
        strides[count++] = domain->layout.block.stride[d];
    }
    return count;
}

size_t set_bytes(const Domain *domain, FieldSet set) {
    return (size_t)(set.components ? set.components : 1) * domain->layout.field_bytes;
}

static PyObject *download(Owner *owner, FieldSet set) {
    Domain *domain = owner->domain;
    npy_intp bytes = (npy_intp)set_bytes(domain, set);
    PyObject *copy = PyArray_SimpleNew(1, &bytes, NPY_UINT8);
    if (copy && enter(owner)) {
        domain_download(domain, PyArray_DATA((PyArrayObject *)copy),
                        field_start(domain, &domain->layout, set.first), (size_t)bytes);
        if (leave(owner))
            return copy;
    }
    Py_XDECREF(copy);
    return NULL;
}

PyObject *field_array(Owner *owner, FieldSet set, bool writable) {
    Domain *domain = owner->domain;
    const bool on_host = domain->backend->host_memory;
    PyObject *base = on_host ? Py_NewRef((PyObject *)owner) : download(owner, set);
    if (!base)
        return NULL;
    void *data =
        on_host ? set.first
                : PyArray_BYTES((PyArrayObject *)base) + domain->layout.origin * domain->precision;
    int64_t extents[4], steps[4];
    npy_intp shape[4], strides[4];
    const int count = field_extents(domain, set, extents, steps);
    for (int k = 0; k < count; k++) {
        shape[k] = (npy_intp)extents[k];
        strides[k] = (npy_intp)steps[k] * domain->precision;
    }
    PyObject *array =
        PyArray_New(&PyArray_Type, count, shape, domain->precision == 4 ? NPY_FLOAT : NPY_DOUBLE,
                    strides, data, 0, writable ? NPY_ARRAY_WRITEABLE : 0, NULL);
    if (!array) {
        Py_DECREF(base);
        return NULL;
    }
    if (PyArray_SetBaseObject((PyArrayObject *)array, base) < 0)
        Py_CLEAR(array);
    return array;
}

PyObject *commit_array(Owner *owner, FieldSet set, PyObject *array) {
    Domain *domain = owner->domain;
    if (domain->backend->host_memory)
        Py_RETURN_NONE;
    PyObject *base = PyArray_Check(array) ? PyArray_BASE((PyArrayObject *)array) : NULL;
    const size_t bytes = set_bytes(domain, set);
    if (!base || !PyArray_Check(base) || !PyArray_ISONESEGMENT((PyArrayObject *)base) ||
        (size_t)PyArray_NBYTES((PyArrayObject *)base) != bytes)
        return PyErr_Format(PyExc_ValueError, "the array did not come from this field");
    if (!enter(owner))
        return NULL;
    domain_upload(domain, field_start(domain, &domain->layout, set.first),
                  PyArray_DATA((PyArrayObject *)base), bytes);
    return leave(owner) ? Py_NewRef(Py_None) : NULL;
}
