/* Running a record backwards. */
#include <math.h>

#include "record.h"

/* The fields whose twins a probe may change. All do if there is no probe. */
typedef struct {
    void *const *fields;
    int count;
} Probe;

void *twin_of(Domain *domain, const void *pointer) {
    TapedField *field = pointer ? find_field(domain, pointer) : NULL;
    if (field && !field->twin)
        field->twin = take_memory(domain, &domain->recorder->twins, field->bytes);
    return field && field->twin ? field->twin + ((const char *)pointer - field->start) : NULL;
}

void *kept_field(const Domain *domain, Kept kept) {
    char *copy = ITEMS(Version, domain->recorder->versions)[kept.version];
    const TapedField *field = copy && kept.field ? find_field((Domain *)domain, kept.field) : NULL;
    return field ? copy + ((char *)kept.field - field->start) : kept.field;
}

void clear_field(Domain *domain, void *field) {
    domain_flush(domain);
    if (field)
        domain_clear_now(domain, field_start(domain, &domain->layout, field),
                         domain->layout.field_bytes);
}

static void *wanted_twin(Domain *domain, const void *field, const Probe *probe) {
    for (int k = 0; probe && k < probe->count; k++)
        if (probe->fields[k] == field)
            return twin_of(domain, field);
    if (probe && !domain->recorder->dump)
        domain_fields(domain, &domain->layout, &domain->recorder->dump, 1);
    return probe ? domain->recorder->dump : twin_of(domain, field);
}

Transpose transpose_job(const Domain *domain, const Launch *launch, const Model *model) {
    return (Transpose){.launch = *launch,
                       .model = *model,
                       .slope_args = launch->args,
                       .slope_model = *model,
                       .reach = domain->grid.halo + 1};
}

/* The cells that share a largest value share its slope, so a first run finds and counts them. */
Slopes run_transpose(Domain *domain, Transpose *job, const double seeds[3]) {
    Slopes first = {0}, second = {0};
    job->slopes.sum = seeds[0];
    if (domain->status == STATUS_OK)
        domain->backend->transpose(domain->device, job, &first);
    if (domain->status != STATUS_OK || (seeds[1] == 0 && seeds[2] == 0))
        return first;
    job->slopes.sum = 0;
    for (int which = 0; which < 2; which++) {
        job->largest[which] = first.peak[which].value;
        job->slopes.largest[which] = seeds[1 + which] / fmax(first.peak[which].count, 1);
    }
    domain->backend->transpose(domain->device, job, &second);
    for (int k = 0; k < job->numbers; k++)
        first.number[k] += second.number[k];
    return first;
}

static void reverse_launch(Domain *domain, const Entry *entry, const Probe *probe) {
    const Model *model = &ITEMS(Model, domain->recorder->models)[entry->model];
    Transpose job = transpose_job(domain, &entry->launch, model);
    Uses uses, twins;
    list_uses(domain, job.launch.kernel, &job.model, &job.launch.args, &uses);
    list_uses(domain, job.launch.kernel, &job.slope_model, &job.slope_args, &twins);
    job.numbers = uses.numbers;
    double seeds[3];
    bool has_slope = false;
    for (int k = 0; k < 3; k++) {
        seeds[k] = entry->totals[k] && !probe
                       ? *adjoint_of_number(domain, (Number){.node = entry->totals[k]})
                       : 0;
        has_slope |= seeds[k] != 0;
    }
    for (int k = 0; k < uses.fields; k++) {
        void *field = *uses.field[k];
        if (field && (uses.flags[k] & USE_SLOPED))
            *twins.field[k] = wanted_twin(domain, field, probe);
        *uses.field[k] = kept_field(domain, (Kept){field, entry->version[k]});
        has_slope |= field && (uses.flags[k] & USE_WRITTEN);
    }
    if (!has_slope)
        return;
    const Slopes slopes = run_transpose(domain, &job, seeds);
    for (int k = 0; !probe && k < uses.numbers; k++)
        *adjoint_of_number(domain, *uses.number[k]) += slopes.number[k];
}

static void reverse_entry(Domain *domain, const Entry *entry, const Probe *probe) {
    if (entry->reversal)
        entry->reversal(domain, entry->table);
    else
        reverse_launch(domain, entry, probe);
    domain_flush(domain);
}

void tape_probe(Domain *domain, Index first, Index end, void *const *fields, int count) {
    domain_flush(domain);
    while (end > first && domain->status == STATUS_OK)
        reverse_entry(domain, &ITEMS(Entry, domain->recorder->entries)[--end],
                      &(Probe){fields, count});
}

/* A node that was made from no others keeps its slope. */
static void reverse_nodes(Tape *tape, Index first) {
    Node *nodes = ITEMS(Node, tape->nodes);
    for (; tape->unwound > first; tape->unwound--) {
        const Node *node = &nodes[tape->unwound - 1];
        for (int k = 0; k < 2 && node->slope != 0; k++)
            nodes[node->from[k]].slope += node->by[k] * node->slope;
    }
}

void tape_skip_to(Domain *domain, Index mark) { domain->recorder->entries.count = mark; }

void tape_rewind(Domain *domain, Index mark) {
    Tape *tape = domain->recorder;
    if (domain->tape) {
        /* The solves on the way back take the fields for their own. */
        tape_mode(domain, TAPE_PAUSED);
        tape->unwound = tape->nodes.count;
        tape_stop(domain);
    }
    while (tape->entries.count > mark && domain->status == STATUS_OK) {
        const Entry *entry = &ITEMS(Entry, tape->entries)[--tape->entries.count];
        reverse_nodes(tape, entry->nodes);
        reverse_entry(domain, entry, NULL);
    }
    if (mark == 0)
        reverse_nodes(tape, 1);
}
