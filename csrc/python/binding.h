/* What the parts of the extension module share. The Python layer has already checked a user's
 * input; the checks here only keep memory safe. */
#ifndef NN4PDES_PYTHON_BINDING_H
#define NN4PDES_PYTHON_BINDING_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#define PY_ARRAY_UNIQUE_SYMBOL nn4pdes_array_api
#ifndef NN4PDES_MODULE
#define NO_IMPORT_ARRAY
#endif
#include <numpy/arrayobject.h>

#include "driving/driving.h"

/* The head of every object that owns a domain. */
typedef struct {
    PyObject_HEAD Domain *domain;
    bool busy; /* another thread is inside a call that released the GIL */
} Owner;

/* Coordinates must be exact in float32. */
enum { MOST_CELLS_ON_AN_AXIS = 1 << 23 };

#define METHOD(name, function, flags) {name, (PyCFunction)(void (*)(void))(function), flags, NULL}

/* members.c: a dict of values by name, read into a struct */

typedef enum { AS_DOUBLE, AS_NUMBER, AS_INT, AS_INDEX, AS_BOOL, AS_METHOD } MemberType;

/* A list of these ends with one that has no name. */
typedef struct {
    const char *name;
    size_t offset, bytes;
    MemberType type;
} Member;

// clang-format off
#define MEMBER(Struct, name) \
    {#name, offsetof(Struct, name), sizeof(__typeof__(((Struct *)0)->name)), \
     _Generic(((Struct *)0)->name, double: AS_DOUBLE, double *: AS_DOUBLE, Number: AS_NUMBER, Number *: AS_NUMBER, \
              int: AS_INT, Index: AS_INDEX, Index *: AS_INDEX, bool: AS_BOOL, bool *: AS_BOOL, \
              Vector *: AS_DOUBLE, bool (*)[2]: AS_BOOL, \
              const Method *: AS_METHOD)}
// clang-format on

/* A name that is not a member's is an error, and so is a missing one if `needs_all`. What is left
 * out, such as the end of an array, keeps its value. Returns false with an exception set. */
bool read_members(PyObject *dict, const Member *members, bool needs_all, void *target);
/* Raises ValueError with this message unless `is_valid`. */
bool require(bool is_valid, const char *message);
static inline bool within(Index value, Index least, Index most) {
    return value >= least && value <= most;
}

/* settings.c: each returns false with an exception set */

/* Where a grid lives. Python gives the tuple (library, device, shape, sides). */
typedef struct {
    const Backend *backend;
    DeviceOptions options;
    Subdomain grid;
} Site;

extern const Member CLOCK_MEMBERS[];

bool read_site(PyObject *tuple, Site *site);
bool read_settings(PyObject *dict, Settings *settings);
/* path is None for the CPU. */
const Backend *load_backend(PyObject *path);

/* owner.c */

bool raise_error(const char *kind, const char *message);
/* Raises the domain's failure, if it has one. */
bool check_status(Domain *domain);
/* These go around work on the domain. enter returns false if the object is in use. */
bool enter(Owner *owner);
bool leave(Owner *owner);

/* Adjacent fields seen as one array, indexed [x, y, z] after any component. */
typedef struct {
    void *first;
    int components; /* 0 for a scalar */
    int face_axis;  /* which has one more value; or -1 */
} FieldSet;

/* A view on the host; a copy from any other device, which commit_array writes back. */
PyObject *field_array(Owner *owner, FieldSet set, bool writable);
PyObject *commit_array(Owner *owner, FieldSet set, PyObject *array);
size_t set_bytes(const Domain *domain, FieldSet set);
/* Returns the number of dimensions. Strides are in values. */
int field_extents(const Domain *domain, FieldSet set, int64_t shape[4], int64_t strides[4]);

/* dlpack.c */

PyObject *field_capsule(Owner *owner, FieldSet set, bool padded, bool versioned, bool copied,
                        int ordinal);

/* An array of floats. Its strides are in values. */
enum { MOST_RANK = 6 };
typedef struct {
    char *data;
    int rank;
    bool is_double;
    Index shape[MOST_RANK], stride[MOST_RANK];
} Strided;

/* From a NumPy array, or a capsule that is left unconsumed. Returns false with an exception set. */
bool read_strided(PyObject *object, Strided *array);
/* Whether the capsule holds floats on that device, in the shape of such fields or as one vector. */
bool read_capsule(PyObject *capsule, const Domain *domain, int ordinal, int components,
                  BorrowArgs *args);

/* communicator.c: context is an object with the methods exchange, reduce and abandon */

bool read_communicator(PyObject *link, Communicator *comm);

/* tables.c: what the Python layer would otherwise have to repeat */

extern const char *const KERNEL_NAMES[KERNEL_COUNT];

bool export_tables(PyObject *module);
/* Takes over the reference to `value`. If that is NULL, or the dict fails, the dict becomes NULL.
 */
void set_item(PyObject **dict, const char *key, PyObject *value);

/* solver.c */

typedef struct {
    Owner owner;
    Solver *solver;
    PyObject *link;
    PyObject *kept; /* a list of what the solver's signals point into, or NULL */
    int ordinal;
} SolverObject;

PyObject *solver_memory(PyObject *module, PyObject *arguments);

extern PyType_Spec solver_spec, workspace_spec;

/* driving.c, bodies.c, measure.c and adjoint.c: more methods of Solver */

bool named_field(SolverObject *self, const char *name, int axis, bool writable, FieldSet *set);

/* Keeps a reference for as long as the solver lasts. */
bool keep(SolverObject *self, PyObject *object);
/* The data of a contiguous array of this many items, or NULL. */
const void *items_of(PyObject *object, Index count, size_t item_bytes);
/* Reads a signal from the tuple (values, times, cubics, function or None). */
bool read_signal(SolverObject *self, PyObject *tuple, Signal *signal);
/* Leaves the owner, and returns None. */
PyObject *finish_call(SolverObject *self);

PyObject *adjoint_parameters(SolverObject *self, PyObject *unused);
PyObject *adjoint_roll(SolverObject *self, PyObject *arguments);
PyObject *adjoint_audit(SolverObject *self, PyObject *unused);
PyObject *separating_faces(PyObject *module, PyObject *arguments);
PyObject *bodies_add(SolverObject *self, PyObject *list);
PyObject *bodies_states(SolverObject *self, PyObject *arguments);
PyObject *driving_add_frame(SolverObject *self, PyObject *arguments);
PyObject *driving_map_side(SolverObject *self, PyObject *arguments);
PyObject *driving_add_patch(SolverObject *self, PyObject *arguments);
PyObject *driving_add_survey(SolverObject *self, PyObject *arguments);
PyObject *driving_add_zone(SolverObject *self, PyObject *arguments);
PyObject *driving_add_gauges(SolverObject *self, PyObject *arguments);
PyObject *driving_drain(SolverObject *self, PyObject *unused);
PyObject *measure_lines(SolverObject *self, PyObject *arguments);
PyObject *measure_obstacle(SolverObject *self, PyObject *is_unit);
PyObject *measure_cells(SolverObject *self, PyObject *arguments);
PyObject *measure_box(SolverObject *self, PyObject *arguments);
PyObject *measure_kernels(SolverObject *self, PyObject *work);

#endif
