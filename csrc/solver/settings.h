/* Everything that the Python layer and the core name to each other, each listed once. The structs
 * follow from these lists, and the binding reads and exports them by name. */
#ifndef NN4PDES_SOLVER_SETTINGS_H
#define NN4PDES_SOLVER_SETTINGS_H

#include <stdbool.h>

typedef double Vector[3];
typedef struct Method Method;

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

/* The pieces of physics. Each is the file of its name, which defines `name_physics`. */
#define FOR_EACH_PHYSICS(PHYSICS)                                                                  \
    PHYSICS(advection)                                                                             \
    PHYSICS(gravity)                                                                               \
    PHYSICS(tension)                                                                               \
    PHYSICS(viscosity)                                                                             \
    PHYSICS(drag)                                                                                  \
    PHYSICS(body_force)                                                                            \
    PHYSICS(frame)                                                                                 \
    PHYSICS(signals)                                                                               \
    PHYSICS(functions)                                                                             \
    PHYSICS(waves)                                                                                 \
    PHYSICS(bodies)                                                                                \
    PHYSICS(body_load)                                                                             \
    PHYSICS(feedback)

/* What a boundary does at its side. The class SideRule in Python explains each value. */
#define FOR_EACH_SIDE_VALUE(VALUE)                                                                 \
    VALUE(bool, joined)                                                                            \
    VALUE(bool, open)                                                                              \
    VALUE(bool, crossed)                                                                           \
    VALUE(bool, sticks)                                                                            \
    VALUE(Vector, velocity)                                                                        \
    VALUE(double, fraction)                                                                        \
    VALUE(double, pressure)                                                                        \
    VALUE(double, level)                                                                           \
    VALUE(double, slip_length)                                                                     \
    VALUE(double, contact_angle)                                                                   \
    VALUE(double, stream)                                                                          \
    VALUE(bool, is_driven)

/* The fields that last from step to step, and that a checkpoint holds: FIELD(name, place, source).
 * Those of the case and of the caller have no memory until they are first written. */
#define FOR_EACH_FIELD(FIELD)                                                                      \
    FIELD(fraction, SCALAR, STEP)                                                                  \
    FIELD(pressure, SCALAR, STEP)                                                                  \
    FIELD(velocity, VECTOR, STEP)       /* at the clock's time */                                  \
    FIELD(velocity_ahead, VECTOR, STEP) /* a lead later: see step.c */                             \
    FIELD(face_velocity, FACES, STEP)                                                              \
    FIELD(fluid, SCALAR, CASE)                                                                     \
    FIELD(absorption, SCALAR, CASE)                                                                \
    FIELD(quadratic, SCALAR, CASE)                                                                 \
    FIELD(body_force, VECTOR, CALLER)                                                              \
    FIELD(guess, SCALAR, CALLER)

/* With the fields, all that one step hands to the next. A value that an older file lacks is 0. Add
 * at the end: a pickle of release 0.1 holds the first 13 by position. */
#define FOR_EACH_CLOCK_VALUE(VALUE)                                                                \
    VALUE(double, time)                                                                            \
    VALUE(double, steps)                                                                           \
    VALUE(double, planned)   /* the next step, before any shortening; 0 at first */                \
    VALUE(double, lead)      /* of the velocity ahead and the faces; 0 until it is taken */        \
    VALUE(double, speed)     /* the largest Courant number for a unit step */                      \
    VALUE(double, stiffness) /* one over the explicit limit of viscosity, or more */               \
    VALUE(double, pressure_interval) /* over which the pressure was last found */                  \
    VALUE(double, outflow)           /* the liquid that has left, less what entered, in cells */   \
    VALUE(double, last_step)                                                                       \
    VALUE(double, last_iterations)                                                                 \
    VALUE(double, iterations)                                                                      \
    VALUE(double, residual)                                                                        \
    VALUE(double, forced_acceleration) /* the most that the body force gives a cell */             \
    VALUE(double, inherited)           /* 1 while `velocity` is only a copy of the one ahead */    \
    VALUE(double, behind)              /* the part of the last kick that lies before the time */   \
    VALUE(double, force_step)          /* when the body force was last set, */                     \
    VALUE(double, force_samples)       /* and on how many steps in a row */                        \
    VALUE(double, steady_step) /* over which a creeping flow changes little; 0 if unknown */       \
    VALUE(double, speed_rise)  /* in the last step, or 0 if it fell */                             \
    VALUE(double, liquid) /* with bodies: all that there should be, with the outflow, in cells */  \
    VALUE(double, survey_reach)  /* the flow's own step, at the last look at functions of time */  \
    VALUE(double, survey_idle)   /* 1 if the flow then set no step of its own */                   \
    VALUE(double, function_rate) /* one over the step that they ask for; 0 if none */              \
    VALUE(double, load_rate)     /* the same of the bodies' loads, */                              \
    VALUE(double, force_rate)    /* and of a body force that follows the flow: see feedback.c */   \
    VALUE(double, force_eased)   /* 1 once such a force has had its short first step */            \
    VALUE(double, force_age)     /* the time since the body force was set */                       \
    VALUE(double, force_gap)     /* the steps between the last two times that it was */            \
    VALUE(double, force_jerk)    /* the acceleration that it then gained, over that time */        \
    VALUE(double, force_drag)    /* the rate of a drag that would explain that, */                 \
    VALUE(double, force_spring)  /* and of a spring; 0 if none would */                            \
    VALUE(double, force_matches) /* how many such rates in a row were the last one */              \
    VALUE(double, force_noise)   /* a change that shorter steps have been tried on */              \
    VALUE(double, force_swings)  /* how many changes in a row have overshot and grown */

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

typedef struct {
    FOR_EACH_SIDE_VALUE(DECLARE)
} SideRule;

typedef struct {
    FOR_EACH_CLOCK_VALUE(DECLARE)
} Clock;
#undef DECLARE

#define STAGE_ID(name) STAGE_##name,
typedef enum { FOR_EACH_STAGE(STAGE_ID) STAGE_COUNT } Stage;
#undef STAGE_ID

#endif
