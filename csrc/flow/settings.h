/* The settings, the pieces of physics and the timed stages, each listed once. The structs
 * follow from these lists, and the binding reads and exports them by name. */
#ifndef NN4PDES_FLOW_SETTINGS_H
#define NN4PDES_FLOW_SETTINGS_H

#include "grid/grid.h"

typedef struct Method Method;
typedef struct Solver Solver;

/* The plain values of a Case, with those of its fluids and its Scheme. None arrives as NaN. */
#define FOR_EACH_SETTING(SETTING)                                                                  \
    SETTING(bool, axisymmetric)                                                                    \
    SETTING(double, liquid_density)                                                                \
    SETTING(double, liquid_viscosity)                                                              \
    SETTING(double, liquid_power)                                                                  \
    SETTING(double, liquid_yield_stress)                                                           \
    SETTING(double, liquid_max_viscosity)                                                          \
    SETTING(double, gas_density)                                                                   \
    SETTING(double, gas_viscosity)                                                                 \
    SETTING(double, gas_power)                                                                     \
    SETTING(double, gas_yield_stress)                                                              \
    SETTING(double, gas_max_viscosity)                                                             \
    SETTING(double, surface_tension)                                                               \
    SETTING(Vector, gravity)                                                                       \
    SETTING(bool, hold_weight)                                                                     \
    SETTING(const Method *, method)                                                                \
    SETTING(int, order)                                                                            \
    SETTING(int, diffusion_order)                                                                  \
    SETTING(double, courant)                                                                       \
    SETTING(double, dt)                                                                            \
    SETTING(double, max_dt)                                                                        \
    SETTING(double, tolerance)                                                                     \
    SETTING(int, max_iterations)

/* The pieces of physics. Each has a file that defines `name_physics`. Their hooks run in this
 * order, which matters twice: the sides need the frame's gravity, and the bodies restore the
 * liquid's volume after the waves have changed it. */
#define FOR_EACH_PHYSICS(PHYSICS)                                                                  \
    PHYSICS(advection)                                                                             \
    PHYSICS(carried)                                                                               \
    PHYSICS(gravity)                                                                               \
    PHYSICS(tension)                                                                               \
    PHYSICS(hysteresis)                                                                            \
    PHYSICS(viscosity)                                                                             \
    PHYSICS(drag)                                                                                  \
    PHYSICS(frame)                                                                                 \
    PHYSICS(sides)                                                                                 \
    PHYSICS(signals)                                                                               \
    PHYSICS(functions)                                                                             \
    PHYSICS(waves)                                                                                 \
    PHYSICS(bodies)                                                                                \
    PHYSICS(body_load)                                                                             \
    PHYSICS(feedback)                                                                              \
    PHYSICS(gauges)

/* The parts of a step that are timed. */
#define FOR_EACH_STAGE(STAGE)                                                                      \
    STAGE(transport)                                                                               \
    STAGE(momentum)                                                                                \
    STAGE(viscosity)                                                                               \
    STAGE(curvature)                                                                               \
    STAGE(forces)                                                                                  \
    STAGE(pressure)                                                                                \
    STAGE(correction)

#define DECLARE(type, name) type name;
typedef struct {
    FOR_EACH_SETTING(DECLARE)
} Settings;

#undef DECLARE

#define STAGE_ID(name) STAGE_##name,
typedef enum { FOR_EACH_STAGE(STAGE_ID) STAGE_COUNT } Stage;
#undef STAGE_ID

#endif
