/* nn4pdes._core.Workspace, named fields that nn4pdes.ops applies kernels to. */
#include "binding.h"

#include "ops/ops.h"

enum { MOST_FIELDS = 16, NAME_SIZE = 24 };

typedef struct {
    Owner owner;
    char names[MOST_FIELDS][NAME_SIZE];
    void *fields[MOST_FIELDS];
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
    PyObject *where;
    Site site;
    Subdomain *shape = &site.grid;
    int halo;
    if (!PyArg_ParseTuple(arguments, "Oi", &where, &halo) || !read_site(where, &site))
        return NULL;
    if (halo < 1 || halo > MOST_HALO)
        return PyErr_Format(PyExc_ValueError, "the halo is out of range");
    shape->halo = halo;
    memcpy(shape->whole, shape->cells, sizeof shape->whole);
    memset(shape->offset, 0, sizeof shape->offset);
    Workspace *self = (Workspace *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Domain *domain = self->owner.domain = calloc(1, sizeof(Domain));
    if (domain)
        domain_open(domain, site.backend, site.options, shape, NULL);
    if (domain ? !check_status(domain) : !PyErr_NoMemory())
        Py_CLEAR(self);
    return (PyObject *)self;
}

/* A field gets its memory when first named. If there is no room, the domain fails. */
static void *named(Workspace *self, const char *name) {
    Domain *domain = self->owner.domain;
    for (int k = 0; k < MOST_FIELDS && strlen(name) < NAME_SIZE; k++) {
        if (!self->fields[k]) {
            snprintf(self->names[k], NAME_SIZE, "%s", name);
            domain_fields(domain, &domain->layout, &self->fields[k], 1);
        }
        if (strcmp(name, self->names[k]) == 0)
            return self->fields[k];
    }
    domain_fail(domain, STATUS_REFUSED, "the workspace has no room for this field");
    return NULL;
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
           PyArray_NDIM(array) == domain->grid.dimensions &&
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
    const char *name;
    PyObject *array = NULL;
    if (!PyArg_ParseTuple(arguments, "s|O", &name, &array))
        return NULL;
    const FieldSet set = {named(self, name), 0, -1};
    if (!check_status(self->owner.domain))
        return NULL;
    return array ? commit_array(&self->owner, set, array) : field_array(&self->owner, set, true);
}

/* Copies a field, with its halo, to a C-ordered array. */
static PyObject *workspace_padded(Workspace *self, PyObject *arguments) {
    const char *name;
    PyObject *out;
    Domain *domain = self->owner.domain;
    if (!PyArg_ParseTuple(arguments, "sO", &name, &out))
        return NULL;
    Box box = cells_of(&domain->layout);
    bool fits = is_plain(domain, out) && PyArray_ISWRITEABLE((PyArrayObject *)out);
    for (int d = 0; fits && d < domain->grid.dimensions; d++) {
        box.low[d] -= domain->grid.halo;
        box.high[d] += domain->grid.halo;
        fits = extent(out, d) == box.high[d] - box.low[d];
    }
    if (!fits)
        return PyErr_Format(PyExc_ValueError, "the array does not fit the workspace");
    const size_t bytes = (size_t)PyArray_NBYTES((PyArrayObject *)out);
    void *field = named(self, name), *host = PyArray_DATA((PyArrayObject *)out);
    void *buffer = domain->backend->host_memory ? host : domain_allocate(domain, bytes);
    pack_box(domain, &domain->layout, field, box, buffer, true);
    domain_download(domain, host, buffer, bytes);
    return finish(self);
}

/* For each side (sign, value): the halo is the mirrored cell times the sign, reflected about the
 * value if that is -1. */
static PyObject *workspace_fill_halo(Workspace *self, PyObject *arguments) {
    const char *name;
    PyObject *sides;
    HaloRules rules = halo_rules(HALO_EVEN);
    if (!PyArg_ParseTuple(arguments, "sO!", &name, &PyTuple_Type, &sides))
        return NULL;
    for (int k = 0; k < 6 && k < PyTuple_GET_SIZE(sides); k++) {
        int sign;
        double value;
        if (!PyArg_Parse(PyTuple_GET_ITEM(sides, k), "(id)", &sign, &value))
            return NULL;
        rules.side[k / 2][k % 2] = (HaloRule){sign < 0 ? HALO_ODD
                                              : sign   ? HALO_EVEN
                                                       : HALO_ZERO,
                                              .shift = number(2 * value)};
    }
    Domain *domain = self->owner.domain;
    fill_halo(domain, &domain->layout, named(self, name), rules, domain->grid.halo);
    return finish(self);
}

/* With a coefficient, the diffusion identity; with None, a convolution. */
static PyObject *workspace_filter(Workspace *self, PyObject *arguments) {
    const char *in, *coefficient, *out;
    PyObject *weights;
    if (!PyArg_ParseTuple(arguments, "szOs", &in, &coefficient, &weights, &out))
        return NULL;
    Domain *domain = self->owner.domain;
    const Filter filter = read_filter(domain, weights, domain->grid.halo);
    const IdentityArgs args = {named(self, in), coefficient ? named(self, coefficient) : NULL,
                               filter.weights, named(self, out), filter.width[0] / 2};
    for (int d = 1; coefficient && d < domain->grid.dimensions; d++)
        if (filter.width[d] != filter.width[0])
            domain_fail(domain, STATUS_REFUSED, "the filter must be as wide on every axis");
    if (!check_status(domain))
        return NULL;
    if (!coefficient)
        convolve_field(domain, &domain->layout, args.field, filter, args.out);
    else
        on_cells(domain, KERNEL_diffusion_identity)->identity = args;
    return finish(self);
}

#define CONSTANT(type, name) MEMBER(PaperArgs, name),

static void *component(Workspace *self, const char *vector, int axis) {
    char name[NAME_SIZE];
    snprintf(name, sizeof name, "%s_%d", vector, axis);
    return named(self, name);
}

/* Runs a kernel that takes PaperArgs, on the fields of the same names. Those of a vector end in the
 * core's axis, as in "gradient_0". The advection's kernel writes "advection", and the others
 * "result". */
static PyObject *workspace_paper(Workspace *self, PyObject *arguments) {
    static const Member constants[] = {FOR_EACH_PAPER_CONSTANT(CONSTANT){.name = NULL}};
    static const struct {
        const char *name;
        KernelId id;
    } kernels[] = {{"advection", KERNEL_paper_advection},
                   {"stabiliser", KERNEL_paper_stabiliser},
                   {"detector", KERNEL_paper_detector},
                   {"compression", KERNEL_paper_compression},
                   {"normal", KERNEL_paper_normal}};
    const char *name;
    PyObject *dict;
    PaperArgs args = {0};
    if (!PyArg_ParseTuple(arguments, "sO", &name, &dict) ||
        !read_members(dict, constants, false, &args))
        return NULL;
    Domain *domain = self->owner.domain;
    args.field = named(self, "field");
    args.advection = named(self, "advection");
    args.smoothed = named(self, "smoothed");
    for (int d = 0; d < 3; d++) {
        args.gradient[d] = component(self, "gradient", d);
        args.velocity[d] = component(self, "velocity", d);
        args.out[d] =
            strcmp(name, "advection") == 0 ? named(self, name) : component(self, "result", d);
    }
    args.spacing = times_spacing(domain, 1);
    for (size_t k = 0; k < sizeof kernels / sizeof *kernels; k++) {
        if (strcmp(name, kernels[k].name) == 0 && (!args.wide || domain->grid.halo > 1)) {
            on_cells(domain, kernels[k].id)->paper = args;
            return finish(self);
        }
    }
    return PyErr_Format(PyExc_ValueError, "no such kernel");
}

static int read_levels(Domain *domain, PyObject *list, SawtoothLevel levels[MOST_LEVELS]) {
    const Py_ssize_t count = PyList_GET_SIZE(list);
    const Index *finer = domain->grid.cells;
    for (Py_ssize_t k = 0; k < count && k < MOST_LEVELS; finer = levels[k++].cells) {
        long long cells[3];
        PyObject *weights;
        if (!PyArg_Parse(PyList_GET_ITEM(list, k), "((LLL)Od)", &cells[0], &cells[1], &cells[2],
                         &weights, &levels[k].relaxation))
            return -1;
        levels[k].sweep = read_filter(domain, weights, domain->grid.halo);
        for (int d = 0; d < 3; d++) {
            levels[k].cells[d] = cells[d];
            if (cells[d] != finer[d] && (k == 0 || cells[d] != (finer[d] + 1) / 2))
                domain_fail(domain, STATUS_REFUSED, "a level must keep or halve each axis");
        }
    }
    return check_status(domain) ? (int)(count < MOST_LEVELS ? count : MOST_LEVELS) : -1;
}

/* "field" is the source and then the solution, and "density" any density. No levels means CG. */
static PyObject *workspace_poisson(Workspace *self, PyObject *arguments) {
    PyObject *weights, *list;
    int has_density;
    PoissonProblem problem = {.source = named(self, "field")};
    SawtoothLevel levels[MOST_LEVELS];
    Domain *domain = self->owner.domain;
    if (!PyArg_ParseTuple(arguments, "OpO!di", &weights, &has_density, &PyList_Type, &list,
                          &problem.target, &problem.most_iterations))
        return NULL;
    problem.density = has_density ? named(self, "density") : NULL;
    if (weights != Py_None || PyList_GET_SIZE(list) > 0)
        problem.laplacian = read_filter(domain, weights, domain->grid.halo);
    const int count = read_levels(domain, list, levels);
    if (count < 0 || !enter(&self->owner))
        return NULL;
    PyThreadState *state = PyEval_SaveThread();
    const SolveResult outcome = count ? solve_by_sawtooth(domain, &problem, levels, count)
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
    const Index *cells = domain->grid.cells;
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
    domain_launch(domain, KERNEL_convolve, &compact, cells_of(&compact))->convolve = args;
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
