/* The methods of Solver that take gradients (adjoint/adjoint.h). */
#include "binding.h"

#include "adjoint/adjoint.h"

PyObject *adjoint_parameters(SolverObject *self, PyObject *unused) {
    (void)unused;
    npy_intp count = count_parameters(self->solver);
    PyObject *array = PyArray_SimpleNew(1, &count, NPY_DOUBLE);
    for (int k = 0; array && k < count; k++)
        ((double *)PyArray_DATA((PyArrayObject *)array))[k] = *solver_parameter(self->solver, k);
    return array;
}

/* What an array must be, after any batch axis: `count` forces, each of these extents. */
typedef struct {
    int rank;
    Index extent[5];
} Extents;

static Extents extents_of(const Solver *solver, int array, Index count) {
    Extents own = {0};
    if (array == ARRAY_FORCES)
        own.extent[own.rank++] = count;
    if (is_vector_array(array))
        own.extent[own.rank++] = dimensions(solver);
    for (int d = 0; d < dimensions(solver); d++)
        own.extent[own.rank++] = solver->domain.layout.block.cells[d] + (array == ARRAY_FACES + d);
    return own;
}

/* Finds a member's part of each array in a tuple. An axis of length 1 serves for any length. */
static bool read_arrays(const Solver *solver, PyObject *tuple, Index member, Index forces,
                        Foreign *arrays, int count, Index *force_stride) {
    if (!require(PyTuple_GET_SIZE(tuple) == count, "that is the wrong number of arrays"))
        return false;
    for (int array = 0; array < count; array++) {
        Strided given;
        if (PyTuple_GET_ITEM(tuple, array) == Py_None)
            continue;
        const Extents own = extents_of(solver, array, forces);
        if (!read_strided(PyTuple_GET_ITEM(tuple, array), &given) ||
            !require(within(given.rank - own.rank, 0, 1), "an array has the wrong rank"))
            return false;
        const int first = given.rank - own.rank, bytes = given.is_double ? 8 : 4;
        for (int k = 0; k < given.rank; k++) {
            const bool fits =
                k < first ? member < given.shape[k] : given.shape[k] == own.extent[k - first];
            if (!require(fits || given.shape[k] == 1, "an array has the wrong shape"))
                return false;
            given.stride[k] *= given.shape[k] > 1;
        }
        arrays[array] = (Foreign){given.data + first * member * given.stride[0] * bytes,
                                  .is_double = given.is_double};
        const int lead = given.rank - dimensions(solver);
        for (int k = lead - (own.rank > dimensions(solver)); k < given.rank; k++)
            arrays[array].stride[k - lead + 1] = given.stride[k];
        if (array == ARRAY_FORCES)
            *force_stride = given.stride[first] * bytes;
    }
    return true;
}

/* The function raises an error if the rollout is not to go on. */
static bool goes_on(void *function) {
    const PyGILState_STATE state = PyGILState_Ensure();
    PyObject *result = PyObject_CallNoArgs(function);
    const bool succeeded = result != NULL;
    Py_XDECREF(result);
    PyGILState_Release(state);
    return succeeded;
}

static bool read_way_back(Solver *solver, PyObject *back, Index member, Rollout *rollout) {
    PyObject *wanted, *adjoints, *gradients;
    if (!PyArg_Parse(back, "(OOO!)", &wanted, &adjoints, &PyTuple_Type, &gradients))
        return false;
    rollout->is_wanted = items_of(wanted, count_parameters(solver), 1);
    rollout->adjoints = (double *)items_of(adjoints, count_parameters(solver), sizeof(double));
    return rollout->is_wanted && rollout->adjoints &&
           read_arrays(solver, gradients, member, rollout->force_count, rollout->gradient,
                       ROLLOUT_ARRAYS, &rollout->force_gradient_stride);
}

static bool keeps_tension(Solver *solver, const double *values) {
    for (int k = 0; solver_parameter(solver, k); k++)
        if (solver_parameter(solver, k) == &solver->settings.surface_tension)
            return (values[k] > 0) == (solver->settings.surface_tension > 0);
    return true;
}

/* One member's Rollout. The clock's array is read and then written. `back` is None, or which
 * parameters are wanted, their adjoints, and the arrays for the gradients. Returns the Rollout's
 * fault, and whether viscosity was implicit. */
PyObject *adjoint_roll(SolverObject *self, PyObject *arguments) {
    Solver *solver = self->solver;
    RolloutKind kind;
    _Static_assert(sizeof kind == sizeof(int), "it is read as an int");
    double dt;
    long long steps, forces, member;
    PyObject *clock_array, *parameters, *given, *end, *back, *function;
    if (!PyArg_ParseTuple(arguments, "idLLLOOO!O!OO", &kind, &dt, &steps, &forces, &member,
                          &clock_array, &parameters, &PyTuple_Type, &given, &PyTuple_Type, &end,
                          &back, &function) ||
        !require(solver_has_gradients(solver), "this solver has no gradients") ||
        !require(within(kind, 0, ROLLOUT_KINDS - 1) && member >= 0 && steps >= 0 &&
                     (within(forces, 0, 1) || forces == steps),
                 "there is no such rollout"))
        return NULL;
    Rollout rollout = {.kind = kind,
                       .steps = steps,
                       .force_count = forces,
                       .goes_on = goes_on,
                       .context = function};
    Clock *clock = (Clock *)items_of(clock_array, sizeof(Clock) / sizeof(double), sizeof(double));
    const double *values = items_of(parameters, count_parameters(solver), sizeof(double));
    Index unused;
    if (!clock || !values ||
        !require(keeps_tension(solver, values), "surface tension cannot begin or end") ||
        !read_arrays(solver, given, member, forces, rollout.given, ROLLOUT_ARRAYS,
                     &rollout.force_stride) ||
        !read_arrays(solver, end, member, 0, rollout.end, STATE_ARRAYS, &unused) ||
        (back != Py_None && !read_way_back(solver, back, member, &rollout)) ||
        !require(!rollout.given[ARRAY_ABSORPTION].values || solver->absorption,
                 "this solver has no absorption") ||
        !enter(&self->owner))
        return NULL;
    PyThreadState *state = PyEval_SaveThread();
    set_parameters(solver, values, dt);
    solver->clock = *clock;
    solver_roll(solver, &rollout);
    domain_finish(&solver->domain);
    *clock = solver->clock;
    PyEval_RestoreThread(state);
    if (rollout.fault >= 0)
        solver->domain.status = STATUS_OK;
    return leave(&self->owner)
               ? Py_BuildValue("iN", rollout.fault, PyBool_FromLong(solver->stokes != NULL))
               : NULL;
}

/* See tape_audit. */
PyObject *adjoint_audit(SolverObject *self, PyObject *unused) {
    (void)unused;
    Domain *domain = self->owner.domain;
    if (!require(domain->recorder && domain->precision == 8,
                 "only a record in float64 is tested") ||
        !enter(&self->owner))
        return NULL;
    Index count;
    const double *misfits = tape_audit(domain, audit_transpose, &count);
    npy_intp shape[] = {count, 2};
    PyObject *rows = leave(&self->owner) ? PyArray_SimpleNew(2, shape, NPY_DOUBLE) : NULL;
    if (rows && count > 0)
        memcpy(PyArray_DATA((PyArrayObject *)rows), misfits,
               (size_t)PyArray_NBYTES((PyArrayObject *)rows));
    return rows;
}
