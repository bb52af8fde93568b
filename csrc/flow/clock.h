/* The integrator's state. Only step/ moves the time, the steps and the lead; a piece of physics
 * keeps its own values here too. It is part of flow.h.
 *
 * A step is a leapfrog: a drift advects the fluid, and a kick applies viscosity, the forces and the
 * pressure. The lead is the time by which `velocity_ahead` and the face velocities are ahead of the
 * clock, which is about half a step. To take the lead is to find them afresh from `velocity`. */
#ifndef NN4PDES_FLOW_CLOCK_H
#define NN4PDES_FLOW_CLOCK_H

/* With the fields, all that one step hands to the next. A value that an older file lacks is 0. Add
 * at the end: a pickle of release 0.1 holds the first 13 by position. */
#define FOR_EACH_CLOCK_VALUE(VALUE)                                                                \
    VALUE(double, time)                                                                            \
    VALUE(double, steps)                                                                           \
    VALUE(double, planned)   /* the next step, before any shortening; 0 at first */                \
    VALUE(double, lead)      /* of the velocity ahead and the faces; 0 until it is taken */        \
    VALUE(double, speed)     /* the largest CFL number for a unit step */                          \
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
    VALUE(double, survey_reach)  /* the flow's own step, at the last scan of functions of time */  \
    VALUE(double, survey_idle)   /* 1 if the flow then set no step of its own */                   \
    VALUE(double, function_rate) /* one over the step that they ask for; 0 if none */              \
    VALUE(double, load_rate)     /* that rate for the bodies' loads, */                            \
    VALUE(double,                                                                                  \
          force_rate) /* and of a body force that follows the flow: see forces/feedback.c */       \
    VALUE(double, force_eased)   /* 1 once such a force has had its short first step */            \
    VALUE(double, force_age)     /* the time since the body force was set */                       \
    VALUE(double, force_gap)     /* the steps between the last two times that it was */            \
    VALUE(double, force_jerk)    /* the acceleration that it then gained, over that time */        \
    VALUE(double, force_drag)    /* the rate of a drag that would explain that, */                 \
    VALUE(double, force_spring)  /* and of a spring; 0 if none would */                            \
    VALUE(double, force_matches) /* how many such rates in a row were the last one */              \
    VALUE(double, force_noise)   /* a change that shorter steps have been tried on */              \
    VALUE(double, force_swings)  /* how many changes in a row have overshot and grown */

#define DECLARE(type, name) type name;
typedef struct {
    FOR_EACH_CLOCK_VALUE(DECLARE)
} Clock;
#undef DECLARE

/* A kick reaches from `behind` before a time to `lead` after it. */
typedef struct {
    double time, behind, lead;
} KickTime;

#endif
