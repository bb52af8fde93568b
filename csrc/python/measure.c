/* The methods of Solver that read parts of its fields, and that time its kernels. */
#include "binding.h"

#include "gauges/gauges.h"
#include "viscosity/viscosity.h"

/* Leaves the owner, and returns the array unless the work failed. */
static PyObject *finished(SolverObject *self, PyObject *array) {
    if (!leave(&self->owner))
        Py_CLEAR(array);
    return array;
}

/* An array with x fastest, and the owner entered; or NULL. */
static PyObject *begin_box(SolverObject *self, Box box, int type) {
    npy_intp shape[3];
    for (int d = 0; d < 3; d++)
        shape[d] = (npy_intp)(box.high[d] - box.low[d]);
    PyObject *array = PyArray_EMPTY(self->owner.domain->grid.dimensions, shape, type, true);
    if (array && !enter(&self->owner))
        Py_CLEAR(array);
    return array;
}

static void *data_of(PyObject *array) { return PyArray_DATA((PyArrayObject *)array); }

PyObject *measure_lines(SolverObject *self, PyObject *arguments) {
    const Domain *domain = self->owner.domain;
    const int last = domain->grid.dimensions - 1;
    LineArgs args = {0};
    int component;
    if (!PyArg_ParseTuple(arguments, "iiddi", &args.kind, &args.axis, &args.liquid, &args.gas,
                          &component))
        return NULL;
    if (!within(args.axis, 0, last) || !within(component, 0, last))
        return PyErr_Format(PyExc_ValueError, "no such axis");
    Box layer = cells_of(&domain->layout);
    layer.high[args.axis] = 1;
    PyObject *sums = begin_box(self, layer, NPY_DOUBLE);
    if (!sums)
        return NULL;
    PyThreadState *state = PyEval_SaveThread();
    solver_sum_lines(self->solver, args, component, data_of(sums));
    PyEval_RestoreThread(state);
    return finished(self, sums);
}

/* The share that solids leave open is NULL in a case without them. */
static bool find_field(SolverObject *self, const char *name, FieldSet *set) {
    const Domain *domain = self->owner.domain;
    const bool is_fluid = strcmp(name, "fluid") == 0;
    if (strcmp(name, "wall_force") == 0) {
        Scratch scratch = self->solver->scratch;
        void *force[3];
        scratch_take_vector(&scratch, force);
        *set = (FieldSet){force[0], domain->grid.dimensions, -1};
        return true;
    }
    if (!is_fluid && strcmp(name, "open_volume") != 0)
        return named_field(self, name, -1, false, set);
    *set = (FieldSet){
        is_fluid || !has_bodies(domain) ? self->solver->fluid : (void *)open_shares(domain), 0, -1};
    return true;
}

static bool add_fields_named(SolverObject *self, PyObject *name, TakeArgs *args) {
    const Domain *domain = self->owner.domain;
    const char *text = PyUnicode_AsUTF8(name);
    FieldSet set;
    if (!text || !find_field(self, text, &set))
        return false;
    for (size_t offset = 0; offset < set_bytes(domain, set); offset += domain->layout.field_bytes) {
        if (!require(args->field_count < MOST_TAKEN, "too many fields at once"))
            return false;
        args->fields[args->field_count++] = set.first ? (char *)set.first + offset : NULL;
    }
    return true;
}

/* `cells` has a row for each axis. */
static bool find_places(const Domain *domain, const Index *cells, Index count, Index *places) {
    const Block *block = &domain->layout.block;
    bool is_valid = true;
    for (int d = 0; d < domain->grid.dimensions; d++)
        for (Index k = 0; k < count && is_valid; k++) {
            is_valid = within(cells[d * count + k], 0, block->cells[d] - 1);
            places[k] += is_valid ? cells[d * count + k] * block->stride[d] : 0;
        }
    return require(is_valid, "a cell is not within the grid");
}

/* Finds the force on the obstacle's faces, or that of a unit pressure, as the field "wall_force".
 */
PyObject *measure_obstacle(SolverObject *self, PyObject *is_unit) {
    if (!require(self->solver->fluid, "there is no obstacle") || !enter(&self->owner))
        return NULL;
    void *force[3];
    ready_wall_forces(self->solver, false);
    find_wall_force(self->solver, WALL_OBSTACLE, is_unit == Py_True, force);
    return finish_call(self);
}

/* A row for each component of the named fields, with their values in the cells. */
PyObject *measure_cells(SolverObject *self, PyObject *arguments) {
    const Domain *domain = self->owner.domain;
    PyObject *names, *cell_array;
    TakeArgs args = {0};
    if (!PyArg_ParseTuple(arguments, "O!O!", &PyTuple_Type, &names, &PyArray_Type, &cell_array))
        return NULL;
    for (Py_ssize_t k = 0; k < PyTuple_GET_SIZE(names); k++)
        if (!add_fields_named(self, PyTuple_GET_ITEM(names, k), &args))
            return NULL;
    args.count = PyArray_SIZE((PyArrayObject *)cell_array) / domain->grid.dimensions;
    const Index *cells = items_of(cell_array, args.count * domain->grid.dimensions, sizeof(Index));
    npy_intp shape[] = {args.field_count, (npy_intp)args.count};
    PyObject *places = cells ? PyArray_ZEROS(1, shape + 1, NPY_INT64, false) : NULL;
    PyObject *values = places ? PyArray_SimpleNew(2, shape, NPY_DOUBLE) : NULL;
    if (values && find_places(domain, cells, args.count, data_of(places)) && enter(&self->owner)) {
        args.places = data_of(places);
        args.values = data_of(values);
        if (args.count > 0)
            solver_take_cells(self->solver, args);
        values = finished(self, values);
    } else {
        Py_CLEAR(values);
    }
    Py_XDECREF(places);
    return values;
}

/* None for a field that is NULL. */
PyObject *measure_box(SolverObject *self, PyObject *arguments) {
    const Domain *domain = self->owner.domain;
    const char *name;
    long long low[3], high[3];
    FieldSet set;
    if (!PyArg_ParseTuple(arguments, "s(LLL)(LLL)", &name, low, low + 1, low + 2, high, high + 1,
                          high + 2) ||
        !find_field(self, name, &set))
        return NULL;
    for (int d = 0; d < 3; d++)
        if (!require(within(high[d], 0, domain->grid.cells[d]) && within(low[d], 0, high[d]),
                     "a box is not within the grid"))
            return NULL;
    if (!set.first)
        Py_RETURN_NONE;
    const Box box = {{low[0], low[1], low[2]}, {high[0], high[1], high[2]}};
    PyObject *values = begin_box(self, box, domain->precision == 4 ? NPY_FLOAT : NPY_DOUBLE);
    if (!values)
        return NULL;
    if (PyArray_SIZE((PyArrayObject *)values) > 0)
        solver_take_box(self->solver, set.first, box, data_of(values));
    return finished(self, values);
}

/* Calls a function while the GPU times its launches. Returns the card's copy rate, and each
 * kernel's launches and seconds by its name. */
PyObject *measure_kernels(SolverObject *self, PyObject *work) {
    Domain *domain = self->owner.domain;
    Profile profile = {0};
    if (!require(domain->backend->profile, "only a GPU times its kernels") || !enter(&self->owner))
        return NULL;
    domain_profile(domain, &profile);
    PyObject *done = leave(&self->owner) ? PyObject_CallNoArgs(work) : NULL;
    domain_profile(domain, NULL);
    PyObject *kernels = done ? PyDict_New() : NULL;
    Py_XDECREF(done);
    for (int k = 0; kernels && k <= KERNEL_COUNT; k++)
        if (profile.launches[k] > 0)
            set_item(&kernels, k < KERNEL_COUNT ? KERNEL_NAMES[k] : "run_program",
                     Py_BuildValue("Ld", (long long)profile.launches[k], profile.seconds[k]));
    return kernels ? Py_BuildValue("dN", profile.copy_rate, kernels) : NULL;
}
