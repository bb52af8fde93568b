/* The adjoint of an implicit viscous sub-step. Its unknowns x make the preconditioned residual r(x)
 * vanish, so the adjoint y of r solves (dr/dx)^T y = -(the adjoint of x). The same BiCGStab finds
 * it. Its operator is the record of one product with dr/dx, run backwards. */
#include <math.h>

#include "stokes.h"

/* The residual that is left, as a share of the source. */
#define SINGLE_ACCURACY 1e-4
#define DOUBLE_ACCURACY 1e-9
#define ACCEPTED 1e-2
enum { MOST_PASSES = 12, MOST_ITERATIONS = 500 };

typedef struct {
    Solver *solver;
    Stokes *stokes;
    Mixture mixture;
    SavedField fraction, absorption;
    double stiffness;
    /* The record has the potential's kick, then the residual, and then the product. */
    Index kick, residual, product, end;
} Solve;

static Unknowns adjoints_of(Solver *solver, const Unknowns *vector) {
    Unknowns adjoints = {0};
    for (int part = 0; part <= dimensions(solver); part++)
        adjoints.part[part] = adjoint_field_of(&solver->domain, vector->part[part]);
    return adjoints;
}

/* Runs a part of the record backwards, for the adjoints of the unknowns alone. */
static void probe(Solver *solver, Index first, Index end) {
    const Stokes *s = solver->stokes;
    void *fields[32] = {solver->poisson.work, solver->poisson.residual, solver->potential,
                        solver->pressure};
    int count = 4;
    for (int part = 0; part <= dimensions(solver); part++) {
        fields[count++] = s->direction.part[part];
        fields[count++] = s->matvec_direction.part[part];
    }
    for (int d = 0; d < dimensions(solver); d++) {
        void *own[] = {s->kicked[d], s->faces[d], s->gain[d], solver->face_velocity[d]};
        for (size_t k = 0; k < sizeof own / sizeof *own; k++)
            fields[count++] = own[k];
    }
    tape_probe(&solver->domain, first, end, fields, count);
}

/* A solid cell has no unknowns. */
static void take_adjoints(Solver *solver, const Unknowns *adjoints, const Unknowns *out) {
    for (int part = 0; part <= dimensions(solver); part++) {
        on_cells(&solver->domain, KERNEL_combine)->combine =
            (CombineArgs){.first = adjoints->part[part],
                          .first_weight = number(1),
                          .factor = solver->stokes->is_fluid,
                          .out = out->part[part]};
        clear_field(&solver->domain, adjoints->part[part]);
    }
}

static void transposed_matvec(Solver *solver, const Unknowns *in, const Unknowns *out) {
    const Stokes *s = solver->stokes;
    const Unknowns given = adjoints_of(solver, &s->matvec_direction),
                   found = adjoints_of(solver, &s->direction);
    combine_unknowns(solver, &given, TERMS({1, in}), NULL, 1);
    probe(solver, s->product[0], s->product[1]);
    take_adjoints(solver, &found, out);
}

static void find_fluid(Solver *solver) {
    Domain *domain = &solver->domain;
    Stokes *s = solver->stokes;
    domain_fields(domain, &domain->layout, s->adjoint.part, dimensions(solver) + 1);
    if (!open_shares(&solver->domain))
        return;
    domain_fields(domain, &domain->layout, &s->is_fluid, 1);
    on_cells(domain, KERNEL_threshold)->threshold =
        (ThresholdArgs){open_shares(domain), s->is_fluid, number(0)};
}

/* Solves for the source in `adjoint`, whose norm is 1. */
static void solve_transposed(Solver *solver) {
    Stokes *s = solver->stokes;
    const double target = solver->domain.precision == 4 ? SINGLE_ACCURACY : DOUBLE_ACCURACY;
    combine_unknowns(solver, &s->solution, TERMS({0, &s->adjoint}), NULL, 1);
    combine_unknowns(solver, &s->residual, TERMS({1, &s->adjoint}), NULL, 1);
    double size = 1, before = INFINITY;
    for (int pass = 0; pass < MOST_PASSES && size > 2 * target && size < before / 2; pass++) {
        before = size > ACCEPTED ? INFINITY : size;
        stokes_pass(solver, size, target, MOST_ITERATIONS);
        transposed_matvec(solver, &s->solution, &s->residual);
        combine_unknowns(solver, &s->residual, TERMS({1, &s->residual}, {1, &s->adjoint}), NULL, 1);
        size = stokes_norm(solver, &s->residual);
    }
    if (!(size < ACCEPTED))
        domain_fail(&solver->domain, STATUS_REFUSED,
                    "the viscous adjoint solve did not converge: the residual is %.3g of the "
                    "source; try float64, or a shorter dt",
                    size);
}

static void reverse_solve(Domain *domain, void *table) {
    const Solve *solve = table;
    Solver *solver = solve->solver;
    Stokes *s = solver->stokes = solve->stokes;
    if (!s->adjoint.part[0])
        find_fluid(solver);
    s->mixture = solve->mixture;
    s->mixture.fraction = saved_values(domain, solve->fraction);
    s->mixture.absorption = saved_values(domain, solve->absorption);
    s->stiffness = solve->stiffness;
    s->matvec = transposed_matvec;
    s->product[0] = solve->product;
    s->product[1] = solve->end;
    stokes_prepare(solver);

    Unknowns unknowns = s->solution;
    unknowns.part[dimensions(solver)] = solver->potential;
    const Unknowns given = adjoints_of(solver, &unknowns),
                   found = adjoints_of(solver, &s->residual);
    probe(solver, solve->kick, solve->residual);
    take_adjoints(solver, &given, &s->adjoint);
    const double size = stokes_norm(solver, &s->adjoint);
    if (size != 0) {
        combine_unknowns(solver, &s->adjoint, TERMS({1 / size, &s->adjoint}), NULL, 1);
        solve_transposed(solver);
        combine_unknowns(solver, &found, TERMS({size, &s->solution}), NULL, 1);
    }
    tape_skip_to(domain, solve->product);
}

/* What the unknowns held before was only a guess, and the preconditioner changes no result. */
static void forget_unknowns(Domain *domain, void *table) {
    const Solve *solve = table;
    for (int d = 0; d < domain->grid.dimensions; d++) {
        clear_field(domain, adjoint_field_of(domain, solve->stokes->solution.part[d]));
        clear_field(domain, adjoint_field_of(domain, solve->solver->poisson.conductance[d]));
    }
    clear_field(domain, adjoint_field_of(domain, solve->solver->potential));
}

void record_stokes(Solver *solver, double pressure_share) {
    Domain *domain = &solver->domain;
    Stokes *s = solver->stokes;
    tape_mode(domain, TAPE_RUNNING);
    Solve solve = {.solver = solver, .stokes = s, .mixture = s->mixture, .stiffness = s->stiffness};
    Solve *first = tape_call(domain, forget_unknowns, sizeof solve);
    solve.fraction = tape_save_field(domain, solver->fraction);
    solve.absorption = tape_save_field(domain, solver->drag);

    solve.kick = tape_mark(domain);
    Unknowns found = {0};
    found.part[dimensions(solver)] = solver->potential;
    const FaceArgs kick = kick_from_potential(solver, &found);
    for (int d = 0; d < dimensions(solver); d++)
        exchange_halo(solver, kick.kicked_cells[d], 1);
    tape_mode(domain, TAPE_DRY);
    absorb_kick(solver, kick, pressure_share);
    tape_mode(domain, TAPE_RUNNING);

    solve.residual = tape_mark(domain);
    stokes_residual(solver, &s->solution, &s->residual);
    solve.product = tape_mark(domain);
    stokes_residual(solver, &s->direction, &s->matvec_direction);
    solve.end = tape_mark(domain);
    Solve *last = tape_call(domain, reverse_solve, sizeof solve);
    if (first && last)
        *first = *last = solve;
}
