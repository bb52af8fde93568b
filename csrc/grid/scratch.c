#include "grid.h"

static bool fits(Domain *domain, int count) {
    if (count < 0 || count > MOST_SCRATCH)
        domain_fail(domain, STATUS_MEMORY, "a stage needs more scratch fields than there are");
    return count >= 0 && count <= MOST_SCRATCH;
}

Scratch scratch_allocate(Domain *domain, const Layout *layout, int count) {
    Scratch scratch = {.domain = domain, .count = fits(domain, count) ? count : 0};
    domain_fields(domain, layout, scratch.fields, scratch.count);
    return scratch;
}

static void drop(Scratch *scratch, int place) {
    for (scratch->count--; place < scratch->count; place++)
        scratch->fields[place] = scratch->fields[place + 1];
}

void *scratch_take(Scratch *scratch) {
    if (!fits(scratch->domain, scratch->count - 1))
        return NULL;
    void *field = scratch->fields[0];
    drop(scratch, 0);
    return field;
}

void scratch_take_vector(Scratch *scratch, void *vector[3]) {
    for (int d = 0; d < 3; d++)
        vector[d] = d < scratch->domain->grid.dimensions ? scratch_take(scratch) : NULL;
}

void scratch_keep(Scratch *scratch, const void *field) {
    for (int place = 0; place < scratch->count; place++)
        if (scratch->fields[place] == field)
            drop(scratch, place);
}

void scratch_lend_vector(Scratch *scratch, void *const vector[3]) {
    for (int d = 0; d < scratch->domain->grid.dimensions; d++)
        if (fits(scratch->domain, scratch->count + 1))
            scratch->fields[scratch->count++] = vector[d];
}
