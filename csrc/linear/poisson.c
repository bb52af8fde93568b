/* Conjugate gradients for the Poisson equation, preconditioned by the multigrid. */
#include <math.h>

#include "linear.h"
#include "progress.h"

void poisson_create(Poisson *poisson, Scratch fields) {
    Domain *domain = poisson->domain = fields.domain;
    poisson->solution = scratch_take(&fields);
    poisson->residual = scratch_take(&fields);
    poisson->direction = scratch_take(&fields);
    poisson->work = scratch_take(&fields);
    scratch_take_vector(&fields, poisson->conductance);
    void *const *conductance = poisson->conductance;
    const Level finest = {.conductance = {conductance[0], conductance[1], conductance[2]},
                          .source = poisson->residual,
                          .solution = poisson->work};
    multigrid_create(&poisson->multigrid, domain, finest, false);
}

bool poisson_is_async(const Poisson *poisson) {
    return poisson->domain->device_totals && !poisson->apply && !poisson->couple;
}

static void launch(Poisson *poisson, KernelId kernel, KrylovArgs args, const Progress *progress) {
    const Layout *layout = &poisson->domain->layout;
    const int lag = kernel == KERNEL_krylov_apply;
    args.step = progress->step;
    args.excess = progress->excess;
    domain_follow(poisson->domain, kernel, layout, pairs_of(layout), lag)->krylov = args;
}

/* Updates the solve's scalars from the last launch's totals, on the host or on the device. */
static void note_totals(Poisson *poisson, const KrylovArgs *args, Progress *progress,
                        void (*note)(Progress *, const KrylovArgs *, Totals)) {
    if (args->on_device) {
        domain_defer_totals(poisson->domain);
        return;
    }
    Totals totals = domain_totals(poisson->domain);
    if (note == note_matvec && poisson->couple)
        totals.sum += poisson->couple(poisson->context, poisson->scale);
    note(progress, args, totals);
}

/* Puts the operator's product with the direction in work. The totals are their dot product. */
static void apply(Poisson *poisson, KrylovArgs args, const Progress *progress) {
    Domain *domain = poisson->domain;
    if (poisson->apply) {
        poisson->apply(poisson);
        args.residual = poisson->direction;
    } else {
        fill_split_halo(domain, &domain->layout, poisson->direction, HALO_KEEP);
    }
    launch(poisson, poisson->apply ? KERNEL_krylov_dot : KERNEL_krylov_apply, args, progress);
}

static void iterate(Poisson *poisson, const KrylovArgs *args, Progress *progress) {
    Domain *domain = poisson->domain;
    multigrid_cycle(&poisson->multigrid);
    launch(poisson, KERNEL_krylov_dot, *args, progress);
    note_totals(poisson, args, progress, note_dot);
    domain->skip_if = args->on_device ? &domain->device_totals->progress.is_over : NULL;
    launch(poisson, KERNEL_krylov_direction, *args, progress);
    apply(poisson, *args, progress);
    note_totals(poisson, args, progress, note_matvec);
    if (progress->is_over)
        return;
    launch(poisson, KERNEL_krylov_advance, *args, progress);
    note_totals(poisson, args, progress, note_advance);
}

static Progress read_progress(Poisson *poisson, const AsyncSolve *async) {
    Domain *domain = poisson->domain;
    if (async->continuation) {
        domain->skip_if = &domain->device_totals->has_no_solution;
        fill_split_halo(domain, &domain->layout, poisson->solution, HALO_KEEP);
        async->continuation(async->context);
        domain->skip_if = &domain->device_totals->progress.is_over;
    }
    return domain_read_deferred(domain)->progress;
}

/* A GPU is sent the iterations that are expected, and skips those that it does not need. If they
 * were too few, it is sent more. */
SolveResult poisson_solve(Poisson *poisson, SolveTarget target, int most_iterations) {
    Domain *domain = poisson->domain;
    void *const *conductance = poisson->conductance;
    const AsyncSolve *async = target.async ? target.async : &(AsyncSolve){0};
    KrylovArgs args = {.conductance = {conductance[0], conductance[1], conductance[2]},
                       .solution = poisson->solution,
                       .residual = poisson->residual,
                       .direction = poisson->direction,
                       .work = poisson->work,
                       .on_device =
                           poisson_is_async(poisson) ? &domain->device_totals->progress.step : NULL,
                       .goal = {target.residual, async->gain, target.if_dry, target.if_wet,
                                poisson->closed_cells, target.fewest_iterations}};
    Progress progress = {.residual = INFINITY};
    clear_split_halos(domain, (ClearArgs){{poisson->work, poisson->direction, poisson->solution}});
    for (int sent = 1, batch = async->iterations;
         sent <= most_iterations && !progress.is_over && domain->status == STATUS_OK; sent++) {
        args.first = sent == 1;
        args.fraction = sent >= SLOW_IF_DRY ? target.fraction : NULL;
        iterate(poisson, &args, &progress);
        if (args.on_device && (sent >= batch || sent == most_iterations)) {
            progress = read_progress(poisson, async);
            batch = sent + 1 + sent / 5;
        }
    }
    domain->skip_if = NULL;
    fill_split_halo(domain, &domain->layout, poisson->solution, HALO_KEEP);
    return (SolveResult){progress.iterations, progress.first,
                         domain->status == STATUS_OK ? progress.residual : NAN, progress.is_met};
}
