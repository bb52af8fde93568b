/* BiCGStab for the equations of stokes.h, which axisymmetry and open sides make unsymmetric. The
 * preconditioner is one approximate projection step (after Cai, Nonaka, Bell, Griffith and Donev,
 * 2014): a multigrid cycle for each component, and one for the pressure. */
#include <float.h>
#include <math.h>

#include "bodies/bodies.h"
#include "internal.h"
#include "pressure/pressure.h"
#include "sides/sides.h"
#include "stokes.h"

/* A solve ends at this share of the largest velocity, or at 20 times that of the kick's first
 * residual if that is less, */
#define SINGLE_ACCURACY 1e-3
#define DOUBLE_ACCURACY 1e-7
/* (in float64 at this many times a tolerance that the case gives, if that is less) */
#define OVER_TOLERANCE 10
#define OF_FIRST_RESIDUAL 20
/* (a free body that takes its fluid along hardly shows in the residual, and needs less), */
#define WITH_FREE_BODIES 0.05
/* but asks for no less than this many roundings of that, nor this share of the pressure solve's. */
#define FLOOR_ROUNDINGS 8
#define OF_TOLERANCE 0.1
/* A solve that rounding stops short of its target is accepted up to this share of the largest
 * velocity. */
#define ACCEPTED 1e-2
/* The residual that is carried drifts from the true one, so a pass gains at most this. */
#define PASS_ROUNDINGS 800
/* A pass has lost its way after this many iterations with no new least residual. In float64
 * rounding is seldom the cause, and a new pass would have to find the slow modes again. */
enum { SINGLE_PATIENCE = 25, DOUBLE_PATIENCE = 100, MOST_PASSES = 12, MOST_ITERATIONS = 500 };

void create_stokes(Solver *solver) {
    Domain *domain = &solver->domain;
    /* A domain that only counts its bytes gives no memory. */
    Stokes *made = domain_allocate_host(domain, sizeof *made), counted;
    Stokes *stokes = made ? made : &counted;
    const int axes = dimensions(solver);
    Unknowns *const vectors[] = {
        &stokes->solution,         &stokes->residual,        &stokes->shadow, &stokes->direction,
        &stokes->matvec_direction, &stokes->matvec_residual, &stokes->best};
    for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
        domain_fields(domain, &domain->layout, vectors[k]->part, axes + 1);
    void **const fields[] = {stokes->start,  stokes->gain,   stokes->drift,
                             stokes->before, stokes->kicked, stokes->faces};
    for (size_t k = 0; k < sizeof fields / sizeof *fields; k++)
        domain_fields(domain, &domain->layout, fields[k], axes);
    for (int q = 0; q < axes; q++) {
        Scratch own = scratch_allocate(domain, &domain->layout, axes + 1);
        Level finest = {.mass = scratch_take(&own), .solution = solver->poisson.work};
        scratch_take_vector(&own, finest.conductance);
        multigrid_create(&stokes->component[q], domain, finest, true);
    }
    solver->stokes = domain->status == STATUS_OK ? made : NULL;
    allocate_body_unknowns(solver);
}

static double rate(const Solver *solver) {
    return solver->stokes->mixture.interval.wide * viscous_rate(solver);
}

/* One multigrid cycle for a component, from a split source to the pressure solver's work. */
static void cycle_component(Solver *solver, int q, void *source) {
    Multigrid *multigrid = &solver->stokes->component[q];
    multigrid->level[0].source = source;
    taped_cycle(&solver->poisson, multigrid);
}

/* The pressure's equation has each cell's mobility under a uniform force. That is 1 / rho in open
 * fluid, and Poiseuille's in a channel, whose long modes would otherwise take most iterations. */
void stokes_prepare(Solver *solver) {
    Domain *domain = &solver->domain;
    Stokes *stokes = solver->stokes;
    ComponentArgs args = {.mixture = stokes->mixture,
                          .source = solver->poisson.residual,
                          .solution = solver->poisson.work,
                          .density = solver->poisson.solution,
                          .rate = number(rate(solver)),
                          .share = number(stokes->share),
                          .scale = over_aspect_squared(domain, 1)};
    fill_split_halo(domain, &domain->layout, solver->poisson.work, HALO_ZERO);
    for (int q = 0; q < dimensions(solver); q++) {
        const Level *finest = stokes->component[q].level;
        const HaloRules rules = velocity_rules(solver, q, false);
        args.component = q;
        args.mass = finest->mass;
        for (int d = 0; d < dimensions(solver); d++) {
            args.conductance[d] = finest->conductance[d];
            for (int side = 0; side < 2; side++)
                args.no_slip[d][side] = number(1 - halo_factor(&rules.side[d][side]));
        }
        on_faces(domain, KERNEL_component_equation)->component = args;
        multigrid_coarsen(&stokes->component[q]);
        cycle_component(solver, q, args.source);
        on_cells(domain, KERNEL_apparent_density)->component = args;
    }
    fill_zero_gradient(solver, args.density, 1);
    /* The fraction gives an open face the inertia of the far field. */
    const ConductanceArgs mobility = {.fraction = solver->fraction, .density = args.density};
    set_conductances(&solver->poisson, mobility, 1);
}

/* Arguments whose `out` is the Stokes solver's own trial faces. */
static FaceArgs trial_faces(const Solver *solver) {
    FaceArgs args = face_args(solver, solver->stokes->mixture, solver->stokes->share);
    SET_THREE(args.out, solver->stokes->faces);
    return args;
}

/* Turns the residuals, in `out` and in the faces, into the change that would about remove them. */
static void precondition(Solver *solver, const Unknowns *out) {
    Domain *domain = &solver->domain;
    Stokes *stokes = solver->stokes;
    Poisson *poisson = &solver->poisson;
    for (int q = 0; q < dimensions(solver); q++) {
        cycle_component(solver, q, out->part[q]);
        on_cells(domain, KERNEL_change_layout)->layout =
            (LayoutArgs){out->part[q], poisson->work, false};
    }
    void *potential = out->part[dimensions(solver)];
    FaceArgs faces = trial_faces(solver);
    SET_THREE(faces.base, stokes->faces);
    SET_THREE(faces.cells, out->part);
    faces.potential = potential;
    faces.rate = number(2 * rate(solver));
    interpolate_to_faces(solver, faces);
    on_cells(domain, KERNEL_viscous_pressure)->face = faces;
    DivergenceArgs source = {.face_velocity = THREE(stokes->faces),
                             .source = poisson->residual,
                             .courant = over_spacing(domain, domain->min_spacing),
                             .next_dt = number(domain->min_spacing)};
    CorrectionArgs correction = {.potential = poisson->work,
                                 .conductance = THREE(poisson->conductance),
                                 .velocity = THREE(out->part),
                                 .face_velocity = THREE(stokes->faces),
                                 .pressure = potential,
                                 .velocity_scale = aspects(domain),
                                 .pressure_scale = number(1)};
    on_cells(domain, KERNEL_divergence)->divergence = source;
    taped_cycle(poisson, &poisson->multigrid);
    fill_split_halo(domain, &domain->layout, poisson->work, HALO_ZERO);
    on_cells(domain, KERNEL_correct)->correction = correction;
}

/* The faces that a potential gives, beyond those of its cells. */
FaceArgs kick_from_potential(Solver *solver, const Unknowns *unknowns) {
    const Stokes *stokes = solver->stokes;
    FaceArgs args = trial_faces(solver);
    args.potential = unknowns->part[dimensions(solver)];
    SET_THREE(args.kicked, stokes->faces);
    SET_THREE(args.kicked_cells, stokes->kicked);
    exchange_halo(solver, args.potential, 1);
    on_cells(&solver->domain, KERNEL_potential_kick)->face = args;
    return args;
}

/* The preconditioned residual of the solution, whose potential is 0. Or, for any other vector, what
 * adding it would add to that. */
void stokes_residual(Solver *solver, const Unknowns *in, const Unknowns *out) {
    const Stokes *stokes = solver->stokes;
    const bool is_whole = in == &stokes->solution;
    find_body_residual(solver, in, out);
    FaceArgs faces = is_whole ? trial_faces(solver) : kick_from_potential(solver, in);
    ViscosityArgs args = {.mixture = stokes->mixture,
                          .velocity = THREE(in->part),
                          .out = THREE(out->part),
                          .rate = number(rate(solver)),
                          .share = number(stokes->share)};
    for (int d = 0; d < dimensions(solver); d++) {
        faces.base[d] = is_whole ? solver->face_velocity[d] : NULL;
        faces.cells[d] = in->part[d];
        args.start[d] = is_whole ? stokes->start[d] : NULL;
        args.gain[d] = is_whole ? stokes->gain[d] : stokes->kicked[d];
    }
    interpolate_to_faces(solver, faces);
    for (int d = 0; d < dimensions(solver); d++)
        (is_whole ? fill_velocity : fill_velocity_change)(solver, in->part[d], d, 1);
    on_cells(&solver->domain, KERNEL_momentum_residual)->viscosity = args;
    precondition(solver, out);
}

static bool is_reversed(const Solver *solver) { return solver->stokes->matvec != stokes_residual; }

/* Queues  out = the sum of the terms.  Its totals are the product with `other`, in units of `size`.
 */
void combine_unknowns(Solver *solver, const Unknowns *out, const Addend terms[3],
                      const Unknowns *other, double size) {
    const Settings *s = &solver->settings;
    const double inertia = fmax(s->liquid_density, s->gas_density) / solver->stokes->share;
    const double stiffness = solver->stokes->stiffness;
    /* An adjoint's units are the inverse of its value's. */
    UnknownsArgs args = {.velocity_scale = number(1 / size),
                         .potential_scale =
                             number(is_reversed(solver) ? inertia * stiffness / size
                                                        : 1 / size / inertia / stiffness)};
    for (int part = 0; part <= dimensions(solver); part++) {
        for (int k = 0; k < 3 && terms[k].vector; k++) {
            args.in[k][part] = terms[k].vector->part[part];
            args.weight[k] = number(terms[k].weight);
        }
        args.out[part] = out ? out->part[part] : NULL;
        args.other[part] = other ? other->part[part] : NULL;
    }
    on_cells(&solver->domain, KERNEL_combine_unknowns)->combine_unknowns = args;
    for (Index row = 0; out && row < body_unknowns(solver); row++) {
        double sum = 0;
        for (int k = 0; k < 3 && terms[k].vector; k++)
            sum += terms[k].weight * terms[k].vector->motion[row];
        out->motion[row] = sum;
    }
}

static double product(void *context, const Unknowns *one, const Unknowns *other, double size) {
    Solver *solver = context;
    combine_unknowns(solver, NULL, TERMS({1, one}), other, size);
    return reproducible(domain_totals(&solver->domain).sum +
                        body_product(solver, one, other) / size / size);
}

/* NaN if the first value is, as after a failure. */
static double larger(double one, double other) { return other > one ? other : one; }

static double largest(Solver *solver, const Unknowns *vector) {
    combine_unknowns(solver, NULL, TERMS({1, vector}), NULL, 1);
    return larger(domain_totals(&solver->domain).largest[0], fastest_body(solver, vector));
}

double stokes_norm(Solver *solver, const Unknowns *vector) {
    const double norm = sqrt(product(solver, vector, vector, 1));
    /* The squares may have left float32's range. */
    const double unit = norm > 1e18 ? 1e18 : norm < 1e-15 ? 1e-18 : 1;
    return unit == 1 ? norm : unit * sqrt(product(solver, vector, vector, unit));
}

static void apply(void *solver, const Unknowns *in, const Unknowns *out) {
    ((Solver *)solver)->stokes->matvec(solver, in, out);
}

static void combine(void *solver, const Unknowns *out, const Addend terms[3]) {
    combine_unknowns(solver, out, terms, NULL, 1);
}

static double size_of_last(void *context, const Unknowns *vector) {
    Solver *solver = context;
    if (is_reversed(solver))
        return stokes_norm(solver, vector);
    return larger(domain_totals(&solver->domain).largest[0], fastest_body(solver, vector));
}

int stokes_pass(Solver *solver, double size, double target, int most) {
    const Stokes *s = solver->stokes;
    const Bicgstab problem = {.context = solver,
                              .apply = apply,
                              .combine = combine,
                              .dot = product,
                              .size_of_last = size_of_last,
                              .solution = &s->solution,
                              .residual = &s->residual,
                              .shadow = &s->shadow,
                              .direction = &s->direction,
                              .matvec_direction = &s->matvec_direction,
                              .matvec_residual = &s->matvec_residual,
                              .best = &s->best,
                              .patience = solver->domain.precision == 4 ? SINGLE_PATIENCE
                                                                        : DOUBLE_PATIENCE};
    return bicgstab_pass(&problem, size, target, most);
}

void absorb_kick(Solver *solver, FaceArgs kick, double pressure_share) {
    const Stokes *stokes = solver->stokes;
    for (int d = 0; d < dimensions(solver); d++)
        kick.base[d] = kick.out[d] = solver->face_velocity[d];
    interpolate_to_faces(solver, kick);
    add_vectors(solver, stokes->gain, 1, stokes->gain, 1, stokes->kicked);
    const double scale =
        pressure_share * solver->domain.min_spacing / stokes->mixture.interval.wide;
    add_fields(solver, solver->pressure, 1, solver->pressure, scale, kick.potential);
}

/* Moves the solution's potential into the gain, the faces and the pressure. Its rounding, which a
 * light gas feels, is then something that the next pass can remove. */
static void absorb_potential(Solver *solver, double pressure_share) {
    const Unknowns *solution = &solver->stokes->solution;
    void *potential = solution->part[dimensions(solver)];
    absorb_body_potential(solver);
    absorb_kick(solver, kick_from_potential(solver, solution), pressure_share);
    if (solver->domain.tape)
        add_fields(solver, solver->potential, 1, solver->potential, 1, potential);
    copy_field(solver, potential, NULL);
}

static double largest_momentum(Solver *solver, const Unknowns *vector) {
    on_cells(&solver->domain, KERNEL_compare_momenta)->viscosity =
        (ViscosityArgs){.mixture = solver->stokes->mixture,
                        .velocity = THREE(vector->part),
                        .start = THREE(vector->part)};
    return domain_totals(&solver->domain).largest[1];
}

/* The residual is judged by momentum too, since rounding shows most in a pocket of light gas, where
 * it does no harm. */
static bool is_acceptable(Solver *solver, double size, double speed) {
    const Stokes *s = solver->stokes;
    return size <= ACCEPTED * speed || largest_momentum(solver, &s->residual) <=
                                           ACCEPTED * largest_momentum(solver, &s->solution);
}

static double solve_in_passes(Solver *solver, double pressure_share) {
    Domain *domain = &solver->domain;
    Stokes *stokes = solver->stokes;
    const double rounding = domain->precision == 4 ? FLT_EPSILON : DBL_EPSILON;
    /* The preconditioner resists a lump's turning as it does its shear, so the residual may show
     * only 1 / stiffness of that error. Float64 has the digits to allow for it. */
    const double in_double = fmin(fmin(DOUBLE_ACCURACY, SINGLE_ACCURACY / stokes->stiffness),
                                  OVER_TOLERANCE * solver->settings.tolerance);
    const double accuracy = (domain->precision == 4 ? SINGLE_ACCURACY : in_double) *
                            (body_unknowns(solver) > 0 ? WITH_FREE_BODIES : 1);
    const double negligible = OF_TOLERANCE * starting_tolerance(solver) * domain->min_spacing /
                              stokes->mixture.interval.wide;
    double first = 0, before = INFINITY;
    for (int pass = 0, iterations = 0;; pass++) {
        stokes_residual(solver, &stokes->solution, &stokes->residual);
        const double size = largest(solver, &stokes->residual);
        const double speed = largest(solver, &stokes->solution);
        first = pass ? first : size / fmax(speed, negligible);
        stokes->first_residual = stokes->first_residual > 0 ? stokes->first_residual : size;
        const double floor = fmax(FLOOR_ROUNDINGS * rounding * speed, negligible);
        const double target = fmax(
            accuracy * fmin(OF_FIRST_RESIDUAL * stokes->first_residual, fmax(speed, size)), floor);
        const bool is_last = pass == MOST_PASSES || iterations >= MOST_ITERATIONS;
        if (!(size > 2 * target))
            return first;
        if ((is_last || size > before / 2) &&
            (size <= negligible / OF_TOLERANCE || is_acceptable(solver, size, speed)))
            return first;
        if (is_last) {
            domain_fail(domain, STATUS_DIVERGED,
                        "the viscous solve did not converge: after %d iterations the residual is "
                        "%.3g m/s, in a flow of %.3g m/s; try float64, or a lower viscosity or "
                        "max_viscosity",
                        iterations, size, speed);
            return first;
        }
        before = size;
        const int count = stokes_pass(solver, size, fmax(target, PASS_ROUNDINGS * rounding * size),
                                      MOST_ITERATIONS - iterations);
        iterations += count;
        solver->clock.last_iterations += count;
        absorb_potential(solver, pressure_share);
    }
}

double stokes_solve(Solver *solver, double pressure_share) {
    Domain *domain = &solver->domain;
    tape_mode(domain, TAPE_PAUSED);
    if (domain->tape)
        clear_field(domain, solver->potential);
    solver->stokes->matvec = stokes_residual;
    const double change = solve_in_passes(solver, pressure_share);
    if (domain->tape)
        record_stokes(solver, pressure_share);
    return change;
}
