/* What drives a flow from outside, and what watches it. The caller adds these to a new solver. */
#ifndef NN4PDES_SOLVER_DRIVING_H
#define NN4PDES_SOLVER_DRIVING_H

#include "signals.h"

/* The tank's motion, and gravity, both as the world sees them. */
typedef struct {
    Signal gravity, translation, rotation;
    Vector about;
    bool rotates;
    /* The last sample, in the tank's own axes: */
    Vector acceleration, spin, spin_rate;
    void *coriolis[3]; /* the force; before a kick, how far the velocity is from its middle */
    bool knows_trend;
} Frame;

enum { OPEN_LEVEL, OPEN_PRESSURE };

/* A part of a side, or all of it. */
typedef struct Patch Patch;
struct Patch {
    Patch *next;
    int axis, side;
    bool open;
    /* Their sum: of an open patch, the level and the pressure; else the velocity at a weight of 1.
     */
    Signal signal[2];
    Vector sample;
    double gain; /* of the normal velocity, over the kick */
    bool has_level;
    double fraction;
    double area, peak; /* the weights times the faces' areas, and the largest weight */
    void *weights;     /* a map of the side; NULL if the side needs none */
};

/* Where the flow is drawn towards a sum of waves. */
typedef struct Zone Zone;
struct Zone {
    Zone *next;
    ZoneArgs args;
    Box box;
    double rate;      /* at the side, in 1/s */
    double ramp, end; /* the waves fade in, and stop */
    const double *frequencies, *amplitudes;
    void *phases, *host_phases;
};

typedef struct {
    GaugeArgs args;
    Index rows, capacity, count; /* of a sample; and the samples that fit, and that are held */
    double *times, *states;      /* the second holds each body's */
} Gauges;

/* A kick reaches from `behind` before a time to `lead` after it. */
typedef struct {
    double time, behind, lead;
} Moment;

/* What is known of the signals ahead of the clock. The functions are NULL unless a signal is the
 * caller's own, and give NaN on failure. See _engine/survey.py. */
typedef struct {
    const double *jumps; /* the times at which tables jump, in order */
    Index jump_count;
    double (*step)(void *context, double time, double reach, bool is_idle);
    double (*next_jump)(void *context, double after, double before, double reach, bool is_idle);
    void *context;
} Survey;

typedef struct {
    Frame *frame; /* NULL if the tank stands still, under constant gravity */
    Patch *patches;
    void *liquid_inflow[3][2]; /* maps of the sides that have patches */
    Zone *zones;
    Gauges gauges;
    Moment moment; /* of the last sample */
    bool is_applied;
    double longest_step;
    Survey survey;
} Drive;

#endif
