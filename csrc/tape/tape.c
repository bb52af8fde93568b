/* Records launches, and copies the fields that their transposes will need. */
#include <stdlib.h>
#include <string.h>

#include "record.h"

/* Large enough for huge pages. */
enum { LEAST_BLOCK = 1 << 22 };

typedef struct {
    char *memory;
    size_t bytes;
} Chunk;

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
            Chunk *added = memory ? append(domain, &store->blocks, sizeof *added) : NULL;
            if (!added)
                return NULL;
            *added = (Chunk){memory, size};
        }
        const Chunk *own = &ITEMS(Chunk, store->blocks)[store->block];
        if (store->used + bytes <= own->bytes) {
            store->used += bytes;
            return own->memory + store->used - bytes;
        }
    }
}

TapedField *find_field(Domain *domain, const void *pointer) {
    List *fields = &domain->recorder->fields;
    for (Index k = 0; k < fields->count; k++) {
        TapedField *field = &ITEMS(TapedField, *fields)[k];
        if ((uintptr_t)pointer - (uintptr_t)field->start < field->bytes)
            return field;
    }
    TapedField found = {0};
    found.start = field_around(domain, pointer, &found.bytes);
    TapedField *added = found.start ? append(domain, fields, sizeof found) : NULL;
    if (added)
        *added = found;
    return added;
}

static void forget(Tape *tape) {
    for (Index k = 0; k < tape->tables.count; k++)
        free(ITEMS(void *, tape->tables)[k]);
    tape->nodes.count = tape->tracked_values.count = tape->versions.count = 0;
    tape->models.count = tape->entries.count = tape->tables.count = 0;
    tape->copies.block = 0;
    tape->copies.used = 0;
}

void tape_begin(Domain *domain) {
    if (!nn_uses_2[KERNEL_combine])
        domain_fail(domain, STATUS_REFUSED,
                    "the core was built without gradients, as for a first `make demo`: run `make "
                    "core`, or install it with pip");
    domain_flush(domain);
    if (!domain->recorder)
        domain->recorder = domain_allocate_host(domain, sizeof(Tape));
    Tape *tape = domain->tape = domain->recorder;
    if (!tape)
        return;
    forget(tape);
    for (Index k = 0; k < tape->fields.count; k++) {
        TapedField *field = &ITEMS(TapedField, tape->fields)[k];
        field->version = 0;
        if (field->adjoint)
            domain_clear_now(domain, field->adjoint, field->bytes);
    }
    tape_mode(domain, TAPE_RUNNING);
    append(domain, &tape->nodes, sizeof(Node));
    append(domain, &tape->versions, sizeof(Version));
}

void tape_stop(Domain *domain) {
    domain->tape = NULL;
    domain->record = NULL;
}

void tape_close(Domain *domain) {
    Tape *tape = domain->recorder;
    tape_stop(domain);
    domain->recorder = NULL;
    if (!tape)
        return;
    forget(tape);
    const List lists[] = {tape->nodes,    tape->tracked_values, tape->fields,
                          tape->versions, tape->models,         tape->entries,
                          tape->tables,   tape->copies.blocks,  tape->adjoints.blocks,
                          tape->misfits};
    for (size_t k = 0; k < sizeof lists / sizeof *lists; k++)
        free(lists[k].items);
}

static void move_away(Domain *domain, TapedField *field) {
    if (!field || !field->version)
        return;
    char *copy = take_memory(domain, &domain->tape->copies, field->bytes);
    Version *versions = domain->tape->versions.items;
    if (copy)
        domain_copy_now(domain, copy, field->start, field->bytes);
    versions[field->version] = copy;
    field->version = 0;
}

static Index present_version(Domain *domain, const void *pointer) {
    TapedField *field = find_field(domain, pointer);
    List *versions = &domain->tape->versions;
    if (field && !field->version && append(domain, versions, sizeof(Version)))
        field->version = versions->count - 1;
    return field ? field->version : 0;
}

void tape_declare_read_only(Domain *domain, const void *field) {
    TapedField *own = domain->tape && field ? find_field(domain, field) : NULL;
    if (own)
        own->is_read_only = true;
}

void tape_overwrite(Domain *domain, const void *field) {
    if (!domain->tape)
        return;
    domain_flush(domain);
    move_away(domain, find_field(domain, field));
}

SavedField tape_save_field(Domain *domain, void *field) {
    domain_flush(domain);
    return (SavedField){field, field ? present_version(domain, field) : 0};
}

bool list_uses(const Domain *domain, KernelId kernel, Model *model, KernelArgs *args, Uses *uses) {
    const ListUses list = (domain->grid.dimensions == 2 ? nn_uses_2 : nn_uses_3)[kernel];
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

bool tape_is_recording(const Domain *domain) { return domain->record != NULL; }

const double *tape_audit(Domain *domain, Auditor audit, Index *rows) {
    domain->recorder->audit = audit;
    *rows = domain->recorder->misfits.count;
    return domain->recorder->misfits.items;
}

static void audit_launch(Domain *domain, const Launch *launch) {
    Tape *tape = domain->tape;
    const double misfit = tape->audit(domain, launch, (uint64_t)tape->entries.count);
    double *row = misfit < 0 ? NULL : append(domain, &tape->misfits, 2 * sizeof *row);
    if (row)
        row[0] = launch->kernel, row[1] = misfit;
}

static bool record_launch(Domain *domain, const Launch *launch) {
    const TapeMode mode = domain->tape->mode;
    if (has_trait(launch->kernel, ONLY_MEASURES | OFF_TAPE))
        return true;
    Entry *entry = new_entry(domain);
    if (!entry)
        return false;
    entry->launch = *launch;
    entry->model = present_model(domain);
    Uses uses;
    if (!list_uses(domain, launch->kernel, &domain->model, &entry->launch.args, &uses))
        domain_fail(domain, STATUS_REFUSED, "kernel %d has no transpose", launch->kernel);
    else if (domain->tape->audit)
        audit_launch(domain, launch);
    for (int k = 0; k < uses.fields; k++)
        if (*uses.field[k] && (uses.flags[k] & USE_NEEDED))
            entry->version[k] = present_version(domain, *uses.field[k]);
    for (int k = 0; mode == TAPE_RUNNING && k < uses.fields; k++)
        if (*uses.field[k] && (uses.flags[k] & USE_WRITTEN))
            move_away(domain, find_field(domain, *uses.field[k]));
    return mode == TAPE_RUNNING && domain->status == STATUS_OK;
}

void tape_mode(Domain *domain, TapeMode mode) {
    Tape *tape = domain->tape;
    if (!tape)
        return;
    domain_flush(domain);
    tape->mode = mode;
    domain->record = mode == TAPE_PAUSED ? NULL : record_launch;
    for (Index k = 0; mode == TAPE_PAUSED && k < tape->fields.count; k++)
        if (!ITEMS(TapedField, tape->fields)[k].is_read_only)
            move_away(domain, &ITEMS(TapedField, tape->fields)[k]);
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

void *tape_call(Domain *domain, AdjointFunction adjoint_function, size_t bytes) {
    domain_flush(domain);
    void *table = tape_table(domain, bytes);
    Entry *entry = table ? new_entry(domain) : NULL;
    if (!entry)
        return NULL;
    entry->adjoint_function = adjoint_function;
    return entry->table = table;
}
