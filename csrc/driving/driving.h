/* What drives a flow in time: signals, and the motion of the tank. */
#ifndef NN4PDES_DRIVING_DRIVING_H
#define NN4PDES_DRIVING_DRIVING_H

#include "flow/flow.h"

#include "rotation.h"

/* A vector that varies in time. Only a caller's function needs anything from outside the core. */

/* A step covers this much of an oscillation: 32 make a period, whose effect is then right within
 * 0.2%. */
#define STEP_IN_RADIANS 0.19634954084936207

/* The first of these that it has: a function, a spline, or a period. With none it is `amplitude`.
 */
typedef struct {
    Vector amplitude;
    double period, phase, ramp;
    Index knots;
    const double *times;
    const double *cubics; /* for each knot, 4 vectors: the highest power of the time since first */
    /* Returns false on failure. */
    bool (*function)(void *context, double time, Vector value);
    void *context;
    double longest_step; /* that follows it well; may be infinite */
} Signal;

/* Refuses the step if the function fails. */
void signal_value(Domain *domain, const Signal *signal, double time, Vector value);
/* From 0 at a time of 0 to 1 after `ramp`, with no jump in its first two derivatives. */
double fade_in(double time, double ramp);

/* survey.c */

/* What is known of the signals ahead of the clock. The functions are NULL unless a signal is the
 * caller's own, and give NaN on failure. See _engine/survey.py. */
typedef struct Survey {
    const double *jumps; /* the times at which tables jump, in order */
    Index jump_count;
    double (*step)(void *context, double time, double reach, bool is_idle);
    double (*next_jump)(void *context, double after, double before, double reach, bool is_idle);
    void *context;
} Survey;

void solver_add_survey(Solver *solver, const Survey *survey);
/* Keeps the step at most this long, from now on. */
void pace_by(Solver *solver, double longest_step);
/* The first time after the one at which any signal jumps, or else the other. */
double next_jump(Solver *solver, double after, double before);

/* A part of an interval in which no signal jumps, with the time that stands for it. An interval
 * with no jump is one such, at its `usual` time. */
typedef struct {
    double time, share;
    double end, last, length; /* the second and the third are the whole interval's */
} Stretch;

Stretch first_stretch(Solver *solver, double from, double to, double usual);
void next_stretch(Solver *solver, Stretch *stretch);

#define EACH_STRETCH(stretch, solver, from, to, usual)                                             \
    for (Stretch stretch = first_stretch(solver, from, to, usual); stretch.share > 0;              \
         next_stretch(solver, &stretch))

/* Adds a signal's mean over such an interval. */
void add_mean(Solver *solver, const Signal *signal, double from, double to, double usual,
              Vector sum);

/* frame.c */

/* The tank's motion, and gravity, both as the world sees them. */
typedef struct Frame {
    Signal gravity, translation, rotation;
    Vector about;
    bool rotates;
    /* The last sample, in the tank's own axes: */
    Vector acceleration, spin, spin_rate;
    void *coriolis[3]; /* the force; before a kick, how far the velocity is from its middle */
    bool knows_trend;
} Frame;

void solver_add_frame(Solver *solver, const Frame *frame);
/* The moment's lead, or a time that is short enough to give a signal's rate. */
double lead_or_instant(const Solver *solver, Moment moment);
/* The centrifugal acceleration, and Euler's if that is wanted. */
FrameAcceleration frame_acceleration_of(const Solver *solver, bool has_euler);
/* About the most that those reach. */
double largest_frame_acceleration(const Solver *solver);

#endif
