/* The core's own lists and constants, as attributes of the module. _core.pyi describes them. */
#include "binding.h"

#include "step/step.h"

void set_item(PyObject **dict, const char *key, PyObject *value) {
    if (*dict && (!value || PyDict_SetItemString(*dict, key, value) < 0))
        Py_CLEAR(*dict);
    Py_XDECREF(value);
}

static PyObject *methods(void) {
    PyObject *dict = PyDict_New();
    for (const Method *method = METHODS; method->name; method++)
        set_item(
            &dict, method->name,
            Py_BuildValue("{i:d,i:d}", 4, method->single_tolerance, 8, method->double_tolerance));
    return dict;
}

static PyObject *fields(void) {
    const char *places[] = {
        [PLACE_SCALAR] = "scalar", [PLACE_VECTOR] = "vector", [PLACE_FACES] = "faces"};
    const char *sources[] = {
        [SOURCE_STEP] = "step", [SOURCE_CASE] = "case", [SOURCE_CALLER] = "caller"};
    Solver *solver = calloc(1, sizeof *solver);
    if (!solver)
        return PyErr_NoMemory();
    solver_list_fields(solver);
    PyObject *dict = PyDict_New();
    EACH_FIELD(field, solver)
        set_item(&dict, field->name,
                 Py_BuildValue("ssss", places[field->place], sources[field->source], field->units,
                               field->long_name));
    free(solver);
    return dict;
}

#define KERNEL_NAME(name, member, traits) #name,
const char *const KERNEL_NAMES[] = {FOR_EACH_KERNEL(KERNEL_NAME) FOR_EACH_GPU_KERNEL(KERNEL_NAME)};

static PyObject *kernels(void) {
    PyObject *dict = PyDict_New();
    for (int k = 0; k < KERNEL_COUNT; k++)
        set_item(&dict, KERNEL_NAMES[k],
                 PyBool_FromLong(has_trait(k, TRANSPOSED | INNER_TRANSPOSE)));
    return dict;
}

static PyObject *filter(const FilterTable table) {
    npy_intp shape[] = {MOST_ORDER, sizeof *table / sizeof **table};
    PyObject *array = PyArray_SimpleNew(2, shape, NPY_INT);
    if (array)
        memcpy(PyArray_DATA((PyArrayObject *)array), table, sizeof(FilterTable));
    return array;
}

#define LETTER(type, name) "s"
#define NAME(type, name) , #name
#define WORD_LETTER(name) "s"
#define WORD(name) , #name

bool export_tables(PyObject *module) {
    PyObject *tables = PyDict_New();
    set_item(&tables, "METHODS", methods());
    set_item(&tables, "FIELDS", fields());
    set_item(&tables, "KERNELS", kernels());
    set_item(&tables, "CLOCK",
             Py_BuildValue(FOR_EACH_CLOCK_VALUE(LETTER) FOR_EACH_CLOCK_VALUE(NAME)));
    set_item(&tables, "FACTORS", Py_BuildValue(FOR_EACH_FACTOR(WORD_LETTER) FOR_EACH_FACTOR(WORD)));
    set_item(&tables, "LINE_SUMS",
             Py_BuildValue(FOR_EACH_LINE_SUM(WORD_LETTER) FOR_EACH_LINE_SUM(WORD)));
    set_item(&tables, "MASS", filter(MASS));
    set_item(&tables, "DERIVATIVE", filter(DERIVATIVE));
    set_item(&tables, "FACE_SLOPE", filter(FACE_SLOPE));
    set_item(&tables, "LEAD_SLACK", PyFloat_FromDouble(LEAD_SLACK));
    set_item(&tables, "LONGEST_COARSENED", PyFloat_FromDouble(LONGEST_COARSENED));
    set_item(&tables, "LEAST_SOLID", PyFloat_FromDouble(LEAST_SOLID));
    set_item(&tables, "LIGHT_GAS", PyFloat_FromDouble(LIGHT_GAS));
    set_item(&tables, "MOST_CELLS_ON_AN_AXIS", PyLong_FromLong(MOST_CELLS_ON_AN_AXIS));
    set_item(&tables, "SAMPLES_OF_A_SIGNAL", PyLong_FromLong(SAMPLES_OF_A_SIGNAL));
    const bool exported = tables && PyDict_Update(PyModule_GetDict(module), tables) == 0;
    Py_XDECREF(tables);
    return exported;
}
