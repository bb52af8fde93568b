/* Fields as DLPack capsules, and the capsules of others. A versioned one says that it is read-only;
 * the older kind cannot. */
#include "binding.h"

#include "../../third_party/dlpack/dlpack.h"

/* The consumer gets one of the two forms, whose context is this. */
typedef struct {
    DLManagedTensorVersioned versioned;
    DLManagedTensor plain;
    Owner *owner;
    void *copy; /* memory on the device that the consumer alone has, or NULL */
    size_t bytes;
    int64_t shape[4], strides[4];
} Export;

/* A consumer may call this from any thread, and even as the interpreter ends. */
static void release(Export *export) {
    if (Py_IsInitialized()) {
        const PyGILState_STATE state = PyGILState_Ensure();
        const Domain *domain = export->owner->domain;
        if (export->copy)
            domain->backend->release(domain->device, export->copy, export->bytes);
        Py_DECREF(export->owner);
        PyGILState_Release(state);
    }
    free(export);
}

static void release_versioned(DLManagedTensorVersioned *tensor) { release(tensor->manager_ctx); }
static void release_plain(DLManagedTensor *tensor) { release(tensor->manager_ctx); }

/* A consumer that takes the tensor renames the capsule. */
static void release_unused(PyObject *capsule) {
    if (PyCapsule_IsValid(capsule, "dltensor_versioned"))
        release_versioned(PyCapsule_GetPointer(capsule, "dltensor_versioned"));
    else if (PyCapsule_IsValid(capsule, "dltensor"))
        release_plain(PyCapsule_GetPointer(capsule, "dltensor"));
}

/* One field with its padding, as a compact array indexed [z, y, x] that starts at x = 0. */
static void describe_padded(const Domain *domain, DLTensor *tensor) {
    const Block *block = &domain->layout.block;
    const int axes = tensor->ndim = domain->grid.dimensions, halo = domain->layout.halo;
    for (int d = 0; d < axes; d++) {
        tensor->shape[axes - 1 - d] = d ? block->cells[d] + 2 * (Index)halo : block->stride[1];
        tensor->strides[axes - 1 - d] = block->stride[d];
        if (d > 0)
            tensor->data = (char *)tensor->data - halo * block->stride[d] * domain->precision;
    }
}

/* Returns where the copy's first cell is. */
static void *copy_on_device(Domain *domain, FieldSet set, Export *export) {
    const size_t each = domain->layout.field_bytes;
    export->bytes = set_bytes(domain, set);
    export->copy = domain->backend->allocate(domain->device, export->bytes);
    if (!export->copy) {
        domain_fail(domain, STATUS_MEMORY, "could not copy the field: %s",
                    domain->backend->message(domain->device));
        return NULL;
    }
    char *first = (char *)export->copy + domain->layout.origin * domain->precision;
    for (size_t start = 0; start < export->bytes; start += each)
        on_cells(domain, KERNEL_combine)->combine = (CombineArgs){
            .first = (char *)set.first + start, .first_weight = number(1), .out = first + start};
    return first;
}

PyObject *field_capsule(Owner *owner, FieldSet set, bool padded, bool versioned, bool copied,
                        int ordinal) {
    Domain *domain = owner->domain;
    Export *export = calloc(1, sizeof *export);
    if (!export)
        return PyErr_NoMemory();
    export->owner = (Owner *)Py_NewRef((PyObject *)owner);
    const bool has_entered = enter(owner);
    if (has_entered && copied)
        set.first = copy_on_device(domain, set, export);
    if (!has_entered || !leave(owner)) {
        release(export);
        return NULL;
    }
    DLTensor tensor = {
        .data = set.first,
        .device = {(DLDeviceType)domain->backend->dlpack_type, ordinal},
        .ndim = field_extents(domain, set, export->shape, export->strides),
        .dtype = {.code = kDLFloat, .bits = (uint8_t)(8 * domain->precision), .lanes = 1},
        .shape = export->shape,
        .strides = export->strides};
    if (padded)
        describe_padded(domain, &tensor);
    export->plain =
        (DLManagedTensor){.dl_tensor = tensor, .manager_ctx = export, .deleter = release_plain};
    export->versioned = (DLManagedTensorVersioned){
        .version = {DLPACK_MAJOR_VERSION, DLPACK_MINOR_VERSION},
        .manager_ctx = export,
        .deleter = release_versioned,
        .flags = copied ? DLPACK_FLAG_BITMASK_IS_COPIED : DLPACK_FLAG_BITMASK_READ_ONLY,
        .dl_tensor = tensor};
    PyObject *capsule =
        versioned ? PyCapsule_New(&export->versioned, "dltensor_versioned", release_unused)
                  : PyCapsule_New(&export->plain, "dltensor", release_unused);
    if (!capsule)
        release(export);
    return capsule;
}

static const DLTensor *floats_in(PyObject *capsule) {
    if (!PyCapsule_IsValid(capsule, "dltensor"))
        return NULL;
    const DLTensor *tensor =
        &((DLManagedTensor *)PyCapsule_GetPointer(capsule, "dltensor"))->dl_tensor;
    const DLDataType type = tensor->dtype;
    const bool are_floats =
        type.code == kDLFloat && type.lanes == 1 && (type.bits == 32 || type.bits == 64);
    return are_floats && tensor->ndim <= MOST_RANK ? tensor : NULL;
}

/* A tensor without strides is compact, with the last axis fastest. */
static Strided strided_from(const DLTensor *tensor) {
    Strided array = {(char *)tensor->data + tensor->byte_offset, tensor->ndim,
                     .is_double = tensor->dtype.bits == 64};
    Index compact = 1;
    for (int k = tensor->ndim - 1; k >= 0; compact *= tensor->shape[k--]) {
        array.shape[k] = tensor->shape[k];
        array.stride[k] = tensor->strides ? tensor->strides[k] : compact;
    }
    return array;
}

bool read_strided(PyObject *object, Strided *array) {
    const DLTensor *tensor = floats_in(object);
    if (tensor) {
        *array = strided_from(tensor);
        return true;
    }
    PyArrayObject *own = (PyArrayObject *)object;
    if (!require(PyArray_Check(object) && PyArray_ISBEHAVED_RO(own) &&
                     PyArray_NDIM(own) <= MOST_RANK &&
                     (PyArray_TYPE(own) == NPY_FLOAT || PyArray_TYPE(own) == NPY_DOUBLE),
                 "that is no array of floats"))
        return false;
    *array = (Strided){PyArray_BYTES(own), PyArray_NDIM(own),
                       .is_double = PyArray_TYPE(own) == NPY_DOUBLE};
    for (int k = 0; k < array->rank; k++) {
        array->shape[k] = PyArray_DIM(own, k);
        array->stride[k] = PyArray_STRIDE(own, k) / PyArray_ITEMSIZE(own);
    }
    return true;
}

bool read_capsule(PyObject *capsule, const Domain *domain, int ordinal, int components,
                  BorrowArgs *args) {
    const DLTensor *tensor = floats_in(capsule);
    const int first = components == 0, axes = domain->grid.dimensions;
    if (!tensor || (int)tensor->device.device_type != domain->backend->dlpack_type ||
        tensor->device.device_id != ordinal ||
        (tensor->ndim != 1 + axes - first && (first || tensor->ndim != 1)))
        return false;
    const Strided given = strided_from(tensor);
    args->array = (Foreign){given.data, .is_double = given.is_double};
    for (int k = 0; k < given.rank; k++) {
        const int axis = k + first - 1;
        if (given.shape[k] != (axis < 0 ? components : domain->layout.block.cells[axis]))
            return false;
        args->array.stride[axis + 1] = given.stride[k];
    }
    args->components = components + first;
    return true;
}
