/* nn4pdes._core */
#define NN4PDES_MODULE
#include "binding.h"

#include "cpu/cpu.h"

static PyObject *has_vectors(PyObject *module, PyObject *bytes) {
    (void)module;
    const long count = PyLong_AsLong(bytes);
    return count == -1 && PyErr_Occurred()
               ? NULL
               : PyBool_FromLong(within(count, 0, INT_MAX) && cpu_has_vectors((int)count));
}

/* Counts the devices, and selects none of them. */
static PyObject *device_count(PyObject *module, PyObject *path) {
    (void)module;
    char text[MESSAGE_SIZE];
    const Backend *backend = load_backend(path);
    const int count = backend ? backend->count(text) : -1;
    if (backend && count < 0)
        raise_error("DeviceError", text);
    return count < 0 ? NULL : PyLong_FromLong(count);
}

/* Returns (name, free bytes), or raises the reason why that device cannot be used. */
static PyObject *describe_device(PyObject *module, PyObject *arguments) {
    (void)module;
    PyObject *path;
    int ordinal;
    const Backend *backend =
        PyArg_ParseTuple(arguments, "Oi", &path, &ordinal) ? load_backend(path) : NULL;
    char text[MESSAGE_SIZE];
    size_t free_bytes = 0;
    if (!backend ||
        !(backend->describe(ordinal, text, &free_bytes) || raise_error("DeviceError", text)))
        return NULL;
    return Py_BuildValue("sK", text, (unsigned long long)free_bytes);
}

static int add_type(PyObject *module, PyType_Spec *spec) {
    PyObject *type = PyType_FromSpec(spec);
    const int result = type ? PyModule_AddType(module, (PyTypeObject *)type) : -1;
    Py_XDECREF(type);
    return result;
}

static int initialise(PyObject *module) {
    if (PyArray_ImportNumPyAPI() < 0 || !export_tables(module) ||
        add_type(module, &solver_spec) < 0)
        return -1;
    return add_type(module, &workspace_spec);
}

static PyMethodDef functions[] = {METHOD("has_vectors", has_vectors, METH_O),
                                  METHOD("device_count", device_count, METH_O),
                                  METHOD("describe_device", describe_device, METH_VARARGS),
                                  METHOD("memory", solver_memory, METH_VARARGS),
                                  METHOD("separating_faces", separating_faces, METH_VARARGS),
                                  {NULL, NULL, 0, NULL}};

static PyModuleDef_Slot slots[] = {{Py_mod_exec, initialise}, {0, NULL}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "nn4pdes._core",
                                 .m_methods = functions, .m_slots = slots};

PyMODINIT_FUNC PyInit__core(void) { return PyModuleDef_Init(&definition); }
