/* Recording. */
#include <stdlib.h>
#include <string.h>

#include "record.h"

/* Large enough for huge pages. */
enum { LEAST_BLOCK = 1 << 22 };

typedef struct {
    char *memory;
    size_t bytes;
} Stretch;

void *append(Domain *domain, List *list, size_t bytes) {
    if (list->count == list->room) {
        const Index room = 2 * list->room + 64;
        void *items = room < INT32_MAX ? realloc(list->items, (size_t)room * bytes) : NULL;
        if (!items) {
            domain_fail(domain, STATUS_MEMORY, "there is no memory to record the steps in");
            return NULL;
        }
        *list = (List){items, list->count, room};
    }
    return memset((char *)list->items + (size_t)list->count++ * bytes, 0, bytes);
}

char *take_memory(Domain *domain, Store *store, size_t bytes) {
    for (;; store->block++, store->used = 0) {
        if (store->block == store->blocks.count) {
            const size_t size = (LEAST_BLOCK / bytes + 4) * bytes;
            char *memory = domain_allocate(domain, size);
            Stretch *added = memory ? append(domain, &store->blocks, sizeof *added) : NULL;
            if (!added)
                return NULL;
            *added = (Stretch){memory, size};
        }
        const Stretch *own = &ITEMS(Stretch, store->blocks)[store->block];
        if (store->used + bytes <= own->bytes) {
            store->used += bytes;
            return own->memory + store->used - bytes;
        }
    }
}

Field *find_field(Domain *domain, const void *pointer) {
    List *fields = &domain->recorder->fields;
    for (Index k = 0; k < fields->count; k++) {
        Field *field = &ITEMS(Field, *fields)[k];
        if ((uintptr_t)pointer - (uintptr_t)field->start < field->bytes)
            return field;
    }
    Field found = {0};
    found.start = field_around(domain, pointer, &found.bytes);
    Field *added = found.start ? append(domain, fields, sizeof found) : NULL;
    if (added)
        *added = found;
    return added;
}

static void forget(Tape *tape) {
    for (Index k = 0; k < tape->tables.count; k++)
        free(ITEMS(void *, tape->tables)[k]);
    tape->nodes.count = tape->remembered.count = tape->versions.count = 0;
    tape->models.count = tape->entries.count = tape->tables.count = 0;
    tape->copies.block = 0;
    tape->copies.used = 0;
}

void tape_begin(Domain *domain) {
    domain_flush(domain);
    if (!domain->recorder)
        domain->recorder = domain_allocate_host(domain, sizeof(Tape));
    Tape *tape = domain->tape = domain->recorder;
    if (!tape)
        return;
    forget(tape);
    for (Index k = 0; k < tape->fields.count; k++) {
        Field *field = &ITEMS(Field, tape->fields)[k];
        field->version = 0;
        if (field->twin)
            memset(field->twin, 0, field->bytes);
    }
    tape->mode = TAPE_RUNNING;
    append(domain, &tape->nodes, sizeof(Node));
    append(domain, &tape->versions, sizeof(Version));
}

void tape_close(Tape *tape) {
    if (!tape)
        return;
    forget(tape);
    const List lists[] = {tape->nodes,        tape->remembered, tape->fields, tape->versions,
                          tape->models,       tape->entries,    tape->tables, tape->copies.blocks,
                          tape->twins.blocks, tape->misfits};
    for (size_t k = 0; k < sizeof lists / sizeof *lists; k++)
        free(lists[k].items);
}

static void move_away(Domain *domain, Field *field) {
    if (!field || !field->version)
        return;
    char *copy = take_memory(domain, &domain->tape->copies, field->bytes);
    Version *versions = domain->tape->versions.items;
    if (copy)
        versions[field->version] = memcpy(copy, field->start, field->bytes);
    field->version = 0;
}

static Index present_version(Domain *domain, const void *pointer) {
    Field *field = find_field(domain, pointer);
    List *versions = &domain->tape->versions;
    if (field && !field->version && append(domain, versions, sizeof(Version)))
        field->version = versions->count - 1;
    return field ? field->version : 0;
}

void tape_mode(Domain *domain, TapeMode mode) {
    Tape *tape = domain->tape;
    if (!tape)
        return;
    domain_flush(domain);
    tape->mode = mode;
    for (Index k = 0; mode == TAPE_PAUSED && k < tape->fields.count; k++)
        if (!ITEMS(Field, tape->fields)[k].is_steady)
            move_away(domain, &ITEMS(Field, tape->fields)[k]);
}

void tape_steady(Domain *domain, const void *field) {
    Field *own = domain->tape && field ? find_field(domain, field) : NULL;
    if (own)
        own->is_steady = true;
}

void tape_overwrite(Domain *domain, const void *field) {
    if (!domain->tape)
        return;
    domain_flush(domain);
    move_away(domain, find_field(domain, field));
}

Kept tape_keep(Domain *domain, void *field) {
    domain_flush(domain);
    return (Kept){field, field ? present_version(domain, field) : 0};
}

bool list_uses(const Domain *domain, KernelId kernel, Model *model, KernelArgs *args, Uses *uses) {
    const ListUses list = (domain->shape.dimensions == 2 ? nn_uses_2 : nn_uses_3)[kernel];
    uses->fields = uses->numbers = 0;
    if (list)
        list(model, args, uses);
    return list != NULL;
}

static Entry *new_entry(Domain *domain) {
    Entry *entry = append(domain, &domain->tape->entries, sizeof *entry);
    if (entry)
        entry->nodes = domain->tape->nodes.count;
    return entry;
}

static Index present_model(Domain *domain) {
    List *models = &domain->tape->models;
    const char *last = models->count ? (char *)&ITEMS(Model, *models)[models->count - 1] : NULL;
    if (!last || memcmp(last, (const char *)&domain->model, sizeof(Model)) != 0) {
        Model *added = append(domain, models, sizeof *added);
        if (added)
            memcpy(added, &domain->model, sizeof *added);
    }
    return models->count - 1;
}

/* These write no field, and what they find moves neither the fluid nor a fixed body. */
static bool only_measures(KernelId kernel) {
    return kernel == KERNEL_sum_pressure || kernel == KERNEL_sum_friction ||
           kernel == KERNEL_sample_gauges || kernel == KERNEL_compare_momenta;
}

bool tape_is_listening(const Domain *domain) {
    return domain->tape && domain->tape->mode != TAPE_PAUSED;
}

bool tape_launch(Domain *domain, const Launch *launch) {
    const TapeMode mode = domain->tape->mode;
    if (only_measures(launch->kernel))
        return true;
    Entry *entry = new_entry(domain);
    if (!entry)
        return false;
    entry->launch = *launch;
    entry->model = present_model(domain);
    Uses uses;
    if (!list_uses(domain, launch->kernel, &domain->model, &entry->launch.args, &uses))
        domain_fail(domain, STATUS_REFUSED, "kernel %d has no transpose", launch->kernel);
    else if (domain->tape->is_audited)
        audit_launch(domain, launch);
    for (int k = 0; k < uses.fields; k++)
        if (*uses.field[k] && (uses.flags[k] & USE_NEEDED))
            entry->version[k] = present_version(domain, *uses.field[k]);
    for (int k = 0; mode == TAPE_RUNNING && k < uses.fields; k++)
        if (*uses.field[k] && (uses.flags[k] & USE_WRITTEN))
            move_away(domain, find_field(domain, *uses.field[k]));
    return mode == TAPE_RUNNING && domain->status == STATUS_OK;
}

void *tape_table(Domain *domain, size_t bytes) {
    void **table = append(domain, &domain->tape->tables, sizeof *table);
    if (!table)
        return NULL;
    *table = calloc(1, bytes + 1);
    if (!*table)
        domain_fail(domain, STATUS_MEMORY, "there is no memory to record the steps in");
    return *table;
}

Index tape_mark(Domain *domain) {
    domain_flush(domain);
    return domain->tape->entries.count;
}

void *tape_call(Domain *domain, Reversal reversal, size_t bytes) {
    domain_flush(domain);
    void *table = tape_table(domain, bytes);
    Entry *entry = table ? new_entry(domain) : NULL;
    if (!entry)
        return NULL;
    entry->reversal = reversal;
    return entry->table = table;
}
