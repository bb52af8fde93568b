/* Halos are filled an axis at a time. Where two odd rules meet, as at the end of a sliding wall,
 * the corner's shift would then depend on which axis came first. It gets the mean of both ways. */
#include "internal.h"

/* Layers along an axis whose values are all  shift + factor x some cell's. */
typedef struct {
    Index low, high;
    double factor;
    Number shift;
} Run;

enum { MOST_RUNS = 2 * MOST_HALO + 1 };

/* On an axis thinner than the halo, a layer is reflected more than once. */
static Run layer_run(const Domain *domain, const HaloRules *rules, int axis, Index layer) {
    const Index cells = domain->grid.cells[axis];
    Run run = {layer, layer + 1, 1, number(0)};
    while (layer < 0 || layer >= cells) {
        const int side = layer >= cells;
        if (domain->model.side[axis][side].joined)
            break;
        if (rules->side[axis][side].kind == HALO_ODD) {
            run.shift = sum_of(domain, run.shift,
                               multiple_of(domain, rules->side[axis][side].shift, run.factor));
            run.factor *= halo_factor(&rules->side[axis][side]);
        }
        layer = side ? 2 * cells - 1 - layer : -1 - layer;
    }
    return run;
}

static int find_runs(const Domain *domain, const HaloRules *rules, int axis, int width, Run *runs) {
    const Index cells = domain->grid.cells[axis];
    int count = 0;
    for (Index layer = -width; layer < cells + width;) {
        Run run = layer_run(domain, rules, axis, layer);
        layer = run.high = layer == 0 ? cells : run.high;
        if (count > 0 && runs[count - 1].factor == run.factor &&
            runs[count - 1].shift.wide == run.shift.wide)
            runs[count - 1].high = run.high;
        else
            runs[count++] = run;
    }
    return count;
}

void average_corners(Domain *domain, void *field, const HaloRules *rules, int width) {
    Run runs[3][MOST_RUNS];
    int counts[3];
    for (int d = 0; d < 3; d++)
        counts[d] = find_runs(domain, rules, d, d < domain->grid.dimensions ? width : 0, runs[d]);
    for (int region = 0; region < counts[0] * counts[1] * counts[2]; region++) {
        Box box;
        Number filled = number(0), wanted = number(0);
        double passed = 1;
        for (int d = 0, digits = region; d < 3; digits /= counts[d++]) {
            const Run *run = &runs[d][digits % counts[d]];
            box.low[d] = run->low;
            box.high[d] = run->high;
            filled = sum_of(domain, multiple_of(domain, filled, run->factor), run->shift);
            wanted = sum_of(domain, multiple_of(domain, wanted, (1 + run->factor) / 2),
                            multiple_of(domain, run->shift, passed));
            passed *= (1 + run->factor) / 2;
        }
        const Number shift = difference_of(domain, wanted, filled);
        if (may_be_nonzero(shift))
            domain_launch(domain, KERNEL_combine, &domain->layout, box)->combine = (CombineArgs){
                .first = field, .out = field, .first_weight = number(1), .shift = shift};
    }
}

/* The corner holds what the later side made of the earlier one's halo. Nothing reads the pressure's
 * own corner, so that waits there while the earlier side has the last word. */
static void average_edge(Solver *solver, PatchHaloArgs earlier, int axis, int side) {
    Domain *domain = &solver->domain;
    const int width = earlier.width;
    Box layer = side_layer(domain, earlier.axis, earlier.side);
    layer.low[axis] = side ? layer.high[axis] : -width;
    layer.high[axis] = layer.low[axis] + width;
    if (dimensions(solver) == 3) {
        layer.low[3 - axis - earlier.axis] -= width;
        layer.high[3 - axis - earlier.axis] += width;
    }
    Box corner = layer;
    corner.low[earlier.axis] += earlier.side ? 1 : -width;
    corner.high[earlier.axis] = corner.low[earlier.axis] + width;
    domain_launch(domain, KERNEL_combine, &domain->layout, corner)->combine =
        (CombineArgs){.first = earlier.field, .first_weight = number(1), .out = solver->pressure};
    domain_launch(domain, KERNEL_patch_halo, &domain->layout, layer)->patch_halo = earlier;
    domain_launch(domain, KERNEL_combine, &domain->layout, corner)->combine =
        (CombineArgs){.first = earlier.field,
                      .second = solver->pressure,
                      .first_weight = number(0.5),
                      .second_weight = number(0.5),
                      .out = earlier.field};
}

void average_patch_corners(Solver *solver, void *field, int component, int width) {
    const Model *model = &solver->domain.model;
    const int sides = 2 * dimensions(solver);
    for (int k = 0; k < sides; k++) {
        const PatchHaloArgs earlier = {field, k / 2, k % 2, component, width, true, false};
        for (int later = k / 2 * 2 + 2; later < sides; later++)
            if (model->side[k / 2][k % 2].no_slip && model->side[later / 2][later % 2].no_slip)
                average_edge(solver, earlier, later / 2, later % 2);
    }
}
