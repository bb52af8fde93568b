/* The methods of Solver that take gradients (adjoint/adjoint.h). */
#include "binding.h"

#include "adjoint/adjoint.h"

static int count_parameters(Solver *solver) {
    int count = 0;
    while (solver_parameter(solver, count))
        count++;
    return count;
}

PyObject *adjoint_parameters(SolverObject *self, PyObject *unused) {
    (void)unused;
    npy_intp count = count_parameters(self->solver);
    PyObject *array = PyArray_SimpleNew(1, &count, NPY_DOUBLE);
    for (int k = 0; array && k < count; k++)
        ((double *)PyArray_DATA((PyArrayObject *)array))[k] = *solver_parameter(self->solver, k);
    return array;
}

/* Sets the fixed step and the parameters. It records from now on if it is told which are wanted,
 * and else does not. */
PyObject *adjoint_tune(SolverObject *self, PyObject *arguments) {
    Solver *solver = self->solver;
    double dt;
    PyObject *given, *wanted;
    if (!PyArg_ParseTuple(arguments, "dOO", &dt, &given, &wanted) ||
        !require(solver_has_gradients(solver), "this solver has no gradients"))
        return NULL;
    const int count = count_parameters(solver);
    const double *values = items_of(given, count, sizeof(double));
    const bool *is_wanted = values && wanted != Py_None ? items_of(wanted, count, 1) : NULL;
    if (!values || (wanted != Py_None && !is_wanted))
        return NULL;
    for (int k = 0; k < count; k++)
        if (solver_parameter(solver, k) == &solver->settings.surface_tension &&
            !require((values[k] > 0) == (solver->settings.surface_tension > 0),
                     "surface tension cannot begin or end"))
            return NULL;
    if (!enter(&self->owner))
        return NULL;
    tape_stop(&solver->domain);
    solver->settings.dt = dt;
    for (int k = 0; k < count; k++)
        *solver_parameter(solver, k) = values[k];
    if (is_wanted)
        solver_record(solver, is_wanted);
    else
        solver_update_parameters(solver);
    return finish_call(self);
}

PyObject *adjoint_mark(SolverObject *self, PyObject *unused) {
    (void)unused;
    Domain *domain = self->owner.domain;
    if (!enter(&self->owner))
        return NULL;
    const Index mark = domain->tape ? tape_mark(domain) : 0;
    return leave(&self->owner) ? PyLong_FromLongLong(mark) : NULL;
}

PyObject *adjoint_rewind(SolverObject *self, PyObject *arguments) {
    long long mark;
    PyObject *given;
    if (!PyArg_ParseTuple(arguments, "LO", &mark, &given) ||
        !require(self->owner.domain->recorder && mark >= 0, "nothing was recorded") ||
        !items_of(given, count_parameters(self->solver), sizeof(double)))
        return NULL;
    PyObject *adjoints = PyArray_NewCopy((PyArrayObject *)given, NPY_CORDER);
    if (adjoints && enter(&self->owner)) {
        PyThreadState *state = PyEval_SaveThread();
        solver_rewind(self->solver, mark, PyArray_DATA((PyArrayObject *)adjoints));
        PyEval_RestoreThread(state);
        if (leave(&self->owner))
            return adjoints;
    }
    Py_XDECREF(adjoints);
    return NULL;
}

/* A writable view of the adjoint of a field, or of one component. */
PyObject *adjoint_field_view(SolverObject *self, PyObject *arguments) {
    const char *name;
    int axis;
    FieldSet set;
    Domain *domain = self->owner.domain;
    if (!PyArg_ParseTuple(arguments, "si", &name, &axis) ||
        !named_field(self, name, axis, false, &set) ||
        !require(domain->recorder && (!set.components || within(axis, 0, set.components - 1)),
                 "that field has no twin") ||
        !enter(&self->owner))
        return NULL;
    const size_t offset = set.components ? (size_t)axis * domain->layout.field_bytes : 0;
    const FieldSet adjoint = {adjoint_field_of(domain, (char *)set.first + offset), 0,
                              set.face_axis};
    return leave(&self->owner) ? field_array(&self->owner, adjoint, true) : NULL;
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
