/* The host's arithmetic, on the tape. */
#include <math.h>

#include "record.h"

static int32_t new_node(const Domain *domain, Node node) {
    List *nodes = &domain->tape->nodes;
    Node *own = append((Domain *)domain, nodes, sizeof node);
    if (own)
        *own = node;
    return own ? (int32_t)nodes->count - 1 : 0;
}

Number with_partials(const Domain *domain, double value, Number a, double by_a, Number b,
                     double by_b) {
    Number result = number(value);
    if (domain->tape && (a.node || b.node))
        result.node = new_node(domain, (Node){{a.node, b.node}, {by_a, by_b}, 0});
    return result;
}

Number reproducible_number(const Domain *domain, Number sum) {
    enum { KEPT_BITS = 40 };
    int exponent;
    const double kept = rint(ldexp(frexp(sum.wide, &exponent), KEPT_BITS));
    return with_derivative_of(sum, domain->precision == 4 ? reproducible(sum.wide)
                                                          : ldexp(kept, exponent - KEPT_BITS));
}

static TrackedValue *tracked_at(const Tape *tape, const double *place) {
    for (Index k = 0; tape && k < tape->tracked_values.count; k++)
        if (ITEMS(TrackedValue, tape->tracked_values)[k].place == place)
            return &ITEMS(TrackedValue, tape->tracked_values)[k];
    return NULL;
}

Number load_tracked(const Domain *domain, const double *place) {
    const TrackedValue *own = tracked_at(domain->tape, place);
    return own && own->value.wide == *place ? own->value : number(*place);
}

void store_tracked(const Domain *domain, double *place, Number value) {
    *place = value.wide;
    TrackedValue *own = tracked_at(domain->tape, place);
    if (!own && domain->tape)
        own = append((Domain *)domain, &domain->tape->tracked_values, sizeof *own);
    if (own)
        *own = (TrackedValue){place, value};
}

void add_input(const Domain *domain, double *place, bool is_wanted) {
    const int32_t node = new_node(domain, (Node){0});
    store_tracked(domain, place, (Number){(float)*place, is_wanted ? node : 0, *place});
}

double *adjoint_of_number(const Domain *domain, Number value) {
    const List *nodes = &domain->recorder->nodes;
    return &ITEMS(Node, *nodes)[value.node < nodes->count ? value.node : 0].adjoint;
}

/* The inputs are the first nodes. */
double adjoint_of_input(const Domain *domain, int k) {
    return *adjoint_of_number(domain, (Number){.node = k + 1});
}

TrackedTotals tracked_totals(Domain *domain) {
    const Totals totals = domain_totals(domain);
    Number own[3] = {number(totals.sum), number(totals.largest[0]), number(totals.largest[1])};
    const Tape *tape = domain->tape;
    for (int k = 0; k < 3 && tape && tape->mode == TAPE_RUNNING && domain->status == STATUS_OK; k++)
        own[k].node = ITEMS(Entry, tape->entries)[tape->entries.count - 1].totals[k] =
            new_node(domain, (Node){0});
    return (TrackedTotals){own[0], {own[1], own[2]}};
}
