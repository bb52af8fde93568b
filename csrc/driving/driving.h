/* What drives a flow in time: signals, and the motion of the tank. */
#ifndef NN4PDES_DRIVING_DRIVING_H
#define NN4PDES_DRIVING_DRIVING_H

#include "flow/flow.h"

#include "rotation.h"

/* signals.c */

/* A step covers this much of an oscillation: 32 make a period, whose effect is then right within
 * 0.2%. */
#define STEP_IN_RADIANS 0.19634954084936207

/* A vector that varies in time. It is the first of these that it has: a function, a spline, or a
 * sine. With none it is `amplitude`. Only a function needs anything from outside the core. */
typedef struct {
    Vector amplitude;
    double period, phase, ramp;
    Index knots;
    const double *times;
    const double *cubics; /* for each knot, 4 vectors: the highest power of the time since first */
    /* Returns false on failure. */
    bool (*function)(void *context, double time, Vector value);
    void *context;
    double longest_step; /* that resolves the signal; may be infinite */
} Signal;

/* Refuses the step if the function fails. */
void signal_value(Domain *domain, const Signal *signal, double time, Vector value);
/* From 0 at a time of 0 to 1 after `ramp`, with no jump in its first two derivatives. */
double fade_in(double time, double ramp);

/* signal_scan.c */

/* What a scan ahead of the clock finds in the signals: the step that they need, and their jumps.
 * The functions are NULL unless a signal is the caller's own, and give NaN on failure. See
 * _pacing/survey.py. */
typedef struct SignalScan {
    const double *jumps; /* the times at which tables jump, in order */
    Index jump_count;
    double (*step)(void *context, double time, double reach, bool is_idle);
    double (*next_jump)(void *context, double after, double before, double reach, bool is_idle);
    void *context;
} SignalScan;

void solver_add_signal_scan(Solver *solver, const SignalScan *signal_scan);
/* Keeps the step at most this long, from now on. */
void limit_signal_step(Solver *solver, double longest_step);
/* The first time after `after` at which any signal jumps, or `before` if that is sooner. */
double next_jump(Solver *solver, double after, double before);

/* A part of an interval in which no signal jumps, with the time at which to sample it. An interval
 * with no jump is one Subinterval, sampled at its `usual` time. */
typedef struct {
    double time, share;
    double end, last, length; /* last and length are the whole interval's */
} Subinterval;

Subinterval first_subinterval(Solver *solver, double from, double to, double usual);
void next_subinterval(Solver *solver, Subinterval *subinterval);

#define EACH_SUBINTERVAL(subinterval, solver, from, to, usual)                                     \
    for (Subinterval subinterval = first_subinterval(solver, from, to, usual);                     \
         subinterval.share > 0; next_subinterval(solver, &subinterval))

/* Adds to `sum` a signal's mean over an interval, across any jumps. */
void add_signal_mean(Solver *solver, const Signal *signal, double from, double to, double usual,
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
/* The kick's lead, or if it has none a time that is short enough to give a signal's rate. */
double lead_or_instant(const Solver *solver, KickTime kick_time);
/* The centrifugal acceleration, and Euler's if that is wanted. */
FrameAcceleration frame_acceleration_of(const Solver *solver, bool has_euler);
StillWeight still_weight_of(const Solver *solver);
/* About the largest centrifugal and Euler acceleration in the tank. */
double largest_frame_acceleration(const Solver *solver);

#endif
