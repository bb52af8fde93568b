/* The table of fields, and the flow's own entries in it. */
#include <string.h>

#include "flow.h"

void add_field(Solver *solver, Field field) {
    FieldTable *table = &solver->fields;
    if (table->count == MOST_LISTED_FIELDS) {
        domain_fail(&solver->domain, STATUS_MEMORY, "the table of fields has no room for %s",
                    field.name);
        return;
    }
    Field *entry = &table->entry[table->count++];
    *entry = field;
    entry->components = field.components ? field.components : entry->own;
}

void list_fields(Solver *solver) {
    const Field own[] = {
        {"fraction", PLACE_SCALAR, SOURCE_STEP, "1", "liquid volume fraction",
         .components = &solver->fraction},
        {"pressure", PLACE_SCALAR, SOURCE_STEP, "Pa", "pressure", .components = &solver->pressure},
        {"velocity", PLACE_VECTOR, SOURCE_STEP, "m s-1", "velocity",
         .components = solver->velocity},
        {"velocity_ahead", PLACE_VECTOR, SOURCE_STEP, .components = solver->velocity_ahead},
        {"face_velocity", PLACE_FACES, SOURCE_STEP, .components = solver->face_velocity},
        {"fluid", PLACE_SCALAR, SOURCE_CASE, .components = &solver->fluid},
        {"absorption", PLACE_SCALAR, SOURCE_CASE, .components = &solver->absorption},
        {"quadratic", PLACE_SCALAR, SOURCE_CASE, .components = &solver->quadratic},
        {"body_force", PLACE_VECTOR, SOURCE_CALLER, .components = solver->body_force},
        {"guess", PLACE_SCALAR, SOURCE_CALLER, .components = &solver->guess},
    };
    for (size_t k = 0; k < sizeof own / sizeof *own; k++)
        add_field(solver, own[k]);
    RUN_HOOKS(list_fields, solver);
}

const Field *field_named(const Solver *solver, const char *name) {
    EACH_FIELD(field, solver)
        if (strcmp(name, field->name) == 0)
            return field;
    return NULL;
}

int component_count(const Solver *solver, const Field *field) {
    return field->place == PLACE_SCALAR ? 1 : dimensions(solver);
}

/* The fields share one allocation, which keeps them apart in the cache. The scratch is the pressure
 * solver's. */
void allocate_fields(Solver *solver) {
    int count = POISSON_FIELDS + dimensions(solver);
    EACH_FIELD(field, solver)
        count += field->source == SOURCE_STEP ? component_count(solver, field) : 0;
    solver->scratch = scratch_allocate(&solver->domain, &solver->domain.layout, count);
    EACH_FIELD(field, solver)
        for (int d = 0; field->source == SOURCE_STEP && d < component_count(solver, field); d++)
            field->components[d] = scratch_take(&solver->scratch);
    poisson_create(&solver->poisson, solver->scratch);
}

void fill_case_halos(Solver *solver) {
    EACH_FIELD(field, solver) {
        const bool is_given = field->source == SOURCE_CASE && field->components[0];
        for (int d = 0; is_given && d < component_count(solver, field); d++)
            fill_zero_gradient(solver, field->components[d], solver->domain.grid.halo);
    }
}
