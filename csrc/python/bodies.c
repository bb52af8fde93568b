/* The methods of Solver that add bodies, and read and write their states. */
#include "binding.h"

#include "bodies/bodies.h"

static const Member BODY_MEMBERS[] = {MEMBER(Body, kind),
                                      MEMBER(Body, low),
                                      MEMBER(Body, high),
                                      MEMBER(Body, radius),
                                      MEMBER(Body, sweep),
                                      MEMBER(Body, wraps),
                                      MEMBER(Body, turns),
                                      MEMBER(Body, slip_length),
                                      MEMBER(Body, contact_angle),
                                      MEMBER(Body, hysteresis),
                                      MEMBER(Body, about),
                                      MEMBER(Body, centre),
                                      MEMBER(Body, mass),
                                      MEMBER(Body, volume),
                                      MEMBER(Body, inertia),
                                      MEMBER(Body, weight_arm),
                                      MEMBER(Body, is_free),
                                      MEMBER(Body, has_wall),
                                      MEMBER(Body, is_round),
                                      MEMBER(Body, middle),
                                      MEMBER(Body, group),
                                      MEMBER(Body, bulk),
                                      MEMBER(Body, keeps_boxes),
                                      MEMBER(Body, may_leave),
                                      {.name = NULL}};
static const Member SAMPLES_MEMBERS[] = {
    MEMBER(Samples, count), MEMBER(Samples, origin), MEMBER(Samples, spacing), {.name = NULL}};

/* Reads so many tables on one lattice from the tuple (values, array), or none from None. */
static bool read_samples(SolverObject *self, PyObject *tuple, Index tables, Samples *samples) {
    PyObject *values, *array;
    if (tuple == Py_None)
        return true;
    if (!PyArg_Parse(tuple, "(OO)", &values, &array) ||
        !read_members(values, SAMPLES_MEMBERS, true, samples) || !keep(self, array))
        return false;
    Index count = 1;
    for (int d = 0; d < 3; d++) {
        const bool is_used = d < self->owner.domain->grid.dimensions;
        if (!require(within(samples->count[d], 1 + is_used, is_used ? MOST_CELLS_ON_AN_AXIS : 1) &&
                         count <= INT64_MAX / MOST_CELLS_ON_AN_AXIS,
                     "a body's lattice has the wrong size"))
            return false;
        count *= samples->count[d];
    }
    samples->on_host = items_of(array, tables * count, sizeof(float));
    return samples->on_host != NULL;
}

static bool call_load(void *function, double time, const BodyState *state, double force[DOFS],
                      bool is_trial) {
    const PyGILState_STATE held = PyGILState_Ensure();
    PyObject *result = PyObject_CallFunction(function, "dy#", time, (const char *)state,
                                             (Py_ssize_t)sizeof *state);
    const bool succeeded = result && PyArg_Parse(result, "(dddddd)", force, force + 1, force + 2,
                                                 force + 3, force + 4, force + 5);
    Py_XDECREF(result);
    const bool is_excused = !succeeded && is_trial && PyErr_ExceptionMatches(PyExc_Exception);
    if (is_excused) {
        PyErr_Clear();
        for (int k = 0; k < DOFS; k++)
            force[k] = NAN;
    }
    PyGILState_Release(held);
    return succeeded || is_excused;
}

static bool read_body(SolverObject *self, PyObject *tuple, Body *body) {
    const char *name;
    PyObject *values, *state, *solid, *distance, *padding, *contact, *shares, *holes, *hull,
        *translation, *rotation, *load;
    if (!PyArg_Parse(tuple, "(sOO(OOOOO)O!O!OOO)", &name, &values, &state, &solid, &distance,
                     &padding, &contact, &shares, &PyTuple_Type, &holes, &PyArray_Type, &hull,
                     &translation, &rotation, &load) ||
        !read_members(values, BODY_MEMBERS, true, body) ||
        !read_samples(self, solid, 1, &body->solid) ||
        !read_samples(self, distance, 1, &body->distance) ||
        !read_samples(self, padding, 1, &body->padding) ||
        !read_samples(self, contact, 1, &body->contact) ||
        !read_samples(self, shares, 1 + self->owner.domain->grid.dimensions, &body->shares) ||
        !read_signal(self, translation, &body->translation) ||
        !read_signal(self, rotation, &body->rotation) || !keep(self, hull) || !keep(self, load))
        return false;
    for (int k = 0; k < 6 && k < PyTuple_GET_SIZE(holes); k++)
        if (!read_samples(self, PyTuple_GET_ITEM(holes, k), 1, &body->holes[k / 2][k % 2]))
            return false;
    snprintf(body->name, sizeof body->name, "%s", name);
    body->load = load == Py_None ? NULL : call_load;
    body->context = load;
    body->hull_points = PyArray_SIZE((PyArrayObject *)hull) / 3;
    body->hull = items_of(hull, 3 * body->hull_points, sizeof(double));
    const BodyState *first = items_of(state, STATE_VALUES, sizeof(double));
    if (first)
        body->state = *first;
    return first && body->hull;
}

PyObject *bodies_add(SolverObject *self, PyObject *list) {
    const Py_ssize_t count = PyList_Check(list) ? PyList_GET_SIZE(list) : 0;
    if (!require(within(count, 1, INT16_MAX) && !self->solver->bodies && !self->solver->gauges,
                 "the core takes its bodies once, in a list, before the gauges"))
        return NULL;
    Body *bodies = calloc((size_t)count + 1, sizeof *bodies);
    if (!bodies)
        return PyErr_NoMemory();
    bool are_read = true;
    for (Py_ssize_t k = 0; are_read && k < count; k++)
        are_read =
            read_body(self, PyList_GET_ITEM(list, k), &bodies[k]) &&
            require(within(bodies[k].kind, k ? bodies[k - 1].kind : 0, BODY_FREE) &&
                        within(bodies[k].group, 0, k) && bodies[bodies[k].group].solid.on_host &&
                        bodies[bodies[k].group].distance.on_host,
                    "the bodies are out of order");
    are_read = are_read && enter(&self->owner);
    if (are_read)
        solver_add_bodies(self->solver, bodies, (int)count);
    free(bodies);
    return are_read ? finish_call(self) : NULL;
}

/* Returns the bodies' states. If an array is given, they are first set to it. */
PyObject *bodies_states(SolverObject *self, PyObject *arguments) {
    Bodies *bodies = self->solver->bodies;
    PyObject *given = NULL;
    npy_intp shape[] = {bodies ? bodies->count : 0, STATE_VALUES};
    if (!PyArg_ParseTuple(arguments, "|O", &given))
        return NULL;
    const BodyState *from = given ? items_of(given, shape[0] * shape[1], sizeof(double)) : NULL;
    PyObject *array = given && !from ? NULL : PyArray_SimpleNew(2, shape, NPY_DOUBLE);
    if (!array || !enter(&self->owner)) {
        Py_XDECREF(array);
        return NULL;
    }
    for (int k = 0; bodies && k < bodies->count; k++) {
        if (from) {
            bodies->list[k].state = from[k];
            bodies->may_separate = false;
        }
        ((BodyState *)PyArray_DATA((PyArrayObject *)array))[k] = bodies->list[k].state;
    }
    if (!leave(&self->owner))
        Py_CLEAR(array);
    return array;
}
