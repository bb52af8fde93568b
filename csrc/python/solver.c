/* nn4pdes._core.Solver */
#include "binding.h"

#include "adjoint/adjoint.h"
#include "forces/forces.h"
#include "gauges/gauges.h"
#include "step/step.h"

static void solver_dealloc(SolverObject *self) {
    PyTypeObject *type = Py_TYPE(self);
    if (self->solver)
        solver_close(self->solver);
    free(self->solver);
    Py_XDECREF(self->link);
    Py_XDECREF(self->kept);
    type->tp_free(self);
    Py_DECREF(type);
}

static PyObject *solver_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords) {
    (void)keywords;
    PyObject *where, *dict, *link;
    Site site;
    Settings settings;
    Communicator comm;
    if (!PyArg_ParseTuple(arguments, "OOO", &where, &dict, &link) || !read_site(where, &site) ||
        !read_settings(dict, &settings) || (link != Py_None && !read_communicator(link, &comm)))
        return NULL;
    if (link == Py_None && memcmp(site.grid.cells, site.grid.whole, sizeof site.grid.cells) != 0)
        return PyErr_Format(PyExc_ValueError, "a part of a grid needs a link to the rest");
    SolverObject *self = (SolverObject *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    self->link = Py_NewRef(link);
    self->ordinal = site.options.ordinal;
    self->solver = calloc(1, sizeof(Solver));
    if (self->solver) {
        self->owner.domain = &self->solver->domain;
        solver_open(self->solver, site.backend, site.options, site.grid, &settings,
                    link == Py_None ? NULL : &comm);
    }
    if (self->solver ? !check_status(self->owner.domain) : !PyErr_NoMemory())
        Py_CLEAR(self);
    return (PyObject *)self;
}

/* The bytes that such a solver would take at first, those of each further field, and its halo. */
PyObject *solver_memory(PyObject *module, PyObject *arguments) {
    (void)module;
    PyObject *where, *dict;
    Site site;
    Settings settings;
    if (!PyArg_ParseTuple(arguments, "OO", &where, &dict) || !read_site(where, &site) ||
        !read_settings(dict, &settings))
        return NULL;
    Solver *solver = calloc(1, sizeof *solver);
    if (!solver)
        return PyErr_NoMemory();
    solver->domain.only_counts = true;
    solver_open(solver, site.backend, site.options, site.grid, &settings, NULL);
    PyObject *bytes =
        Py_BuildValue("ddi", (double)solver->domain.bytes,
                      (double)solver->domain.layout.field_bytes, solver->domain.grid.halo);
    free(solver);
    return bytes;
}

/* A field that has no memory yet gets it if it is to be written. */
bool named_field(SolverObject *self, const char *name, int axis, bool writable, FieldSet *set) {
    Domain *domain = self->owner.domain;
    const Field *field = field_named(self->solver, name);
    *set = (FieldSet){strcmp(name, "hydrostatic_pressure") == 0 ? self->solver->poisson.work : NULL,
                      0, -1};
    if (strcmp(name, "open_volume") == 0 && has_bodies(domain))
        set->first = (void *)open_shares(domain);
    if (strcmp(name, "aperture") == 0 && has_bodies(domain) &&
        within(axis, 0, domain->grid.dimensions - 1))
        *set = (FieldSet){(void *)apertures(domain, axis), 0, axis};
    if (field) {
        void **components = field->components;
        const int axes = field->place == PLACE_SCALAR ? 0 : domain->grid.dimensions;
        if (!*components && writable) {
            if (!enter(&self->owner))
                return false;
            domain_fields(domain, &domain->layout, components, axes ? axes : 1);
            if (!leave(&self->owner))
                return false;
        }
        const bool one = field->place == PLACE_FACES && axis >= 0 && axis < axes;
        *set = one ? (FieldSet){components[axis], 0, axis} : (FieldSet){*components, axes, -1};
    }
    if (!set->first)
        PyErr_Format(PyExc_KeyError, "no field %s", name);
    return set->first != NULL;
}

static PyObject *solver_field(SolverObject *self, PyObject *arguments) {
    const char *name;
    int axis, writable;
    FieldSet set;
    if (!PyArg_ParseTuple(arguments, "sip", &name, &axis, &writable) ||
        !named_field(self, name, axis, writable, &set))
        return NULL;
    return field_array(&self->owner, set, writable);
}

static PyObject *solver_commit(SolverObject *self, PyObject *arguments) {
    const char *name;
    int axis;
    PyObject *array;
    FieldSet set;
    if (!PyArg_ParseTuple(arguments, "siO", &name, &axis, &array) ||
        !named_field(self, name, axis, false, &set))
        return NULL;
    return commit_array(&self->owner, set, array);
}

static PyObject *solver_capsule(SolverObject *self, PyObject *arguments) {
    const char *name;
    int padded, versioned, copied;
    FieldSet set;
    if (!PyArg_ParseTuple(arguments, "sppp", &name, &padded, &versioned, &copied) ||
        !named_field(self, name, -1, false, &set))
        return NULL;
    return field_capsule(&self->owner, set, padded, versioned, copied, self->ordinal);
}

/* Reads another library's array, into the named field or, if `writes` is false, for the kernel's
 * totals alone. Returns those, or None if the array does not fit. It has been read on return. */
static PyObject *solver_borrow(SolverObject *self, PyObject *arguments) {
    const char *name;
    PyObject *capsule;
    int writes, is_change;
    FieldSet set;
    if (!PyArg_ParseTuple(arguments, "sOpp", &name, &capsule, &writes, &is_change) ||
        !named_field(self, name, -1, true, &set))
        return NULL;
    Domain *domain = self->owner.domain;
    BorrowArgs args = {.fraction = self->solver->fraction,
                       .factor = set.components ? NULL : self->solver->fluid};
    if (!read_capsule(capsule, domain, self->ordinal, set.components, &args))
        Py_RETURN_NONE;
    for (int d = 0; d < args.components; d++) {
        char *field = (char *)set.first + (size_t)d * domain->layout.field_bytes;
        args.less[d] = is_change ? field : NULL;
        args.out[d] = writes ? field : NULL;
    }
    if (!enter(&self->owner))
        return NULL;
    on_cells(domain, KERNEL_borrow)->borrow = args;
    const Totals totals = domain_own_totals(domain);
    return leave(&self->owner)
               ? Py_BuildValue("ddd", totals.sum, totals.largest[0], totals.largest[1])
               : NULL;
}

static PyObject *solver_stream(SolverObject *self, PyObject *unused) {
    (void)unused;
    const Domain *domain = self->owner.domain;
    return domain->backend->stream ? PyLong_FromVoidPtr(domain->backend->stream(domain->device))
                                   : Py_NewRef(Py_None);
}

static PyObject *run(SolverObject *self, void (*work)(Solver *)) {
    if (!enter(&self->owner))
        return NULL;
    PyThreadState *state = PyEval_SaveThread();
    work(self->solver);
    domain_finish(self->owner.domain);
    PyEval_RestoreThread(state);
    return finish_call(self);
}

static PyObject *solver_prepare(SolverObject *self, PyObject *arguments) {
    static const struct {
        const char *name;
        void (*work)(Solver *);
    } table[] = {{"start", solver_start},
                 {"set_off", solver_set_off},
                 {"restore", solver_restore},
                 {"project", solver_project},
                 {"force", solver_use_force},
                 {"no_force", solver_drop_force},
                 {"guess", solver_use_guess},
                 {"hydrostatic_pressure", solver_hydrostatic_pressure},
                 {"amend_force", solver_amend_force},
                 {"drop_lead", solver_drop_lead},
                 {"follow_clock", solver_follow_clock},
                 {"sample", solver_sample_gauges}};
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
    for (; steps > 0 && solver->clock.time < target && solver->domain.status == STATUS_OK &&
           solver_can_sample(solver);
         steps--)
        solver_step(solver, target, following, cap);
    /* Another library may read a shared field as soon as this returns, on any stream. */
    domain_finish(&solver->domain);
    PyEval_RestoreThread(state);
    return finish_call(self);
}

static PyObject *change_force(SolverObject *self, PyObject *dict) {
    static const Member members[] = {MEMBER(ForceChange, had_force),
                                     MEMBER(ForceChange, has_force),
                                     MEMBER(ForceChange, is_new),
                                     MEMBER(ForceChange, acceleration),
                                     {.name = NULL}};
    ForceChange change = {0};
    if (!read_members(dict, members, true, &change) || !enter(&self->owner))
        return NULL;
    PyThreadState *state = PyEval_SaveThread();
    solver_change_force(self->solver, change);
    domain_finish(self->owner.domain);
    PyEval_RestoreThread(state);
    return finish_call(self);
}

static PyObject *ease_force(SolverObject *self, PyObject *arguments) {
    double cap;
    if (!PyArg_ParseTuple(arguments, "d", &cap) || !enter(&self->owner))
        return NULL;
    solver_ease_force(self->solver, cap);
    return finish_call(self);
}

#define LETTER(type, name) "d"
#define VALUE(type, name) , clock->name

static PyObject *solver_clock(SolverObject *self, PyObject *unused) {
    (void)unused;
    const Clock *clock = &self->solver->clock;
    return Py_BuildValue(FOR_EACH_CLOCK_VALUE(LETTER) FOR_EACH_CLOCK_VALUE(VALUE));
}

static PyObject *solver_set_clock(SolverObject *self, PyObject *dict) {
    Clock clock = self->solver->clock;
    if (!read_members(dict, CLOCK_MEMBERS, false, &clock) || !enter(&self->owner))
        return NULL;
    self->solver->clock = clock;
    return finish_call(self);
}

#define SECONDS(name) set_item(&seconds, #name, PyFloat_FromDouble(solver->seconds[STAGE_##name]));

static PyObject *solver_report(SolverObject *self, PyObject *unused) {
    (void)unused;
    const Solver *solver = self->solver;
    const Domain *domain = &solver->domain;
    const double *gravity = solver->settings.gravity;
    PyObject *limits = PyDict_New(), *seconds = PyDict_New();
    EACH_PHYSICS(piece, solver)
        if (piece->limit && (!piece->is_optional || isfinite(piece->limit(solver).step)))
            set_item(&limits, piece->name, PyFloat_FromDouble(piece->limit(solver).step));
    FOR_EACH_STAGE(SECONDS)
    return Py_BuildValue(
        "{s:N,s:N,s:(ddd),s:d,s:i,s:i,s:n,s:L,s:L,s:L,s:L}", "limits", limits, "seconds", seconds,
        "gravity", gravity[0], gravity[1], gravity[2], "resting_step", resting_step(solver), "halo",
        domain->grid.halo, "dlpack_type", domain->backend->dlpack_type, "bytes",
        (Py_ssize_t)domain->bytes, "launches", (long long)domain->launches, "round_trips",
        (long long)domain->round_trips, "messages", (long long)domain->messages, "message_bytes",
        (long long)domain->message_bytes);
}

static PyMethodDef methods[] = {
    METHOD("field", solver_field, METH_VARARGS),
    METHOD("commit", solver_commit, METH_VARARGS),
    METHOD("capsule", solver_capsule, METH_VARARGS),
    METHOD("borrow", solver_borrow, METH_VARARGS),
    METHOD("stream", solver_stream, METH_NOARGS),
    METHOD("prepare", solver_prepare, METH_VARARGS),
    METHOD("advance", solver_advance, METH_VARARGS),
    METHOD("change_force", change_force, METH_O),
    METHOD("ease_force", ease_force, METH_VARARGS),
    METHOD("clock", solver_clock, METH_NOARGS),
    METHOD("set_clock", solver_set_clock, METH_O),
    METHOD("report", solver_report, METH_NOARGS),
    METHOD("add_frame", driving_add_frame, METH_VARARGS),
    METHOD("map_side", driving_map_side, METH_VARARGS),
    METHOD("add_patch", driving_add_patch, METH_VARARGS),
    METHOD("add_survey", driving_add_survey, METH_VARARGS),
    METHOD("add_zone", driving_add_zone, METH_VARARGS),
    METHOD("add_gauges", driving_add_gauges, METH_VARARGS),
    METHOD("find_obstacle_force", measure_obstacle, METH_O),
    METHOD("add_bodies", bodies_add, METH_O),
    METHOD("body_states", bodies_states, METH_VARARGS),
    METHOD("drain", driving_drain, METH_NOARGS),
    METHOD("sum_lines", measure_lines, METH_VARARGS),
    METHOD("cells", measure_cells, METH_VARARGS),
    METHOD("box", measure_box, METH_VARARGS),
    METHOD("profile", measure_kernels, METH_O),
    METHOD("parameters", adjoint_parameters, METH_NOARGS),
    METHOD("roll", adjoint_roll, METH_VARARGS),
    METHOD("audit", adjoint_audit, METH_NOARGS),
    {NULL, NULL, 0, NULL},
};

static PyType_Slot slots[] = {
    {Py_tp_new, solver_new}, {Py_tp_dealloc, solver_dealloc}, {Py_tp_methods, methods}, {0, NULL}};

PyType_Spec solver_spec = {"nn4pdes._core.Solver", sizeof(SolverObject), 0, Py_TPFLAGS_DEFAULT,
                           slots};
