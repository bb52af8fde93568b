/* The reverse sweep, which runs a record backwards. */
#include <math.h>

#include "record.h"

/* The fields whose adjoints a probe may change. Without a probe, all may change. */
typedef struct {
    void *const *fields;
    int count;
} Probe;

void *adjoint_field_of(Domain *domain, const void *pointer) {
    TapedField *field = pointer ? find_field(domain, pointer) : NULL;
    if (field && !field->adjoint)
        field->adjoint = take_memory(domain, &domain->recorder->adjoints, field->bytes);
    return field && field->adjoint ? field->adjoint + ((const char *)pointer - field->start) : NULL;
}

void *saved_values(const Domain *domain, SavedField saved) {
    char *copy = ITEMS(Version, domain->recorder->versions)[saved.version];
    const TapedField *field =
        copy && saved.field ? find_field((Domain *)domain, saved.field) : NULL;
    return field ? copy + ((char *)saved.field - field->start) : saved.field;
}

void clear_field(Domain *domain, void *field) {
    domain_flush(domain);
    if (field)
        domain_clear_now(domain, field_start(domain, &domain->layout, field),
                         domain->layout.field_bytes);
}

static void *wanted_adjoint(Domain *domain, const void *field, const Probe *probe) {
    for (int k = 0; probe && k < probe->count; k++)
        if (probe->fields[k] == field)
            return adjoint_field_of(domain, field);
    if (probe && !domain->recorder->dump)
        domain_fields(domain, &domain->layout, &domain->recorder->dump, 1);
    return probe ? domain->recorder->dump : adjoint_field_of(domain, field);
}

Transpose transpose_job(const Domain *domain, const Launch *launch, const Model *model) {
    return (Transpose){.launch = *launch,
                       .model = *model,
                       .adjoint_args = launch->args,
                       .adjoint_model = *model,
                       .reach = domain->grid.halo + 1};
}

/* The cells that share a largest value share its adjoint, so a first run finds and counts them. */
ScalarAdjoints run_transpose(Domain *domain, Transpose *job, const double seeds[3]) {
    ScalarAdjoints first = {0}, second = {0};
    job->adjoints.sum = seeds[0];
    if (domain->status == STATUS_OK)
        domain->backend->transpose(domain->device, job, &first);
    if (domain->status != STATUS_OK || (seeds[1] == 0 && seeds[2] == 0))
        return first;
    job->adjoints.sum = 0;
    for (int which = 0; which < 2; which++) {
        job->largest[which] = first.peak[which].value;
        job->adjoints.largest[which] = seeds[1 + which] / fmax(first.peak[which].count, 1);
    }
    domain->backend->transpose(domain->device, job, &second);
    for (int k = 0; k < job->numbers; k++)
        first.number[k] += second.number[k];
    return first;
}

static void reverse_launch(Domain *domain, const Entry *entry, const Probe *probe) {
    const Model *model = &ITEMS(Model, domain->recorder->models)[entry->model];
    Transpose job = transpose_job(domain, &entry->launch, model);
    Uses uses, adjoint_uses;
    list_uses(domain, job.launch.kernel, &job.model, &job.launch.args, &uses);
    list_uses(domain, job.launch.kernel, &job.adjoint_model, &job.adjoint_args, &adjoint_uses);
    job.numbers = uses.numbers;
    double seeds[3];
    bool has_adjoint = false;
    for (int k = 0; k < 3; k++) {
        seeds[k] = entry->totals[k] && !probe
                       ? *adjoint_of_number(domain, (Number){.node = entry->totals[k]})
                       : 0;
        has_adjoint |= seeds[k] != 0;
    }
    for (int k = 0; k < uses.fields; k++) {
        void *field = *uses.field[k];
        if (field && (uses.flags[k] & USE_ADJOINT))
            *adjoint_uses.field[k] = wanted_adjoint(domain, field, probe);
        *uses.field[k] = saved_values(domain, (SavedField){field, entry->version[k]});
        has_adjoint |= field && (uses.flags[k] & USE_WRITTEN);
    }
    if (!has_adjoint)
        return;
    const ScalarAdjoints adjoints = run_transpose(domain, &job, seeds);
    for (int k = 0; !probe && k < uses.numbers; k++)
        *adjoint_of_number(domain, *uses.number[k]) += adjoints.number[k];
}

static void reverse_entry(Domain *domain, const Entry *entry, const Probe *probe) {
    if (entry->adjoint_function)
        entry->adjoint_function(domain, entry->table);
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

/* A node that was made from no others keeps its adjoint. */
static void reverse_nodes(Tape *tape, Index first) {
    Node *nodes = ITEMS(Node, tape->nodes);
    for (; tape->unwound > first; tape->unwound--) {
        const Node *node = &nodes[tape->unwound - 1];
        for (int k = 0; k < 2 && node->adjoint != 0; k++)
            nodes[node->from[k]].adjoint += node->by[k] * node->adjoint;
    }
}

void tape_skip_to(Domain *domain, Index mark) { domain->recorder->entries.count = mark; }

void tape_rewind(Domain *domain) {
    Tape *tape = domain->recorder;
    /* The adjoint solves use the fields as their own work space. */
    tape_mode(domain, TAPE_PAUSED);
    tape->unwound = tape->nodes.count;
    tape_stop(domain);
    while (tape->entries.count > 0 && domain->status == STATUS_OK) {
        const Entry *entry = &ITEMS(Entry, tape->entries)[--tape->entries.count];
        reverse_nodes(tape, entry->nodes);
        reverse_entry(domain, entry, NULL);
    }
    reverse_nodes(tape, 1);
}
