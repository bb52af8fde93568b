/* Fields as DLPack capsules. The structure is the layout of that standard's DLManagedTensor. */
#include "binding.h"

typedef struct Export Export;
struct Export {
    struct {
        void *data;
        int32_t device_type, device_id;
        int32_t dimensions;
        uint8_t type_code, type_bits;
        uint16_t type_lanes;
        int64_t *shape, *strides;
        uint64_t byte_offset;
    } tensor;
    void *owner;
    void (*deleter)(Export *);
    /* Ours: */
    int64_t shape[4], strides[4];
};

enum { DLPACK_FLOAT = 2 };

/* A consumer may call this from any thread, and even as the interpreter ends. */
static void release(Export *export) {
    if (Py_IsInitialized()) {
        const PyGILState_STATE state = PyGILState_Ensure();
        Py_DECREF((PyObject *)export->owner);
        PyGILState_Release(state);
    }
    free(export);
}

/* A consumer that takes the tensor renames the capsule. */
static void release_unused(PyObject *capsule) {
    if (PyCapsule_IsValid(capsule, "dltensor"))
        release(PyCapsule_GetPointer(capsule, "dltensor"));
}

/* One field with its padding, as a compact array indexed [z, y, x] that starts at x = 0. */
static void describe_padded(const Domain *domain, Export *export) {
    const Block *block = &domain->layout.block;
    const int axes = domain->shape.dimensions, halo = domain->layout.halo;
    export->tensor.dimensions = axes;
    for (int d = 0; d < axes; d++) {
        export->shape[axes - 1 - d] = d ? block->cells[d] + 2 * (Index)halo : block->stride[1];
        export->strides[axes - 1 - d] = block->stride[d];
        if (d > 0)
            export->tensor.data =
                (char *)export->tensor.data - halo * block->stride[d] * domain->precision;
    }
}

PyObject *field_capsule(Owner *owner, FieldSet set, bool padded, int ordinal) {
    Domain *domain = owner->domain;
    if (!enter(owner))
        return NULL;
    domain_finish(domain);
    if (!leave(owner))
        return NULL;
    Export *export = calloc(1, sizeof *export);
    if (!export)
        return PyErr_NoMemory();
    export->tensor.data = set.first;
    export->tensor.device_type = domain->backend->dlpack_type;
    export->tensor.device_id = ordinal;
    export->tensor.dimensions = field_extents(domain, set, export->shape, export->strides);
    export->tensor.type_code = DLPACK_FLOAT;
    export->tensor.type_bits = (uint8_t)(8 * domain->precision);
    export->tensor.type_lanes = 1;
    export->tensor.shape = export->shape;
    export->tensor.strides = export->strides;
    export->owner = Py_NewRef((PyObject *)owner);
    export->deleter = release;
    if (padded)
        describe_padded(domain, export);
    PyObject *capsule = PyCapsule_New(export, "dltensor", release_unused);
    if (!capsule)
        release(export);
    return capsule;
}
