/* The methods of Solver that add signals, patches, zones of waves and gauges. */
#include "binding.h"

#include "bodies/bodies.h"
#include "gauges/gauges.h"
#include "sides/sides.h"

#include <math.h>

static const Member SIGNAL_MEMBERS[] = {MEMBER(Signal, amplitude),    MEMBER(Signal, period),
                                        MEMBER(Signal, phase),        MEMBER(Signal, ramp),
                                        MEMBER(Signal, longest_step), {.name = NULL}};
static const Member FRAME_MEMBERS[] = {
    MEMBER(Frame, about), MEMBER(Frame, rotates), {.name = NULL}};
static const Member PATCH_MEMBERS[] = {
    MEMBER(Patch, axis),     MEMBER(Patch, side), MEMBER(Patch, open), MEMBER(Patch, has_level),
    MEMBER(Patch, fraction), MEMBER(Patch, area), MEMBER(Patch, peak), {.name = NULL}};
static const Member ZONE_MEMBERS[] = {
    MEMBER(Zone, rate), MEMBER(Zone, ramp), MEMBER(Zone, end), {.name = NULL}};
static const Member ZONE_ARGUMENTS[] = {MEMBER(ZoneArgs, count), MEMBER(ZoneArgs, axis),
                                        MEMBER(ZoneArgs, first), MEMBER(ZoneArgs, inverse_length),
                                        MEMBER(ZoneArgs, depth), MEMBER(ZoneArgs, current),
                                        {.name = NULL}};
static const Member BOX_MEMBERS[] = {MEMBER(Box, low), MEMBER(Box, high), {.name = NULL}};

bool keep(SolverObject *self, PyObject *object) {
    if (!self->kept)
        self->kept = PyList_New(0);
    return self->kept && PyList_Append(self->kept, object) == 0;
}

const void *items_of(PyObject *object, Index count, size_t item_bytes) {
    PyArrayObject *array = (PyArrayObject *)object;
    const bool fits = PyArray_Check(object) && PyArray_ISCARRAY_RO(array) &&
                      PyArray_SIZE(array) == count && (size_t)PyArray_ITEMSIZE(array) == item_bytes;
    return require(fits, "the core was given an array of the wrong size or kind")
               ? PyArray_DATA(array)
               : NULL;
}

static bool call_function(void *function, double time, Vector value) {
    const PyGILState_STATE state = PyGILState_Ensure();
    PyObject *result = PyObject_CallFunction(function, "d", time);
    const bool succeeded = result && PyArg_Parse(result, "(ddd)", value, value + 1, value + 2);
    Py_XDECREF(result);
    PyGILState_Release(state);
    return succeeded;
}

bool read_signal(SolverObject *self, PyObject *tuple, Signal *signal) {
    PyObject *values, *times, *cubics, *function;
    if (!PyArg_Parse(tuple, "(OO!OO)", &values, &PyArray_Type, &times, &cubics, &function) ||
        !read_members(values, SIGNAL_MEMBERS, true, signal) || !keep(self, times) ||
        !keep(self, cubics) || !keep(self, function))
        return false;
    signal->function = function == Py_None ? NULL : call_function;
    signal->context = function;
    signal->knots = PyArray_SIZE((PyArrayObject *)times);
    signal->times = items_of(times, signal->knots, sizeof(double));
    signal->cubics = items_of(cubics, 12 * signal->knots, sizeof(double));
    return signal->times && signal->cubics;
}

PyObject *finish_call(SolverObject *self) {
    return leave(&self->owner) ? Py_NewRef(Py_None) : NULL;
}

PyObject *driving_add_frame(SolverObject *self, PyObject *arguments) {
    PyObject *values, *gravity, *translation, *rotation;
    Frame frame = {0};
    if (!PyArg_ParseTuple(arguments, "OOOO", &values, &gravity, &translation, &rotation) ||
        !read_members(values, FRAME_MEMBERS, true, &frame) ||
        !read_signal(self, gravity, &frame.gravity) ||
        !read_signal(self, translation, &frame.translation) ||
        !read_signal(self, rotation, &frame.rotation) || !enter(&self->owner))
        return NULL;
    solver_add_frame(self->solver, &frame);
    return finish_call(self);
}

/* Takes the result of a call, and leaves the interpreter. */
static double number_from(PyObject *result, PyGILState_STATE state) {
    const double value = result ? PyFloat_AsDouble(result) : NAN;
    Py_XDECREF(result);
    PyGILState_Release(state);
    return value;
}

static double call_step(void *scans, double time, double reach, bool is_idle) {
    const PyGILState_STATE state = PyGILState_Ensure();
    return number_from(PyObject_CallMethod(scans, "step", "ddi", time, reach, is_idle), state);
}

static double call_next_jump(void *scans, double after, double before, double reach, bool is_idle) {
    const PyGILState_STATE state = PyGILState_Ensure();
    return number_from(
        PyObject_CallMethod(scans, "next_jump", "dddi", after, before, reach, is_idle), state);
}

/* Takes the times at which tables jump, and the functions' scans or None. */
PyObject *driving_add_survey(SolverObject *self, PyObject *arguments) {
    PyObject *jumps, *scans;
    if (!PyArg_ParseTuple(arguments, "O!O", &PyArray_Type, &jumps, &scans) || !keep(self, jumps) ||
        !keep(self, scans))
        return NULL;
    const Index count = PyArray_SIZE((PyArrayObject *)jumps);
    const SignalScan signal_scan = {.jumps = items_of(jumps, count, sizeof(double)),
                                    .jump_count = count,
                                    .step = scans == Py_None ? NULL : call_step,
                                    .next_jump = scans == Py_None ? NULL : call_next_jump,
                                    .context = scans};
    if (!signal_scan.jumps || !enter(&self->owner))
        return NULL;
    solver_add_signal_scan(self->solver, &signal_scan);
    return finish_call(self);
}

static bool is_side(const Domain *domain, int axis, int side) {
    return require(within(axis, 0, domain->grid.dimensions - 1) && within(side, 0, 1),
                   "there is no such side");
}

static const void *map_of(const Domain *domain, int axis, PyObject *array) {
    const Layout layout = map_layout(domain, axis);
    return items_of(array, layout.block.cells[0] * layout.block.cells[1],
                    (size_t)domain->precision);
}

PyObject *driving_map_side(SolverObject *self, PyObject *arguments) {
    const Domain *domain = self->owner.domain;
    PyObject *arrays[4] = {NULL};
    const void *maps[4] = {NULL};
    int axis, side;
    if (!PyArg_ParseTuple(arguments, "iiOO|OO", &axis, &side, &arrays[0], &arrays[1], &arrays[2],
                          &arrays[3]) ||
        !is_side(domain, axis, side))
        return NULL;
    for (int k = 0; k < 4 && arrays[k]; k++) {
        maps[k] = map_of(domain, axis, arrays[k]);
        if (!maps[k])
            return NULL;
    }
    if (!enter(&self->owner))
        return NULL;
    solver_map_side(self->solver, axis, side, maps[0], maps[1]);
    if (maps[2])
        solver_map_wetting(self->solver, axis, side, maps[2], maps[3]);
    return finish_call(self);
}

PyObject *driving_add_patch(SolverObject *self, PyObject *arguments) {
    const Domain *domain = self->owner.domain;
    PyObject *values, *first, *second, *weights;
    Patch patch = {0};
    if (!PyArg_ParseTuple(arguments, "O(OO)O", &values, &first, &second, &weights) ||
        !read_members(values, PATCH_MEMBERS, true, &patch) ||
        !is_side(domain, patch.axis, patch.side) || !read_signal(self, first, &patch.signal[0]) ||
        !read_signal(self, second, &patch.signal[1]))
        return NULL;
    const void *map = weights == Py_None ? NULL : map_of(domain, patch.axis, weights);
    if (PyErr_Occurred() || !enter(&self->owner))
        return NULL;
    solver_add_patch(self->solver, &patch, map);
    return finish_call(self);
}

static bool lies_in_block(const Domain *domain, const Box *box) {
    bool is_inside = box->low[domain->grid.dimensions - 1] == 0;
    for (int d = 0; d < 3; d++)
        is_inside &= within(box->low[d], 0, box->high[d]) && box->high[d] <= domain->grid.cells[d];
    return require(is_inside, "the zone is not within the grid");
}

PyObject *driving_add_zone(SolverObject *self, PyObject *arguments) {
    Domain *domain = self->owner.domain;
    PyObject *values, *constants, *box, *frequencies, *amplitudes, *arrays[3];
    Zone zone = {0};
    ZoneArgs *args = &zone.args;
    if (!PyArg_ParseTuple(arguments, "OOOOOOOO", &values, &constants, &box, &frequencies,
                          &amplitudes, arrays, arrays + 1, arrays + 2) ||
        !read_members(values, ZONE_MEMBERS, true, &zone) ||
        !read_members(constants, ZONE_ARGUMENTS, true, args) ||
        !read_members(box, BOX_MEMBERS, true, &zone.box) || !lies_in_block(domain, &zone.box) ||
        !keep(self, frequencies) || !keep(self, amplitudes))
        return NULL;
    const Index axes = domain->grid.dimensions, *low = zone.box.low, *high = zone.box.high;
    args->low[0] = low[0];
    args->low[1] = low[1];
    args->row = high[0] - low[0];
    zone.frequencies = items_of(frequencies, args->count, sizeof(double));
    zone.amplitudes = items_of(amplitudes, args->count, sizeof(double));
    const Index sizes[] = {2 * args->row, axes == 3 ? 2 * (high[1] - low[1]) : 0,
                           axes * high[axes - 1]};
    const void **tables[] = {&args->along_x, &args->along_y, &args->profiles};
    for (int k = 0; k < 3; k++)
        *tables[k] = items_of(arrays[k], args->count * sizes[k], (size_t)domain->precision);
    if (PyErr_Occurred() || !enter(&self->owner))
        return NULL;
    for (int k = 0; k < 3; k++)
        *tables[k] = domain_copy_of(domain, *tables[k],
                                    (size_t)(args->count * sizes[k] * domain->precision));
    solver_add_zone(self->solver, &zone);
    return finish_call(self);
}

static bool are_valid(const Domain *domain, const Term *terms, Index count, const Index *starts,
                      const uint8_t *passes, Index rows) {
    bool valid = rows > 0 && starts[0] == 0 && starts[rows] == count;
    for (Index row = 0; row < rows; row++)
        valid &= starts[row] <= starts[row + 1] && passes[row] < PASS_COUNT;
    for (const Term *term = terms; term < terms + count; term++)
        for (int d = 0; d < 3; d++)
            valid &= within(term->cell[d], 0, domain->grid.cells[d] - 1);
    return require(valid, "a gauge's terms are not within the grid");
}

PyObject *driving_add_gauges(SolverObject *self, PyObject *arguments) {
    PyObject *term_array, *start_array, *pass_array;
    if (!PyArg_ParseTuple(arguments, "O!O!O", &PyArray_Type, &term_array, &PyArray_Type,
                          &start_array, &pass_array))
        return NULL;
    const Index count = PyArray_SIZE((PyArrayObject *)term_array),
                rows = PyArray_SIZE((PyArrayObject *)start_array) - 1;
    const Term *terms = items_of(term_array, count, sizeof(Term));
    const Index *starts = items_of(start_array, rows + 1, sizeof(Index));
    const uint8_t *passes = items_of(pass_array, rows, 1);
    if (!terms || !starts || !passes ||
        !are_valid(self->owner.domain, terms, count, starts, passes, rows) || !enter(&self->owner))
        return NULL;
    solver_add_gauges(self->solver, terms, starts, passes, rows);
    return finish_call(self);
}

/* The times, the sums and the bodies' states of the samples that were taken since the last call. */
PyObject *driving_drain(SolverObject *self, PyObject *unused) {
    (void)unused;
    Gauges *gauges = self->solver->gauges;
    const Bodies *bodies = self->solver->bodies;
    if (!require(gauges, "there are no gauges") || !gauges || !enter(&self->owner))
        return NULL;
    npy_intp shape[] = {gauges->count, gauges->rows};
    npy_intp of_states[] = {gauges->count, bodies ? bodies->count : 0, STATE_VALUES};
    PyObject *times = PyArray_SimpleNew(1, shape, NPY_DOUBLE),
             *sums = PyArray_SimpleNew(2, shape, NPY_DOUBLE),
             *states = PyArray_SimpleNew(3, of_states, NPY_DOUBLE);
    const bool are_made = times && sums && states;
    if (are_made && gauges->count > 0) {
        const size_t bytes = (size_t)gauges->count * sizeof(double);
        memcpy(PyArray_DATA((PyArrayObject *)times), gauges->times, bytes);
        memcpy(PyArray_DATA((PyArrayObject *)states), gauges->states,
               (size_t)PyArray_NBYTES((PyArrayObject *)states));
        domain_download(self->owner.domain, PyArray_DATA((PyArrayObject *)sums), gauges->args.sums,
                        bytes * (size_t)gauges->rows);
        gauges->count = 0;
    }
    PyObject *all = leave(&self->owner) && are_made ? PyTuple_Pack(3, times, sums, states) : NULL;
    Py_XDECREF(times);
    Py_XDECREF(sums);
    Py_XDECREF(states);
    return all;
}
