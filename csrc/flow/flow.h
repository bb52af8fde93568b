/* A two-phase flow's state, and what every piece of physics may ask of it. */
#ifndef NN4PDES_FLOW_FLOW_H
#define NN4PDES_FLOW_FLOW_H

#include "fields.h"
#include "linear/linear.h"
#include "physics.h"
#include "solids/solids.h"
#include "tape/tape.h"

struct Solver {
    Domain domain;
    Settings settings;
    Clock clock;
    const Physics *const *physics; /* ends with NULL */

    FieldTable fields;
    void *fraction, *pressure;
    void *velocity[3];                          /* at the clock's time */
    void *velocity_ahead[3], *face_velocity[3]; /* a lead later: see clock.h */
    void *fluid, *absorption, *quadratic, *pinning, *body_force[3], *guess;
    bool has_force, has_guess;

    /* What follows from those fields. */
    void *apparent[4]; /* see Mixture */
    void *drag;        /* the absorption, with any quadratic drag of the last kick */
    bool has_viscosity_field, is_closed;
    double fluid_cells, fluid_volume;
    Vector uniform_force; /* of the last kick, on a unit volume */

    Scratch scratch;
    Poisson poisson;
    int usual_iterations;                 /* of the last projection's first pass */
    struct RolloutMemory *rollout_memory; /* see adjoint/rollout.c */
    void *potential;                      /* while a tape records: the sum of a solve's passes */

    double step_cap;    /* the caller's own, for now; may be infinite */
    KickTime kick_time; /* of the signals' last sample */
    bool is_applied;    /* that sample has been applied */
    /* Why the last kick could not do all that the case asks; empty if it could. */
    char refusal[MESSAGE_SIZE];
    Stage stage;
    double stage_began, seconds[STAGE_COUNT];

    /* Each topic's own state. A pointer is NULL if the case has no use for it. */
    struct Frame *frame;
    struct SignalScan *signal_scan;
    double signal_step; /* the longest that follows every signal; may be infinite */
    struct Patch *patches;
    void *liquid_inflow[3][2]; /* maps of the sides that have patches */
    struct Zone *zones;
    struct Bodies *bodies;
    struct Stokes *stokes;      /* NULL until a step may need it */
    struct Stokes *idle_stokes; /* one that earlier settings needed */
    struct Tension *tension;
    bool knows_drag_speed;
    struct Gauges *gauges;
    void *buffer; /* on the device, for measurements */
    size_t buffer_bytes;
};

static inline int dimensions(const Solver *solver) { return solver->domain.grid.dimensions; }

/* methods.c: all that the methods differ in */

/* The volume-of-fluid scheme. */
typedef enum { FLUXES_PLIC, FLUXES_THINC, FLUXES_COMPRESSIVE } Fluxes;

struct Method {
    const char *name;
    Fluxes fluxes;
    int unreliable_layers; /* how far from a side the curvature feels the halo */
    bool has_tails;        /* of a tanh profile */
    bool is_diffuse;       /* its curvature comes from filters, and not from height functions */
    /* The viscous stress is of the velocity in the middle of the kick. That needs the last kick's
     * rate, which a state of nn4pdes.torch.Network does not hold. */
    bool centres_stress;
    /* The defaults of a Scheme. */
    double courant, single_tolerance, double_tolerance;
    double gravity_step; /* in sqrt(h / g) */
};

/* Ends with an entry that has no name. */
extern const Method METHODS[];

/* NULL if there is none of that name. */
const Method *find_method(const char *name);

/* fluids.c */

/* The liquid's density less the gas's. */
Number density_jump(const Solver *solver);
/* Gives the model the densities and the viscosities. */
void describe_fluids(Solver *solver);
/* The angles are in degrees. The advancing one is the receding one plus the hysteresis. */
CosineRange cosine_range(double receding, double hysteresis);
double reference_viscosity(const Settings *s);
/* A viscosity over the reference, within bounds that keep the means finite. */
Number relative_viscosity(const Settings *s, double viscosity);
/* The reference viscosity over the smallest spacing squared. */
double viscous_rate(const Solver *solver);
Mixture mixture_of(const Solver *solver);
Mixture mixture_with_drag(const Solver *solver, double interval);
/* Sums the open volume of the cells. */
void count_fluid_cells(Solver *solver);
/* In cells. On an axisymmetric grid each counts by its radius. */
Number liquid_volume(Solver *solver);
/* Adds liquid that has left the domain to the clock's outflow. */
void count_outflow(Solver *solver, Number cells);

/* operations.c */

/* Fills `width` layers of ghost cells, with a zero gradient at each side that is not joined. */
void fill_zero_gradient(Solver *solver, void *field, int width);
/* Fills ghost cells only on joined sides: periodic ones, and those that meet another process. */
void exchange_halo(Solver *solver, void *field, int width);
/* Fills a vector's ghost cells as those of a velocity at a slip wall. */
void fill_mirrored_vector(Solver *solver, void *const vector[3], int width);
/* A linear combination. A field whose weight is 0 is not read. */
void add_fields(Solver *solver, void *out, double first_weight, const void *first,
                double second_weight, const void *second);
void add_vectors(Solver *solver, void *const out[3], double first_weight, void *const first[3],
                 double second_weight, void *const second[3]);
void copy_field(Solver *solver, void *to, const void *from);
void copy_vector(Solver *solver, void *const to[3], void *const from[3]);
/* The domain's cells, and those just beyond its joined sides. */
Box cells_and_neighbours(const Solver *solver);
/* Filters along x, on all the rows that filtering across will read. derivative may be NULL. */
void filter_rows(Solver *solver, const void *in, Taps taps, void *out, void *derivative);
/* Filters twice with (1, 2, 1) / 4 on each axis. in has its halo; out may be the same field. */
void smooth_binomial(Solver *solver, const void *in, void *spare, void *out);
/* Books the time since the last call to the stage before. */
void begin_stage(Solver *solver, Stage stage);
/* The processes must take the same step, even if the caller's code is random. */
double max_over_processes(Solver *solver, double value);

/* limits.c: the length of a step is the least that any piece of physics allows */

/* A lead within this share of half the step is kept. */
#define LEAD_SLACK 0.02

/* The least limit of any piece of physics; may be infinite. */
double allowed_step(const Solver *solver);
/* allowed_step within the caller's cap and the case's, made finite. */
double stable_step(const Solver *solver);
/* The least limit that a force sets, without the CFL limit; may be infinite. */
double forced_step(const Solver *solver);
/* forced_step, made finite. */
double resting_step(const Solver *solver);
/* The step if the caller's code set no limit. It may be infinite. */
double step_of_flow(const Solver *solver);
/* The step, or an arbitrary finite one if it is infinite. */
double finite_step(double step);
/* The limit whose step is 1 / rate. */
Limit limit_for_rate(double rate);
/* The next step, before it is shortened to land on an output time. */
double natural_step(const Solver *solver);
/* The time over which the pressure solve keeps to its tolerance, for a next step this long. */
double tolerance_interval(const Solver *solver, double next_dt);
void refuse_fixed_step(Solver *solver, const char *cause, double safe);

#endif
