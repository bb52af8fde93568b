/* A two-phase flow: its state, and the step that advances it. */
#ifndef NN4PDES_SOLVER_H
#define NN4PDES_SOLVER_H

#include "bodies.h"
#include "poisson.h"
#include "stokes.h"

/* The tables of pieces.c. */
typedef struct {
    Index capacity;
    int64_t *count, *sums, *host_sums, *roots;
    double *correction, *host_correction;
    void *labels[2];
} Pieces;

#define SCALAR_EXTENT
#define VECTOR_EXTENT [3]
#define FACES_EXTENT [3]
#define DECLARE(name, place, source) void *name place##_EXTENT;

typedef struct Solver {
    Domain domain;
    Settings settings;
    Clock clock;
    FOR_EACH_FIELD(DECLARE)
    void *open_steps, *smoothed_fluid; /* see numerics/steps.h; NULL if there are no steps */
    void *apparent[4];                 /* see Medium */
    void *drag; /* the absorption, with any quadratic drag of the last kick */
    bool knows_drag_speed;
    Drive drive;
    Bodies *bodies; /* NULL if there are none */
    Scratch scratch;
    bool has_force, has_guess, is_closed, is_newtonian, sought_steps;
    bool is_flat[3]; /* the axis has one cell, and nothing flows in or out along it */
    double fluid_cells, fluid_volume;
    double step_cap; /* the caller's own, for now; may be infinite */
    Poisson poisson;
    int usual_iterations; /* of the last projection's first pass */
    Stokes *stokes;       /* NULL until a step may need it */
    Stokes *idle_stokes;  /* one that earlier settings needed */
    void *potential;      /* while a tape records: all that the passes of a solve have found */
    Pieces pieces;
    void *buffer; /* on the device, for measure.c */
    size_t buffer_bytes;
    Stage stage;
    double stage_began, seconds[STAGE_COUNT];
} Solver;

#undef DECLARE

typedef enum { PLACE_SCALAR, PLACE_VECTOR, PLACE_FACES } Place;
typedef enum { SOURCE_STEP, SOURCE_CASE, SOURCE_CALLER } Source;

/* FOR_EACH_FIELD as a table, which ends with an entry that has no name. */
typedef struct {
    const char *name;
    size_t offset;
    Place place;
    Source source;
} StoredField;

extern const StoredField STORED_FIELDS[];

static inline void **field_in(Solver *solver, const StoredField *field) {
    return (void **)((char *)solver + field->offset);
}

/* solver is zeroed memory, and the shape's halo is chosen here. Call solver_close whether or not
 * this succeeds. The caller then writes the fields, and calls solver_restore or solver_start.
 * Failures are left in the domain. */
bool solver_open(Solver *solver, const Backend *backend, DeviceOptions options, Shape shape,
                 const Settings *settings, const Network *network);
void solver_close(Solver *solver);
/* Brings halos and all else that follows from the fields up to date. */
void solver_restore(Solver *solver);
/* Also makes the velocity divergence-free, and drops the lead. */
void solver_project(Solver *solver);
/* With the velocity still zero, finds the pressure that the flow starts with. */
void solver_start(Solver *solver);

/* Takes one step towards `target`, and shortens it so as to land there evenly. `following` is the
 * target after that. Either may be infinite. */
void solver_step(Solver *solver, double target, double following);

/* The paper's stage 1. The result is in poisson.work, until the next call of any kind. */
void solver_hydrostatic_pressure(Solver *solver);

/* Only from "plic", which differs in nothing that takes memory. */
void solver_use_thinc(Solver *solver);
/* After the body force was written. It acts until it is dropped. */
void solver_use_force(Solver *solver);
/* After a change of the force was written in its place: amends the velocities as if it had acted
 * from `behind` before the clock's time. */
void solver_amend_force(Solver *solver);
/* At that point, and before the clock knows of the new force: finds the step that it needs. */
void solver_watch_force(Solver *solver);
void solver_drop_force(Solver *solver);
/* After the guess was written. The next pressure solve starts from it. */
void solver_use_guess(Solver *solver);

/* What drives and watches a flow. Add it before the solver is started or restored. A map is
 * compact, in the solver's precision, with map_layout's cells. */
void solver_add_frame(Solver *solver, const Frame *frame);
void solver_map_side(Solver *solver, int axis, int side, const void *open, const void *grip);
void solver_add_patch(Solver *solver, const Patch *patch, const void *weights);
void solver_add_zone(Solver *solver, const Zone *zone);
void solver_add_gauges(Solver *solver, const Term *terms, const Index *starts, Index rows);
/* All at once, in the order of their kinds. Their arrays on the host must last. Gauges come
 * after them. */
void solver_add_bodies(Solver *solver, const Body *list, int count);
Layout map_layout(const Domain *domain, int axis);
static inline Index map_margin(const Domain *domain) { return domain->shape.halo + 1; }
/* Brings all that varies in time up to the clock, if it is not there. */
void solver_follow_clock(Solver *solver);
/* Whether the gauges' buffer has room. Each step takes a sample. */
bool solver_can_sample(const Solver *solver);
void solver_sample_gauges(Solver *solver);

/* adjoint.c */

/* The values that have gradients, and then NULL: the clock's stiffness, outflow and liquid; the
 * densities and the viscosities, the liquid's first; surface tension; gravity; the velocity of each
 * side; and what is added to that of each patch. */
double *solver_parameter(Solver *solver, int k);
/* After they or the fixed step were changed. Surface tension must not change to or from 0. */
void solver_retune(Solver *solver);
/* solver_restore, for a clock that goes on as it was. */
void solver_resume(Solver *solver);
/* Records all that follows on the tape, with gradients to the parameters that are wanted. */
void solver_record(Solver *solver, const bool *is_wanted);
/* Reverses it back to a mark, from the slopes in the fields' twins. The first call is given those
 * by the parameters as they are at the end. Each returns those by the parameters at the start. */
void solver_rewind(Solver *solver, Index mark, double *slopes);

/* Fails with STATUS_REFUSED if a fixed step is too long for the flow as it is. */
void solver_check_fixed_step(Solver *solver);

#endif
