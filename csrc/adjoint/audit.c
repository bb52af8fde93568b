/* The dot-product test of a launch's transpose, in float64. For random v and w, w . (J v) from
 * central differences of the kernel must equal (J^T w) . v from its transpose. Both run on copies.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "adjoint.h"

#define PERTURBATION 1e-6
#define KINK 1e-5

/* A field or a table. */
typedef struct {
    double *own;
    size_t count;
    bool has_adjoint, is_written;
    double *direction, *moved[3], *adjoint; /* moved down, not at all, and up */
} Copy;

typedef struct {
    Domain *domain;
    const Launch *launch;
    uint64_t random;
    int count;
    Copy copies[MOST_FIELD_USES + 2];
    double number_direction[MOST_NUMBER_USES];
} Audit;

/* Between -1 and 1, by Knuth's MMIX generator. */
static double random_value(Audit *audit) {
    audit->random = audit->random * 6364136223846793005U + 1442695040888963407U;
    return ldexp((double)(audit->random >> 11), -52) - 1;
}

/* A fraction has kinks at 0 and 1, so values there stay, as do the huge ones that are only marks.
 */
static Copy *copy_of(Audit *audit, const void *start, size_t count, bool has_adjoint) {
    for (int k = 0; k < audit->count; k++)
        if (audit->copies[k].own == start)
            return &audit->copies[k];
    double *own = (double *)start, *room = calloc(5 * count + 1, sizeof *room);
    if (!room) {
        domain_fail(audit->domain, STATUS_MEMORY, "there is no memory to test a transpose in");
        return NULL;
    }
    Copy *copy = &audit->copies[audit->count++];
    *copy = (Copy){own, count, has_adjoint, false, room, .adjoint = room + count};
    for (int side = 0; side < 3; side++)
        copy->moved[side] = room + (2 + side) * count;
    for (size_t i = 0; i < count; i++) {
        const double size = fmin(fabs(own[i]), fabs(1 - own[i]));
        if (has_adjoint && size > PERTURBATION && size < 1e25)
            copy->direction[i] = random_value(audit) * size;
        for (int side = 0; side < 3; side++)
            copy->moved[side][i] = own[i] + (side - 1) * PERTURBATION * copy->direction[i];
    }
    return copy;
}

/* Points the arguments at the copies that are moved to one side, or else at the adjoints. */
static Uses redirect(Audit *audit, Model *model, KernelArgs *args, int side) {
    Uses uses;
    list_uses(audit->domain, audit->launch->kernel, model, args, &uses);
    for (int k = 0; k < uses.fields; k++) {
        size_t bytes;
        char *field = *uses.field[k], *start = field_around(audit->domain, field, &bytes);
        Copy *copy =
            start ? copy_of(audit, start, bytes / sizeof(double), uses.flags[k] & USE_ADJOINT)
                  : NULL;
        if (!copy)
            continue;
        copy->is_written |= copy->has_adjoint && (uses.flags[k] & USE_WRITTEN);
        *uses.field[k] = (char *)(side < 0 ? copy->adjoint : copy->moved[side]) + (field - start);
    }
    return uses;
}

static Totals run_moved(Audit *audit, int side, const Copy *corrections, const Copy *sums) {
    Domain *domain = audit->domain;
    Launch launch = *audit->launch;
    Model model = domain->model;
    const Uses uses = redirect(audit, &model, &launch.args, side);
    for (int k = 0; k < uses.numbers; k++) {
        int first = 0;
        while (uses.number[first] != uses.number[k])
            first++;
        const double value = uses.number[k]->wide;
        double *direction = audit->number_direction;
        if (side == 0)
            direction[k] = first < k ? direction[first] : random_value(audit) * value;
        if (first == k)
            *(Number *)uses.number[k] = number(value + (side - 1) * PERTURBATION * direction[k]);
    }
    if (corrections)
        launch.args.region.correction = corrections->moved[side];
    if (sums)
        launch.args.region.sums = memset(sums->moved[side], 0, sums->count * sizeof(int64_t));
    Totals totals = {0};
    launch.follows = false;
    if (domain->status == STATUS_OK)
        domain->backend->run(
            domain->device, &model, &launch, 1,
            has_trait(launch.kernel, ACTIVE_SUM | ACTIVE_FIRST | ACTIVE_SECOND) ? &totals : NULL);
    for (size_t i = 0; sums && i < sums->count; i++) {
        int64_t sum;
        memcpy(&sum, &sums->moved[side][i], sizeof sum);
        sums->moved[side][i] = (double)sum / launch.args.region.scale;
    }
    return totals;
}

/* A sum, and that of its terms' squares. */
typedef struct {
    double sum, squares;
} Product;

/* Adds one result's change, by a random weight, which it returns. A result whose slope is not the
 * same on both sides has met a kink, and is left out. */
static double weigh(Audit *audit, Product *product, double below, double middle, double above) {
    if (!(fabs(above + below - 2 * middle) <= KINK * fabs(above - below)))
        return 0;
    const double weight = random_value(audit), term = weight * (above - below) / (2 * PERTURBATION);
    *product = (Product){product->sum + term, product->squares + term * term};
    return weight;
}

static double misfit_of(Audit *audit) {
    Domain *domain = audit->domain;
    const KernelId kernel = audit->launch->kernel;
    const RegionArgs *region = &audit->launch->args.region;
    const Copy *corrections = NULL, *sums = NULL;
    if (kernel == KERNEL_region_correct)
        corrections =
            copy_of(audit, region->correction, (size_t)region->capacity * REGION_VALUES, true);
    if (kernel == KERNEL_region_sum || kernel == KERNEL_body_claims)
        sums = copy_of(audit, region->sum_adjoints, (size_t)region->capacity * REGION_SUMS, false);
    const Totals below = run_moved(audit, 0, corrections, sums);
    const Totals middle = run_moved(audit, 1, corrections, sums);
    const Totals above = run_moved(audit, 2, corrections, sums);
    Product forward = {0};
    double seeds[3] = {0};
    for (int k = 0; k < 3; k++)
        if (has_trait(kernel, ACTIVE_SUM << k))
            seeds[k] = k ? weigh(audit, &forward, below.largest[k - 1], middle.largest[k - 1],
                                 above.largest[k - 1])
                         : weigh(audit, &forward, below.sum, middle.sum, above.sum);
    for (const Copy *copy = audit->copies; copy < audit->copies + audit->count; copy++)
        for (size_t i = 0; (copy->is_written || copy == sums) && i < copy->count; i++)
            copy->adjoint[i] =
                weigh(audit, &forward, copy->moved[0][i], copy->moved[1][i], copy->moved[2][i]);

    Transpose job = transpose_job(domain, audit->launch, &domain->model);
    job.numbers = redirect(audit, &job.adjoint_model, &job.adjoint_args, -1).numbers;
    if (corrections)
        job.launch.args.region.correction_adjoints = corrections->adjoint;
    if (sums)
        job.launch.args.region.sum_adjoints = sums->adjoint;
    const ScalarAdjoints adjoints = run_transpose(domain, &job, seeds);
    double backward = 0;
    for (int k = 0; k < job.numbers; k++)
        backward += adjoints.number[k] * audit->number_direction[k];
    for (const Copy *copy = audit->copies; copy < audit->copies + audit->count; copy++)
        for (size_t i = 0; copy->has_adjoint && i < copy->count; i++)
            backward += copy->adjoint[i] * copy->direction[i];
    return forward.squares > 0 ? fabs(backward - forward.sum) / sqrt(forward.squares) : -1;
}

double audit_transpose(Domain *domain, const Launch *launch, uint64_t seed) {
    Audit audit = {.domain = domain, .launch = launch, .random = seed};
    const double misfit = misfit_of(&audit);
    for (int k = 0; k < audit.count; k++)
        free(audit.copies[k].direction);
    return misfit;
}
