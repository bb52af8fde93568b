/* nn4pdes._core.Solver */
#include "binding.h"

#include <math.h>

#include "../solver/solver.h"

typedef struct {
    Owner owner;
    Solver *solver;
    PyObject *link;
    int ordinal;
} SolverObject;

enum { CLOCK_VALUES = sizeof(Clock) / sizeof(double) };

static bool read_settings(PyObject *dict, Settings *s) {
    double flags[5], orders[2], densities[2], viscosities[2], iterations;
    if (!read_shape(dict, &s->shape) || !read_numbers(dict, "flags", flags, 5) ||
        !read_numbers(dict, "orders", orders, 2) ||
        !read_numbers(dict, "densities", densities, 2) ||
        !read_numbers(dict, "viscosities", viscosities, 2) ||
        !read_numbers(dict, "surface_tension", &s->surface_tension, 1) ||
        !read_numbers(dict, "gravity", s->gravity, 3) ||
        !read_numbers(dict, "side_velocities", (double *)s->side_velocity, 18) ||
        !read_numbers(dict, "inflow_fractions", (double *)s->inflow_fraction, 6) ||
        !read_numbers(dict, "side_pressures", (double *)s->side_pressure, 6) ||
        !read_numbers(dict, "side_levels", (double *)s->side_level, 6) ||
        !read_numbers(dict, "max_dt", &s->longest_step, 1) ||
        !read_numbers(dict, "courant", &s->courant, 1) ||
        !read_numbers(dict, "dt", &s->fixed_step, 1) ||
        !read_numbers(dict, "tolerance", &s->tolerance, 1) ||
        !read_numbers(dict, "default_tolerance", &s->default_tolerance, 1) ||
        !read_numbers(dict, "slack", &s->slack, 1) ||
        !read_numbers(dict, "max_iterations", &iterations, 1))
        return false;
    const int halo = s->shape.halo;
    if (!(flags[1] >= METHOD_PLIC && flags[1] <= METHOD_COMPRESSIVE && orders[0] >= 1 &&
          orders[0] <= halo && orders[1] >= 1 && orders[1] <= halo && iterations >= 1 &&
          iterations <= INT_MAX) ||
        halo < (s->surface_tension > 0 && flags[1] != METHOD_COMPRESSIVE ? 3 : 2)) {
        PyErr_SetString(PyExc_ValueError, "the scheme does not fit the halo");
        return false;
    }
    s->axisymmetric = flags[0] != 0;
    s->method = (Method)flags[1];
    s->has_obstacle = flags[2] != 0;
    s->has_absorption = flags[3] != 0;
    s->holds_weight = flags[4] != 0;
    s->order = (int)orders[0];
    s->diffusion_order = (int)orders[1];
    s->liquid_density = densities[0];
    s->gas_density = densities[1];
    s->liquid_viscosity = viscosities[0];
    s->gas_viscosity = viscosities[1];
    s->most_iterations = (int)iterations;
    return true;
}

static void solver_dealloc(SolverObject *self) {
    PyTypeObject *type = Py_TYPE(self);
    if (self->solver)
        solver_close(self->solver);
    free(self->solver);
    Py_XDECREF(self->link);
    type->tp_free(self);
    Py_DECREF(type);
}

static PyObject *solver_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords) {
    (void)keywords;
    PyObject *dict, *link;
    Settings settings = {0};
    const Backend *backend;
    DeviceOptions options;
    Network network;
    if (!PyArg_ParseTuple(arguments, "OO", &dict, &link) || !read_settings(dict, &settings) ||
        !read_device(dict, &backend, &options) ||
        (link != Py_None && !read_network(link, &network)))
        return NULL;
    if (link == Py_None &&
        memcmp(settings.shape.cells, settings.shape.whole, sizeof settings.shape.cells) != 0)
        return PyErr_Format(PyExc_ValueError, "a part of a grid needs a link to the rest");
    SolverObject *self = (SolverObject *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    self->link = Py_NewRef(link);
    self->ordinal = options.ordinal;
    self->solver = calloc(1, sizeof(Solver));
    if (self->solver) {
        self->owner.domain = &self->solver->domain;
        solver_open(self->solver, backend, options, &settings, link == Py_None ? NULL : &network);
    }
    if (self->solver ? !check_status(self->owner.domain) : !PyErr_NoMemory())
        Py_CLEAR(self);
    return (PyObject *)self;
}

/* The body force and the guess get their memory when first asked for. */
static bool find_field(SolverObject *self, const char *name, int axis, FieldSet *set) {
    Solver *solver = self->solver;
    Domain *domain = &solver->domain;
    const int axes = domain->shape.dimensions;
    const struct {
        const char *name;
        void **fields;
        bool vector, on_demand;
    } table[] = {
        {"fraction", &solver->fraction, false, false},
        {"pressure", &solver->pressure, false, false},
        {"velocity", solver->velocity, true, false},
        {"velocity_ahead", solver->ahead, true, false},
        {"face_velocity", solver->face_velocity, true, false},
        {"fluid", &solver->fluid, false, false},
        {"absorption", &solver->absorption, false, false},
        {"hydrostatic_pressure", &solver->poisson.work, false, false},
        {"body_force", solver->body_force, true, true},
        {"guess", &solver->guess, false, true},
    };
    for (size_t k = 0; k < sizeof table / sizeof *table; k++) {
        void **fields = table[k].fields;
        if (strcmp(name, table[k].name) != 0)
            continue;
        if (!*fields && table[k].on_demand) {
            if (!enter(&self->owner))
                return false;
            domain_fields(domain, &domain->layout, fields, table[k].vector ? axes : 1);
            if (!leave(&self->owner))
                return false;
        }
        const bool one = table[k].vector && axis >= 0 && axis < axes;
        *set = (FieldSet){fields[one ? axis : 0], table[k].vector && !one ? axes : 0,
                          one && fields == solver->face_velocity ? axis : -1};
        if (set->first)
            return true;
    }
    PyErr_Format(PyExc_KeyError, "no field %s", name);
    return false;
}

static PyObject *solver_field(SolverObject *self, PyObject *arguments) {
    const char *name;
    int axis, writable;
    FieldSet set;
    if (!PyArg_ParseTuple(arguments, "sip", &name, &axis, &writable) ||
        !find_field(self, name, axis, &set))
        return NULL;
    return field_array(&self->owner, set, writable);
}

static PyObject *solver_commit(SolverObject *self, PyObject *arguments) {
    const char *name;
    int axis;
    PyObject *array;
    FieldSet set;
    if (!PyArg_ParseTuple(arguments, "siO", &name, &axis, &array) ||
        !find_field(self, name, axis, &set))
        return NULL;
    return commit_array(&self->owner, set, array);
}

static PyObject *solver_capsule(SolverObject *self, PyObject *arguments) {
    const char *name;
    int axis, padded;
    FieldSet set;
    if (!PyArg_ParseTuple(arguments, "sip", &name, &axis, &padded) ||
        !find_field(self, name, axis, &set))
        return NULL;
    return field_capsule(&self->owner, set, padded, self->ordinal);
}

static PyObject *run(SolverObject *self, void (*work)(Solver *)) {
    if (!enter(&self->owner))
        return NULL;
    PyThreadState *state = PyEval_SaveThread();
    work(self->solver);
    domain_flush(self->owner.domain);
    PyEval_RestoreThread(state);
    return leave(&self->owner) ? Py_NewRef(Py_None) : NULL;
}

static PyObject *solver_prepare(SolverObject *self, PyObject *arguments) {
    static const struct {
        const char *name;
        void (*work)(Solver *);
    } table[] = {{"start", solver_start},     {"restore", solver_restore},
                 {"project", solver_project}, {"check_fixed_step", solver_check_fixed_step},
                 {"force", solver_use_force}, {"no_force", solver_drop_force},
                 {"guess", solver_use_guess}, {"hydrostatic_pressure", solver_hydrostatic_pressure},
                 {"thinc", solver_use_thinc}, {"amend_force", solver_amend_force}};
    const char *name;
    if (!PyArg_ParseTuple(arguments, "s", &name))
        return NULL;
    for (size_t k = 0; k < sizeof table / sizeof *table; k++)
        if (strcmp(name, table[k].name) == 0)
            return run(self, table[k].work);
    return PyErr_Format(PyExc_KeyError, "no operation %s", name);
}

static PyObject *solver_advance(SolverObject *self, PyObject *arguments) {
    long long steps;
    double target, following, cap;
    if (!PyArg_ParseTuple(arguments, "Lddd", &steps, &target, &following, &cap) ||
        !enter(&self->owner))
        return NULL;
    Solver *solver = self->solver;
    PyThreadState *state = PyEval_SaveThread();
    solver->step_cap = cap;
    for (; steps > 0 && solver->clock.time < target && solver->domain.status == STATUS_OK; steps--)
        solver_step(solver, target, following);
    solver->step_cap = INFINITY;
    PyEval_RestoreThread(state);
    return leave(&self->owner) ? Py_NewRef(Py_None) : NULL;
}

static PyObject *tuple_of(const double *values, int count) {
    PyObject *tuple = PyTuple_New(count);
    for (int k = 0; tuple && k < count; k++) {
        PyObject *value = PyFloat_FromDouble(values[k]);
        if (value)
            PyTuple_SET_ITEM(tuple, k, value);
        else
            Py_CLEAR(tuple);
    }
    return tuple;
}

static PyObject *solver_clock(SolverObject *self, PyObject *unused) {
    (void)unused;
    double values[CLOCK_VALUES];
    memcpy(values, &self->solver->clock, sizeof values);
    return tuple_of(values, CLOCK_VALUES);
}

static PyObject *solver_set_clock(SolverObject *self, PyObject *dict) {
    double values[CLOCK_VALUES];
    if (!read_numbers(dict, "clock", values, CLOCK_VALUES) || !enter(&self->owner))
        return NULL;
    memcpy(&self->solver->clock, values, sizeof values);
    return leave(&self->owner) ? Py_NewRef(Py_None) : NULL;
}

static PyObject *solver_report(SolverObject *self, PyObject *unused) {
    (void)unused;
    const Domain *domain = self->owner.domain;
    const Limits limits = solver_limits(self->solver);
    return Py_BuildValue(
        "{s:(dddd),s:N,s:n,s:L,s:L,s:L,s:L}", "limits", limits.advection, limits.gravity,
        limits.capillary, limits.viscous, "seconds", tuple_of(self->solver->seconds, STAGE_COUNT),
        "bytes", (Py_ssize_t)domain->bytes, "launches", (long long)domain->launches, "round_trips",
        (long long)domain->round_trips, "messages", (long long)domain->messages, "message_bytes",
        (long long)domain->message_bytes);
}

static PyMethodDef methods[] = {
    METHOD("field", solver_field, METH_VARARGS),
    METHOD("commit", solver_commit, METH_VARARGS),
    METHOD("capsule", solver_capsule, METH_VARARGS),
    METHOD("prepare", solver_prepare, METH_VARARGS),
    METHOD("advance", solver_advance, METH_VARARGS),
    METHOD("clock", solver_clock, METH_NOARGS),
    METHOD("set_clock", solver_set_clock, METH_O),
    METHOD("report", solver_report, METH_NOARGS),
    {NULL, NULL, 0, NULL},
};

static PyType_Slot slots[] = {
    {Py_tp_new, solver_new}, {Py_tp_dealloc, solver_dealloc}, {Py_tp_methods, methods}, {0, NULL}};

PyType_Spec solver_spec = {"nn4pdes._core.Solver", sizeof(SolverObject), 0, Py_TPFLAGS_DEFAULT,
                           slots};
