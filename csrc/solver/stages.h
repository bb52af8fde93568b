/* The stages of a step, and what they share. */
#ifndef NN4PDES_SOLVER_STAGES_H
#define NN4PDES_SOLVER_STAGES_H

#include "methods.h"
#include "tape.h"

#define THREE(array) {(array)[0], (array)[1], (array)[2]}
#define SET_THREE(to, from) ((to)[0] = (from)[0], (to)[1] = (from)[1], (to)[2] = (from)[2])
#define FOUR(array) {(array)[0], (array)[1], (array)[2], (array)[3]}

static inline int dimensions(const Solver *solver) { return solver->domain.shape.dimensions; }

/* beyond.c */

void fill_beyond(Solver *solver);
/* From the velocity that the faces are made from. */
void find_streams(Solver *solver, ForceArgs *args);
void find_loose_sides(Solver *solver, Medium *medium);
/* The cells that have this many layers between them and every open side. */
Box clear_of_open_sides(const Solver *solver, Index layers);
/* The least that the open sides' pressures could give the fluid. The lead shows any more. */
double open_side_acceleration(const Solver *solver);

/* solver.c */

/* The liquid's, less the gas's. */
Number density_jump(const Solver *solver);
/* Gives the model the densities and the viscosities. */
void describe_fluids(Solver *solver);
/* Sums the open volume of the cells. */
void count_fluid_cells(Solver *solver);

/* bodies.c. All do nothing if there are none. */

/* Lays them, and counts the liquid afresh. */
void restore_bodies(Solver *solver);
/* Before a kick that follows a drift of `step`. It may refuse the step. */
void sample_bodies(Solver *solver, Moment moment, double step);
/* Gives them the velocities that the kick starts from: none, if the flow is at rest. */
void begin_body_kick(Solver *solver, bool is_at_rest);
/* From the cells' velocities as viscosity left them. */
void rub_bodies(Solver *solver, void *const velocity[3], double interval);
/* After the forces, and before the projection. */
void push_bodies(Solver *solver, double interval);
/* After the projection. */
void end_body_kick(Solver *solver, double interval);
/* Their velocity becomes kept x itself + share x the one ahead. */
void blend_body_velocities(Solver *solver, double kept, double share);
/* When the pressure cannot be solved for. Returns whether it stopped any body on a path. */
bool halt_bodies(Solver *solver);
/* Returns whether they were. */
bool refuse_if_halted(Solver *solver);
/* The share of each cell that is not solid, or NULL if all are open. */
static inline void *open_shares(const Solver *solver) {
    return solver->bodies ? solver->domain.model.bodies.open : solver->fluid;
}
static inline Index body_unknowns(const Solver *solver) {
    return solver->bodies ? free_values(solver->bodies) : 0;
}

/* body_liquid.c */

/* Before they move, and after. */
void refill_bodies(Solver *solver, double step);
void return_liquid(Solver *solver);

/* body_places.c */

/* Every body, or else those that move. */
void lay_bodies(Solver *solver, bool lays_all);
/* The box of `model.bodies.near` that is this process's. */
KernelArgs *near_bodies(Solver *solver, KernelId kernel);
KernelArgs *on_body(Solver *solver, KernelId kernel, const Body *body);
SurfaceArgs surface_args(const Solver *solver, const Body *body);
/* The most cells of a body's box along an axis. */
Index widest_box(const Solver *solver, const Body *body, int axis);
/* Half the bounds' size along the grid's axes, and their middle. */
void bounds_of(const Body *body, Vector middle, Vector half);

/* body_forces.c */

/* The volume that a cell of a launch stands for. */
double cell_measure(const Solver *solver);
/* Leaves the opposite of a pressure's force in the sums of each body from `first`. */
void sum_pressure(Solver *solver, int first, void *pressure, bool is_split);
/* The same for the solver's own pressure. */
void sum_standing_pressure(Solver *solver, int first);
void sum_friction(Solver *solver, void *const velocity[3], double interval, bool has_tension);
/* Writes what the velocities ahead displace, and if asked the walls' velocities. */
void spread_motion(Solver *solver, bool moves_walls);
/* The same for other velocities of the free bodies, and a multiple of those on paths. */
void spread_trial(Solver *solver, const double *free, double on_paths, bool moves_walls);
/* For Poisson.couple. */
double couple_bodies(void *solver, double scale);
/* The free bodies get the impulse of a split field of pressure x time, times `scale`. */
void correct_bodies(Solver *solver, void *potential, double scale);

/* body_load.c */

/* Finds the loads and their damping for a kick, once the bodies' next poses are known, and the step
 * that they need. May refuse the step. */
void sample_loads(Solver *solver, Moment moment, double step);

/* body_motion.c */

/* Its mass and its inertia, as it lies. A held rotation has only a 1 on the diagonal. */
void put_masses(const Body *body, double *corner, Index size);

/* From the sums of the pressure and of friction. */
void accelerate_free_bodies(Solver *solver, double interval);
/* Turns the impulses in bodies->vector into the changes of velocity that they give. */
void solve_free_bodies(const Bodies *bodies);
/* The weight, the load, and the inertial forces of a moving tank. */
void applied_forces(const Solver *solver, const Body *body, double force[FREEDOMS]);
void momentum_of(const Body *body, const double velocity[FREEDOMS], double momentum[FREEDOMS]);
/* Adds to bodies->vector the impulses of the contacts, if the velocities have changed by this much.
 * Unless `is_whole`, only what the change adds to them. */
void add_contact_impulses(Solver *solver, const double *change, bool is_whole);
/* Where a free body will be after a step. */
Pose drifted_pose(const Solver *solver, const Body *body, double step);
/* Takes the next pose, with the angular momentum of the one before. */
void move_free_body(Body *body);
/* Moves the free bodies clear of what they touch at the start. */
void part_bodies(Solver *solver);

/* body_stokes.c. All do nothing if there are no bodies. */

/* Before the first sub-step, after each, and after the last. Each has its weight in the velocity
 * ahead, and in the start of the line to that. */
void begin_body_steps(Solver *solver);
void note_body_step(Solver *solver, int step, double at_end, double at_start, bool moves_start);
void end_body_steps(Solver *solver);
/* Before the fluid's residual is found, as in stokes_residual. */
void find_body_residual(Solver *solver, const Unknowns *in, const Unknowns *out);
void absorb_body_potential(Solver *solver);
/* The free bodies' part of a product, and of the largest velocity. */
double body_product(const Solver *solver, const Unknowns *one, const Unknowns *other);
double fastest_body(const Solver *solver, const Unknowns *vector);

/* contact.c */

/* Lists the points whose gap would close within the horizon. Of an overlap, they are to undo this
 * share, and at most so many cells. */
void find_contacts(Solver *solver, double share, double most_cells);

/* driving.c */

/* Keeps the step at most this long, from now on. */
void pace_by(Solver *solver, double longest_step);
/* Looks ahead at the caller's functions of time, for the step that they need. */
void survey_functions(Solver *solver, double target);
/* Over the processes, which must take the same step even if the caller's code is random. */
double largest_of_all(Solver *solver, double value);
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

/* May refuse the step. Nothing acts until the sample is applied. */
void sample_drive(Solver *solver, Moment moment);
void apply_drive(Solver *solver);
/* Both, unless they were the last. */
void drive_at(Solver *solver, Moment moment);

/* frame.c */

/* The moment's lead, or a time that is short enough to give a signal's rate. */
double lead_or_instant(const Solver *solver, Moment moment);
void sample_frame(Solver *solver, Moment moment);
/* The centrifugal acceleration, and Euler's if that is wanted. */
Swirl swirl_of(const Solver *solver, bool has_euler);
/* About the most that those reach. */
double swirl_acceleration(const Solver *solver);

/* patches.c */

void sample_patches(Solver *solver, Moment moment);
/* Writes the maps of the velocity. */
void lay_patches(Solver *solver);
/* After the halo was filled as if there were no patches. */
void fill_patch_halos(Solver *solver, void *field, int component, int width, bool moving);
/* The largest Courant number for a unit step. */
double patch_speed(const Solver *solver);

/* fields.c */

void fill_even(Solver *solver, void *field, int width);
/* Only where other cells lie beyond. */
void fill_joined(Solver *solver, void *field, int width);
/* `moving` is false for a difference of velocities, which is zero on a moving wall. */
HaloRules velocity_rules(const Solver *solver, int component, bool moving);
/* A vector that mirrors, as a velocity does at a slip wall. */
void fill_mirrored(Solver *solver, void *const vector[3], int width);
void fill_velocity(Solver *solver, void *field, int component, int width);
void fill_velocity_change(Solver *solver, void *field, int component, int width);
/* A field whose weight is 0 is not read. */
void add_fields(Solver *solver, void *out, double first_weight, const void *first,
                double second_weight, const void *second);
void add_vectors(Solver *solver, void *const out[3], double first_weight, void *const first[3],
                 double second_weight, void *const second[3]);
void copy_field(Solver *solver, void *to, const void *from);
void copy_vector(Solver *solver, void *const to[3], void *const from[3]);
/* In cells, each ring times its radius. */
Number liquid_volume(Solver *solver);
/* Adds liquid that has left to the clock's. */
void count_outflow(Solver *solver, Number cells);
/* The domain's cells, and those just beyond its joined sides. */
Box cells_and_neighbours(const Solver *solver);
void courant_factors(const Solver *solver, double interval, Number factors[3]);
/* Filters along x, on all the rows that filtering across will read. derivative may be NULL. */
void filter_rows(Solver *solver, const void *in, Taps taps, void *out, void *derivative);
/* (1, 2, 1) / 4 on each axis, twice. in has its halo; out may be the same field. */
void smooth(Solver *solver, const void *in, void *spare, void *out);
/* Books the time since the last call to the stage before. */
void begin_stage(Solver *solver, Stage stage);

/* advection.c */

/* After a lead was taken: 0 if the faces can carry the fraction for the step, or else a step for
 * which they could. */
double shorter_step(const Solver *solver, double step);

/* transport.c and compressive.c */

void plic_fluxes(Solver *solver, const TransportArgs *args);
void thinc_fluxes(Solver *solver, const TransportArgs *args);
void compressive_fluxes(Solver *solver, const TransportArgs *transport);
/* Carries the fraction and the velocity for a step, and leaves in `velocity` where the kick starts.
 * Returns the fields that the kick's viscosity works on. */
ViscosityArgs drift(Solver *solver, const Plan *plan);
/* The same for a lead, which starts from `velocity` and leaves the fraction alone. */
ViscosityArgs drift_for_lead(Solver *solver, double lead);
/* Once after each drift that is not for a lead. */
void settle_outflow(Solver *solver);

/* viscosity.c */

/* The stress of `velocity` acts on itself, and the result goes to scratch. */
static inline ViscosityArgs own_stress(void *const velocity[3]) {
    return (ViscosityArgs){.velocity = THREE(velocity), .start = THREE(velocity), .lag = number(1)};
}

/* The velocities, both in cells, from which the forces make those of the cells and of the faces. */
typedef struct {
    void *for_cells[3], *for_faces[3];
} Stressed;

/* Over an interval of more explicit limits than this, a force must not act without viscosity. */
#define MOST_UNRESISTED 3

Medium medium_of(const Solver *solver);
Medium medium_with_drag(const Solver *solver, double interval);
/* The reference viscosity over the smallest spacing squared. */
double viscous_rate(const Solver *solver);
/* One over the explicit limit: for a unit spacing and diffusivity, and of the stiffer fluid. */
double stencil_stiffness(const Solver *solver);
double fluid_stiffness(const Solver *solver);
/* How many explicit limits the interval spans, or 0 if one explicit step will do. Sets the clock's
 * stiffness. */
Number long_kick_stiffness(Solver *solver, double interval, const ViscosityArgs *args);
/* Takes a vector for the faces, which serves the cells too if args has no `out`. */
Stressed apply_viscosity(Solver *solver, double interval, ViscosityArgs args, Scratch *scratch);
/* How much of the way to the middle of an interval the viscous stress can be taken, from 0 to 1. */
Number viscous_centring(const Solver *solver, double interval);

/* rheology.c */

double reference_viscosity(const Settings *s);
/* At least 1. A thickening fluid is this many times as stiff as its apparent viscosity. */
double highest_power(const Settings *s);
void describe_viscosities(Solver *solver);
void describe_rheology(Solver *solver);
/* A repeat is within the same sub-step. */
void update_viscosity(Solver *solver, void *const velocity[3], double interval, bool is_repeat);

/* long_kick.c */

/* Sub-steps are explicit up to this many explicit limits. The pressure lags them by more as they
 * grow in number. */
#define MOST_EXPLICIT 40

double longest_explicit_step(const Solver *solver);
/* Makes the implicit solver, if an interval this long may need it. */
void reserve_stokes(Solver *solver, double interval);
/* After the forces acted on velocities that felt no viscosity. `behind` is the share of the
 * interval that lies before the clock's time. Needs a vector. */
void finish_long_kick(Solver *solver, const Stressed *stressed, double interval, double behind,
                      Number stiffness, bool updates_pressure, Scratch scratch);
/* Arguments with no fields yet, for sub-steps of this share of the medium's interval. */
FaceArgs face_args(const Solver *solver, Medium medium, double share);
void make_faces(Solver *solver, FaceArgs args);

/* creep.c */

/* Of both fluids together, as far as a step may count on it. */
double sure_viscosity(const Solver *solver);
/* A force's limit, or the longer one of a flow that this stress drives against viscosity. */
Limit with_creep(const Solver *solver, Limit inertial, double stress);
void note_change(Solver *solver, double interval, void *const before[3], void *const after[3]);
void age_last_change(Solver *solver);

/* stokes.c */

void create_stokes(Solver *solver);
/* Once both they and the implicit solver exist. */
void make_room_for_bodies(Solver *solver);
/* After the medium or the share changed. It takes over the pressure solver's fields. */
void stokes_prepare(Solver *solver);
/* Improves the solution. The solver's faces hold their excess over the cells', and its pressure
 * gets this share of the change. Returns about how far off the solution was, over its size. */
double stokes_solve(Solver *solver, double pressure_share);

/* The parts of that which its gradient needs too. */

typedef struct {
    double weight;
    const Unknowns *vector;
} Addend;

#define TERMS(...) ((const Addend[3]){__VA_ARGS__})

void blend(Solver *solver, const Unknowns *out, const Addend terms[3], const Unknowns *other,
           double size);
double norm_of(Solver *solver, const Unknowns *vector);
FaceArgs kick_by(Solver *solver, const Unknowns *unknowns);
void absorb_kick(Solver *solver, FaceArgs kick, double pressure_share);
void stokes_residual(Solver *solver, const Unknowns *in, const Unknowns *out);
int run_pass(Solver *solver, double size, double target, int most);

/* stokes_adjoint.c. After a solve, for which the tape was paused. */
void record_stokes(Solver *solver, double pressure_share);

/* tension.c */

void curvature_from_columns(Solver *solver, const CurvatureArgs *args);
void curvature_from_normal(Solver *solver, const CurvatureArgs *args);
/* Takes a field for the result, and needs three more and a vector. NULL without surface tension. */
void *find_curvature(Solver *solver, Scratch *scratch);

/* steps.c */

/* Does its work once, since obstacles do not change. Needs two fields. */
void find_steps(Solver *solver, Scratch scratch);
/* Only if some were found. */
void extend_into_steps(Solver *solver, const void *from, void *out, void *spare);

/* wetting.c */

/* How far columns along the wetting walls must reach; 0 if there is none. */
int wetting_reach(const Shape *shape);
bool has_thin_wedges(const Solver *solver);
/* How much of its contact angle a body imposes, from 0 to 1. */
Number wetting_share(const Solver *solver);
/* The fraction as the curvature should see it. Needs two fields and a vector. */
void extend_into_bodies(Solver *solver, void *out, void *say, Scratch scratch);
void describe_wetting(Solver *solver);
/* Launches wall_curvature or wall_pull on each. */
void along_walls(Solver *solver, const CurvatureArgs *found, KernelId kernel);

/* net_force.c */

void solve_piece(const int64_t sums[PIECE_SUMS], int axes, double lambda[PIECE_VALUES]);
/* From the slopes by its results, adds to those by its sums, as numbers that are not scaled. */
void reverse_piece(const int64_t sums[PIECE_SUMS], int axes, double scale,
                   const double by_lambda[PIECE_VALUES], double by_sums[PIECE_SUMS]);

/* pieces.c */

void create_pieces(Solver *solver);
/* Needs three fields. */
void cancel_net_force(Solver *solver, const CurvatureArgs *found, Scratch scratch);

/* forces.c */

/* What every piece of physics adds to a kick. The fields that it takes are needed until that runs.
 */
ForceArgs force_args(Solver *solver, double interval, const void *curvature, Scratch *scratch);
/* Makes the velocity ahead and the faces. Surface tension is left out of an interval of 0. */
void apply_forces(Solver *solver, double interval, const Stressed *start, Scratch scratch);

/* projection.c */

/* The most that a cell may gain or lose in a step, and after a slow solve (see Target). */
typedef struct {
    double usual, if_dry, if_wet;
    int fewest_iterations;
} Tolerance;

static inline Tolerance strictly(double tolerance) {
    return (Tolerance){tolerance, tolerance, tolerance, 0};
}

/* Sets the clock's speed, and the pressure equation's source for a step of `horizon`. Returns the
 * most that a cell would gain or lose in it. */
double measure_flow(Solver *solver, double horizon);
/* The tolerance of a step's projection, and that of one at the start or after an edit. */
Tolerance step_tolerance(const Solver *solver, double horizon);
double starting_tolerance(const Solver *solver);
void project(Solver *solver, double interval, double horizon, Tolerance tolerance,
             bool updates_pressure);

#endif
