/* nn4pdes._core */
#define NN4PDES_MODULE
#include "binding.h"

#include "../cpu/cpu.h"

static PyObject *vector_level(PyObject *module, PyObject *unused) {
    (void)module;
    (void)unused;
    return PyLong_FromLong(cpu_vector_level());
}

/* A back end's devices, as (name, free bytes). */
static PyObject *devices(PyObject *module, PyObject *path) {
    (void)module;
    char text[MESSAGE_SIZE];
    const Backend *backend = load_backend(path);
    if (!backend)
        return NULL;
    const int count = backend->count(text);
    PyObject *list = count >= 0 ? PyList_New(count) : NULL;
    bool failed = count < 0;
    for (int k = 0; list && !failed && k < count; k++) {
        size_t free_bytes = 0;
        failed = !backend->describe(k, text, &free_bytes);
        PyObject *device = Py_BuildValue("sK", text, (unsigned long long)free_bytes);
        if (device)
            PyList_SET_ITEM(list, k, device);
        else
            Py_CLEAR(list);
    }
    if (failed) {
        Py_CLEAR(list);
        raise_error("DeviceError", text);
    }
    return list;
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

static PyMethodDef functions[] = {METHOD("vector_level", vector_level, METH_NOARGS),
                                  METHOD("devices", devices, METH_O),
                                  METHOD("memory", solver_memory, METH_VARARGS),
                                  {NULL, NULL, 0, NULL}};

static PyModuleDef_Slot slots[] = {{Py_mod_exec, initialise}, {0, NULL}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "nn4pdes._core",
                                 .m_methods = functions, .m_slots = slots};

PyMODINIT_FUNC PyInit__core(void) { return PyModuleDef_Init(&definition); }
