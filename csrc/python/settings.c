/* Reading the settings that the Python layer prepares. */
#include "binding.h"

#include "cpu/cpu.h"

#include <dlfcn.h>

#define MOST_CELLS 1e13
enum { MOST_THREADS = 4096 };

#define SETTING(type, name) MEMBER(Settings, name),
#define SIDE_VALUE(type, name) MEMBER(SideRule, name),
#define CLOCK_VALUE(type, name) MEMBER(Clock, name),
static const Member SETTING_MEMBERS[] = {FOR_EACH_SETTING(SETTING){.name = NULL}};
static const Member SIDE_MEMBERS[] = {FOR_EACH_SIDE_VALUE(SIDE_VALUE){.name = NULL}};
const Member CLOCK_MEMBERS[] = {FOR_EACH_CLOCK_VALUE(CLOCK_VALUE){.name = NULL}};
static const Member SHAPE_MEMBERS[] = {MEMBER(Subdomain, dimensions),
                                       MEMBER(Subdomain, whole),
                                       MEMBER(Subdomain, cells),
                                       MEMBER(Subdomain, offset),
                                       MEMBER(Subdomain, granule),
                                       MEMBER(Subdomain, spacing),
                                       {.name = NULL}};
static const Member DEVICE_MEMBERS[] = {MEMBER(DeviceOptions, precision),
                                        MEMBER(DeviceOptions, threads),
                                        MEMBER(DeviceOptions, ordinal),
                                        MEMBER(DeviceOptions, vector_bytes),
                                        {.name = NULL}};

static bool read_shape(PyObject *dict, PyObject *sides, Subdomain *shape) {
    *shape = (Subdomain){.whole = {1, 1, 1}, .cells = {1, 1, 1}};
    if (!read_members(dict, SHAPE_MEMBERS, true, shape))
        return false;
    const Index *whole = shape->whole, axes = shape->dimensions;
    shape->spacing[2] = shape->spacing[axes == 3 ? 2 : 0];
    bool valid = within(axes, 2, 3) && (axes == 3 || whole[2] == 1) &&
                 PyTuple_GET_SIZE(sides) == 2 * axes &&
                 within(shape->granule, 1, MOST_CELLS_ON_AN_AXIS) &&
                 (double)whole[0] * (double)whole[1] * (double)whole[2] <= MOST_CELLS;
    for (int d = 0; valid && d < 3; d++)
        valid = within(whole[d], 1, MOST_CELLS_ON_AN_AXIS) &&
                within(shape->cells[d], 1, whole[d]) &&
                within(shape->offset[d], 0, whole[d] - shape->cells[d]) &&
                shape->spacing[d] >= 1e-200 && shape->spacing[d] <= 1e200;
    for (int k = 0; valid && k < 2 * axes; k++)
        if (!read_members(PyTuple_GET_ITEM(sides, k), SIDE_MEMBERS, true,
                          &shape->side[k / 2][k % 2]))
            return false;
    return require(valid, "the grid is beyond what the core can index");
}

/* A library is never unloaded: GPU runtimes do not survive it. */
const Backend *load_backend(PyObject *path) {
    if (path == Py_None)
        return &cpu_backend;
    PyObject *bytes = NULL;
    if (!PyUnicode_FSConverter(path, (void *)&bytes))
        return NULL;
    void *library = dlopen(PyBytes_AS_STRING(bytes), RTLD_NOW | RTLD_LOCAL);
    Py_DECREF(bytes);
    if (!library) {
        raise_error("DeviceError", dlerror());
        return NULL;
    }
    const Backend *backend = dlsym(library, "nn4pdes_backend");
    if (backend && backend->version == BACKEND_VERSION && backend->launch_size == sizeof(Launch))
        return backend;
    raise_error("DeviceError", "the back end is from another version of nn4pdes");
    return NULL;
}

bool read_site(PyObject *tuple, Site *site) {
    PyObject *library, *device, *shape, *sides;
    DeviceOptions *options = &site->options;
    *options = (DeviceOptions){0};
    if (!PyArg_Parse(tuple, "(OOOO!)", &library, &device, &shape, &PyTuple_Type, &sides) ||
        !read_shape(shape, sides, &site->grid) ||
        !read_members(device, DEVICE_MEMBERS, true, options) ||
        !require((options->precision == 4 || options->precision == 8) &&
                     within(options->threads, 1, MOST_THREADS) && options->ordinal >= 0,
                 "the device's options are out of range"))
        return false;
    site->backend = load_backend(library);
    return site->backend != NULL;
}

bool read_settings(PyObject *dict, Settings *settings) {
    *settings = (Settings){0};
    return read_members(dict, SETTING_MEMBERS, true, settings) &&
           require(within(settings->order, 1, MOST_ORDER) &&
                       within(settings->diffusion_order, 1, MOST_ORDER),
                   "there is no filter of that order");
}
