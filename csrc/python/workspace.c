/* nn4pdes._core.Workspace, numbered fields that nn4pdes.ops applies kernels to. */
#include "binding.h"

#include "../solver/operators.h"

enum { SLOTS = 14 };

typedef struct {
    Owner owner;
    void *slots[SLOTS];
} Workspace;

static void workspace_dealloc(Workspace *self) {
    PyTypeObject *type = Py_TYPE(self);
    if (self->owner.domain)
        domain_close(self->owner.domain);
    free(self->owner.domain);
    type->tp_free(self);
    Py_DECREF(type);
}

static PyObject *workspace_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords) {
    (void)keywords;
    PyObject *dict;
    Shape shape = {0};
    const Backend *backend;
    DeviceOptions options;
    if (!PyArg_ParseTuple(arguments, "O", &dict) || !read_shape(dict, &shape) ||
        !read_device(dict, &backend, &options))
        return NULL;
    memcpy(shape.whole, shape.cells, sizeof shape.whole);
    memset(shape.offset, 0, sizeof shape.offset);
    Workspace *self = (Workspace *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Domain *domain = self->owner.domain = calloc(1, sizeof(Domain));
    if (domain)
        domain_open(domain, backend, options, &shape, NULL);
    if (domain ? !check_status(domain) : !PyErr_NoMemory())
        Py_CLEAR(self);
    return (PyObject *)self;
}

/* A slot gets its memory when first named. A bad number fails the domain. */
static void *slot(Workspace *self, double number) {
    Domain *domain = self->owner.domain;
    if (!(number >= 0 && number < SLOTS)) {
        domain_fail(domain, STATUS_REFUSED, "no such slot");
        return NULL;
    }
    void **field = &self->slots[(int)number];
    if (!*field)
        domain_fields(domain, &domain->layout, field, 1);
    return *field;
}

static PyObject *finish(Workspace *self) {
    if (!enter(&self->owner))
        return NULL;
    PyThreadState *state = PyEval_SaveThread();
    domain_flush(self->owner.domain);
    PyEval_RestoreThread(state);
    return leave(&self->owner) ? Py_NewRef(Py_None) : NULL;
}

static bool is_plain(const Domain *domain, PyObject *object) {
    PyArrayObject *array = (PyArrayObject *)object;
    return PyArray_Check(object) && PyArray_ISCARRAY_RO(array) &&
           PyArray_NDIM(array) == domain->shape.dimensions &&
           PyArray_TYPE(array) == (domain->precision == 4 ? NPY_FLOAT : NPY_DOUBLE);
}

/* The extent of a C-ordered array along our axis d, whose last axis is x. */
static Index extent(PyObject *object, int d) {
    PyArrayObject *array = (PyArrayObject *)object;
    return d < PyArray_NDIM(array) ? PyArray_DIM(array, PyArray_NDIM(array) - 1 - d) : 1;
}

static void *copy_to_device(Domain *domain, PyObject *array) {
    const size_t bytes = (size_t)PyArray_NBYTES((PyArrayObject *)array);
    void *copy = domain_allocate(domain, bytes);
    domain_upload(domain, copy, PyArray_DATA((PyArrayObject *)array), bytes);
    return copy;
}

static Filter read_filter(Domain *domain, PyObject *weights, int halo) {
    Filter filter = {NULL, {1, 1, 1}};
    bool fits = is_plain(domain, weights);
    for (int d = 0; fits && d < 3; d++) {
        fits = extent(weights, d) % 2 == 1 && extent(weights, d) / 2 <= halo;
        filter.width[d] = fits ? (int)extent(weights, d) : 1;
    }
    if (fits)
        filter.weights = copy_to_device(domain, weights);
    else
        domain_fail(domain, STATUS_REFUSED, "the filter does not fit the workspace");
    return filter;
}

static PyObject *workspace_field(Workspace *self, PyObject *arguments) {
    int number;
    PyObject *array = NULL;
    if (!PyArg_ParseTuple(arguments, "i|O", &number, &array))
        return NULL;
    const FieldSet set = {slot(self, number), 0, -1};
    if (!check_status(self->owner.domain))
        return NULL;
    return array ? commit_array(&self->owner, set, array) : field_array(&self->owner, set, true);
}

/* Copies a field, with its halo, to a C-ordered array. */
static PyObject *workspace_padded(Workspace *self, PyObject *arguments) {
    int number;
    PyObject *out;
    Domain *domain = self->owner.domain;
    if (!PyArg_ParseTuple(arguments, "iO", &number, &out))
        return NULL;
    Box box = cells_of(&domain->layout);
    bool fits = is_plain(domain, out) && PyArray_ISWRITEABLE((PyArrayObject *)out);
    for (int d = 0; fits && d < domain->shape.dimensions; d++) {
        box.low[d] -= domain->shape.halo;
        box.high[d] += domain->shape.halo;
        fits = extent(out, d) == box.high[d] - box.low[d];
    }
    if (!fits)
        return PyErr_Format(PyExc_ValueError, "the array does not fit the workspace");
    const size_t bytes = (size_t)PyArray_NBYTES((PyArrayObject *)out);
    void *field = slot(self, number), *host = PyArray_DATA((PyArrayObject *)out);
    void *buffer = domain->backend->host_memory ? host : domain_allocate(domain, bytes);
    pack_box(domain, &domain->layout, field, box, buffer, true);
    domain_download(domain, host, buffer, bytes);
    return finish(self);
}

static PyObject *workspace_fill_halo(Workspace *self, PyObject *arguments) {
    int field;
    PyObject *dict;
    double kinds[3][2], values[3][2];
    if (!PyArg_ParseTuple(arguments, "iO", &field, &dict) ||
        !read_numbers(dict, "kinds", (double *)kinds, 6) ||
        !read_numbers(dict, "values", (double *)values, 6))
        return NULL;
    HaloRules rules;
    for (int d = 0; d < 3; d++)
        for (int side = 0; side < 2; side++)
            rules.side[d][side] = (HaloRule){kinds[d][side] == HALO_ODD    ? HALO_ODD
                                             : kinds[d][side] == HALO_ZERO ? HALO_ZERO
                                                                           : HALO_EVEN,
                                             number(2 * values[d][side])};
    Domain *domain = self->owner.domain;
    fill_halo(domain, &domain->layout, slot(self, field), rules, domain->shape.halo);
    return finish(self);
}

/* With a coefficient's slot, the diffusion identity; with a negative one, a convolution. */
static PyObject *workspace_filter(Workspace *self, PyObject *arguments) {
    int in, coefficient, out;
    PyObject *weights;
    if (!PyArg_ParseTuple(arguments, "iiOi", &in, &coefficient, &weights, &out))
        return NULL;
    Domain *domain = self->owner.domain;
    const Filter filter = read_filter(domain, weights, domain->shape.halo);
    const IdentityArgs args = {slot(self, in), coefficient < 0 ? NULL : slot(self, coefficient),
                               filter.weights, slot(self, out), filter.width[0] / 2};
    for (int d = 1; coefficient >= 0 && d < domain->shape.dimensions; d++)
        if (filter.width[d] != filter.width[0])
            domain_fail(domain, STATUS_REFUSED, "the filter must be as wide on every axis");
    if (!check_status(domain))
        return NULL;
    if (coefficient < 0)
        convolve_field(domain, &domain->layout, args.field, filter, args.out);
    else
        on_cells(domain, KERNEL_diffusion_identity)->identity = args;
    return finish(self);
}

/* Slots: 0 the field, 1-3 its gradient, 4-6 the velocity, 7 the advection, 8 that after the mass
 * filter, 9-11 the results. The advection is its own kernel's result. */
static PyObject *workspace_paper(Workspace *self, PyObject *arguments) {
    static const KernelId kernels[] = {KERNEL_paper_advection, KERNEL_paper_stabiliser,
                                       KERNEL_paper_detector, KERNEL_paper_compression,
                                       KERNEL_paper_normal};
    unsigned which;
    PyObject *dict;
    double c[13];
    if (!PyArg_ParseTuple(arguments, "IO", &which, &dict) ||
        !read_numbers(dict, "constants", c, 13))
        return NULL;
    Domain *domain = self->owner.domain;
    PaperArgs args = {.field = slot(self, 0),
                      .advection = slot(self, 7),
                      .smoothed = slot(self, 8),
                      .alpha_abs = number(c[0]),
                      .alpha_square = number(c[1]),
                      .alpha_residual = number(c[2]),
                      .epsilon = number(c[3]),
                      .beta = number(c[4]),
                      .epsilon_x = number(c[5]),
                      .gain_positive = number(c[6]),
                      .gain_negative = number(c[7]),
                      .boost = number(c[8]),
                      .most_negative = number(c[9]),
                      .most_positive = number(c[10]),
                      .threshold = number(c[11]),
                      .wide = c[12] != 0};
    for (int d = 0; d < 3; d++) {
        args.gradient[d] = slot(self, 1 + d);
        args.velocity[d] = slot(self, 4 + d);
        args.out[d] = slot(self, which == 0 ? 7 : 9 + d);
        args.spacing[d] = number(domain->shape.spacing[d]);
    }
    if (which >= sizeof kernels / sizeof *kernels || (args.wide && domain->shape.halo < 2))
        return PyErr_Format(PyExc_ValueError, "no such kernel");
    on_cells(domain, kernels[which])->paper = args;
    return finish(self);
}

static int read_levels(Domain *domain, PyObject *list, SawtoothLevel levels[MOST_LEVELS]) {
    const Py_ssize_t count = PyList_GET_SIZE(list);
    const Index *finer = domain->shape.cells;
    for (Py_ssize_t k = 0; k < count && k < MOST_LEVELS; finer = levels[k++].cells) {
        long long cells[3];
        PyObject *weights;
        if (!PyArg_Parse(PyList_GET_ITEM(list, k), "((LLL)Od)", &cells[0], &cells[1], &cells[2],
                         &weights, &levels[k].relaxation))
            return -1;
        levels[k].sweep = read_filter(domain, weights, domain->shape.halo);
        for (int d = 0; d < 3; d++) {
            levels[k].cells[d] = cells[d];
            if (cells[d] != finer[d] && (k == 0 || cells[d] != (finer[d] + 1) / 2))
                domain_fail(domain, STATUS_REFUSED, "a level must keep or halve each axis");
        }
    }
    return check_status(domain) ? (int)(count < MOST_LEVELS ? count : MOST_LEVELS) : -1;
}

/* Slot 0 is the source and then the solution, and slot 1 any density. No levels means CG. */
static PyObject *workspace_poisson(Workspace *self, PyObject *arguments) {
    PyObject *weights, *list;
    int has_density;
    PoissonProblem problem = {.source = slot(self, 0)};
    SawtoothLevel levels[MOST_LEVELS];
    Domain *domain = self->owner.domain;
    if (!PyArg_ParseTuple(arguments, "OpO!di", &weights, &has_density, &PyList_Type, &list,
                          &problem.target, &problem.most_iterations))
        return NULL;
    problem.density = has_density ? slot(self, 1) : NULL;
    if (weights != Py_None || PyList_GET_SIZE(list) > 0)
        problem.laplacian = read_filter(domain, weights, domain->shape.halo);
    const int count = read_levels(domain, list, levels);
    if (count < 0 || !enter(&self->owner))
        return NULL;
    PyThreadState *state = PyEval_SaveThread();
    const Outcome outcome = count ? solve_by_sawtooth(domain, &problem, levels, count)
                                  : solve_by_conjugate_gradients(domain, &problem);
    PyEval_RestoreThread(state);
    return leave(&self->owner) ? Py_BuildValue("id", outcome.iterations, outcome.residual) : NULL;
}

/* On C-ordered arrays, in place on the host. The workspace has the shape of `out`. Returns whether
 * the result is finite. */
static PyObject *workspace_convolve(Workspace *self, PyObject *arguments) {
    PyObject *in, *weights, *out;
    Domain *domain = self->owner.domain;
    if (!PyArg_ParseTuple(arguments, "OOO", &in, &weights, &out))
        return NULL;
    const Filter filter = read_filter(domain, weights, MOST_HALO);
    const Index *cells = domain->shape.cells;
    bool fits =
        is_plain(domain, in) && is_plain(domain, out) && PyArray_ISWRITEABLE((PyArrayObject *)out);
    for (int d = 0; fits && d < 3; d++)
        fits = extent(out, d) == cells[d] && extent(in, d) == cells[d] + filter.width[d] - 1;
    if (!fits)
        return PyErr_Format(PyExc_ValueError, "the arrays do not fit the workspace");
    const bool on_host = domain->backend->host_memory;
    const size_t bytes = (size_t)PyArray_NBYTES((PyArrayObject *)out);
    void *host = PyArray_DATA((PyArrayObject *)out);
    const ConvolveArgs args = {on_host ? PyArray_DATA((PyArrayObject *)in)
                                       : copy_to_device(domain, in),
                               filter.weights,
                               on_host ? host : domain_allocate(domain, bytes),
                               extent(in, 0),
                               extent(in, 0) * extent(in, 1),
                               {filter.width[0], filter.width[1], filter.width[2]}};
    Layout compact = domain->layout;
    compact.block.stride[1] = cells[0];
    compact.block.stride[2] = cells[0] * cells[1];
    domain_launch(domain, KERNEL_convolve, &compact, cells_of(&compact), 0)->convolve = args;
    if (!enter(&self->owner))
        return NULL;
    PyThreadState *state = PyEval_SaveThread();
    const bool is_finite = domain_totals(domain).sum == 0;
    domain_download(domain, host, args.out, bytes);
    PyEval_RestoreThread(state);
    return leave(&self->owner) ? PyBool_FromLong(is_finite) : NULL;
}

static PyMethodDef methods[] = {
    METHOD("field", workspace_field, METH_VARARGS),
    METHOD("padded", workspace_padded, METH_VARARGS),
    METHOD("fill_halo", workspace_fill_halo, METH_VARARGS),
    METHOD("filter", workspace_filter, METH_VARARGS),
    METHOD("paper", workspace_paper, METH_VARARGS),
    METHOD("poisson", workspace_poisson, METH_VARARGS),
    METHOD("convolve", workspace_convolve, METH_VARARGS),
    {NULL, NULL, 0, NULL},
};

static PyType_Slot slots[] = {{Py_tp_new, workspace_new},
                              {Py_tp_dealloc, workspace_dealloc},
                              {Py_tp_methods, methods},
                              {0, NULL}};

PyType_Spec workspace_spec = {"nn4pdes._core.Workspace", sizeof(Workspace), 0, Py_TPFLAGS_DEFAULT,
                              slots};
