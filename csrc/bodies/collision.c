/* Finds where a free body is about to touch a wall or another body: the points of each one's
 * surface are tried against the other's distance. */
#include <math.h>

#include "internal.h"

/* In cells. Bodies rest this far apart, since a thinner film would seal and have any pressure. */
#define RESTING_GAP 0.5
/* A point that is this little beyond that gap is kept in view, since the kick's forces may close
 * it. A body would otherwise fall and be caught in turn. */
#define RESTING_BAND 0.1
/* A body that is pressed this far into something else has no room to go. */
#define CRUSHING_DEPTH 1.0
/* A point that is further off is not looked at: no step closes that gap. */
#define CONTACT_REACH 2.5
/* A point makes no contact if the other surface bends this many times as much as its own, and this
 * much more, in one over a cell. */
#define SHARPER 2
#define LEAST_BEND 0.03
/* Two surfaces face each other from this cosine. One that bends less than this is flat. */
#define FACING 0.95
#define FLAT 1e-4
/* Normals within this cosine of each other are those of one patch. */
#define SAME_PATCH 0.995
enum { MOST_PATCHES = 8 };

typedef struct {
    Solver *solver;
    double share, most_cells, time;
} Search;

/* Finds how the bodies' velocities open the gap, and how much faster they must. */
static void constrain(const Search *search, Contact *contact) {
    const Bodies *bodies = search->solver->bodies;
    double opening = 0;
    for (int k = 0; k < 2 && contact->body[k] >= 0; k++) {
        double *along = contact->along + (Index)DOFS * k;
        for (int d = 0; d < 3; d++)
            along[d] = k ? -contact->normal[d] : contact->normal[d];
        cross(contact->arm[k], along, along + 3);
        for (int j = 0; j < DOFS; j++)
            opening += along[j] * bodies->list[contact->body[k]].state.ahead[j];
    }
    const double gap = contact->distance - RESTING_GAP, speed = contact->cell / bodies->next_dt;
    const double parting =
        fmin(-search->share * gap, search->most_cells) * contact->cell / search->time;
    contact->shortfall = (gap > 0 ? -gap * speed : parting) - opening;
    contact->pushes = gap * speed + opening < 0;
}

static void consider(const Search *search, const Body *one, const Body *other, Contact near) {
    Bodies *bodies = search->solver->bodies;
    near.body[0] = (int)(one - bodies->list);
    near.body[1] = other ? (int)(other - bodies->list) : -1;
    if (near.distance < -CRUSHING_DEPTH)
        bodies->squeezed = 1 + near.body[one->kind != BODY_FREE];
    constrain(search, &near);
    if ((near.pushes || near.distance < RESTING_GAP + RESTING_BAND) &&
        bodies->contact_count < bodies->most_contacts)
        bodies->contacts[bodies->contact_count++] = near;
}

/* A lattice tilts a plane's normal to and fro by a degree, which would wedge a block that slides on
 * it. So the contacts of two bodies, from `first`, are sorted into patches, each with one normal.
 */
static void align_normals(const Search *search, Index first, int body) {
    const Bodies *bodies = search->solver->bodies;
    Contact *const begin = bodies->contacts + first, *const end =
                                                         bodies->contacts + bodies->contact_count;
    Vector sums[MOST_PATCHES + 1] = {{0}};
    int count = 0;
    for (Contact *contact = begin; contact < end; contact++) {
        const double sign = contact->body[0] == body ? 1 : -1;
        int k = 0;
        while (k < count && sign * inner(contact->normal, sums[k]) < SAME_PATCH * length(sums[k]))
            k++;
        count += k == count && count < MOST_PATCHES;
        contact->patch = k;
        for (int d = 0; d < 3; d++)
            sums[k][d] += sign * contact->normal[d];
    }
    for (Contact *contact = begin; contact < end; contact++) {
        if (contact->patch == MOST_PATCHES)
            continue;
        const double *sum = sums[contact->patch];
        for (int d = 0; d < 3; d++)
            contact->normal[d] = (contact->body[0] == body ? sum[d] : -sum[d]) / length(sum);
        constrain(search, contact);
    }
}

static double distance_at(const Samples *samples, int axes, const Vector point) {
    Index first = 0, stride[3];
    double share[3], sum = 0;
    for (Index e = 0, step = 1; e < axes; step *= samples->count[e++]) {
        const double last = (double)samples->count[e] - 1;
        const double place =
            fmin(fmax((point[e] - samples->origin[e]) / samples->spacing[e], 0), last);
        const double node = floor(fmin(place, last - 1));
        share[e] = place - node;
        stride[e] = step;
        first += (Index)node * step;
    }
    for (int corner = 0; corner < 1 << axes; corner++) {
        double weight = 1;
        Index i = first;
        for (int e = 0; e < axes; e++) {
            weight *= corner >> e & 1 ? share[e] : 1 - share[e];
            i += (corner >> e & 1) * stride[e];
        }
        sum += weight * samples->on_host[i];
    }
    return sum;
}

/* What has gone through a hole is beyond the wall, wherever it moves then. */
static bool is_in_hole(const Solver *solver, const Body *body, const Samples *holes, Contact near) {
    if (!holes->on_host)
        return false;
    Vector point;
    for (int d = 0; d < 3; d++)
        point[d] = body->state.pose.position[d] + near.arm[0][d];
    return near.distance < -RESTING_GAP || distance_at(holes, dimensions(solver), point) > 0.5;
}

static void against_wall(const Search *search, const Body *body, int d, int side) {
    const Subdomain *grid = &search->solver->domain.grid;
    const double h = spacing_along(grid, d), sign = side ? -1 : 1;
    const double wall = side ? (double)grid->whole[d] * h : 0;
    if (sign * (body->box_middle[d] - wall) - body->box_half[d] > CONTACT_REACH * h)
        return;
    for (Index k = 0; k < body->hull_points; k++) {
        Contact near = {.cell = h};
        near.normal[d] = sign;
        in_tank(body, body->hull[k], near.arm[0]);
        near.distance = sign * (body->state.pose.position[d] + near.arm[0][d] - wall) / h;
        if (near.distance < CONTACT_REACH &&
            !is_in_hole(search->solver, body, &body->holes[d][side], near))
            consider(search, body, NULL, near);
    }
}

static const Samples *contact_table(const Body *body) {
    return body->contact.on_host ? &body->contact : &body->distance;
}

/* The shortest way, if the axis is periodic. */
static double wrapped(const Solver *solver, int d, double way) {
    const Subdomain *grid = &solver->domain.grid;
    return d < dimensions(solver) && is_periodic(&solver->domain, d)
               ? remainder(way, length_along(grid, d))
               : way;
}

/* The second difference of the distance along a unit vector, in one over a cell. *slope gets the
 * first, in cells over a metre. */
static double bend_along(const Solver *solver, const Body *body, const Vector point, double here,
                         const Vector way, double *slope) {
    double ends[2], step = 0;
    for (int e = 0; e < dimensions(solver); e++)
        step += way[e] * way[e] * body->distance.spacing[e];
    for (int side = 0; side < 2; side++) {
        Vector end;
        for (int e = 0; e < 3; e++)
            end[e] = point[e] + (2 * side - 1) * step * way[e];
        ends[side] = distance_at(contact_table(body), dimensions(solver), end);
    }
    *slope = (ends[1] - ends[0]) / (2 * step);
    return (ends[0] + ends[1] - 2 * here) * pow(solver->domain.min_spacing / step, 2);
}

/* A body's surface as a point sees it, along the body's own axes. */
typedef struct {
    Vector normal;
    double cell, bend; /* the size of a cell along the normal, and the curvature */
} View;

static View view_from(const Solver *solver, const Body *body, const Vector point) {
    View view = {0};
    const double here = distance_at(contact_table(body), dimensions(solver), point);
    for (int e = 0; e < dimensions(solver); e++)
        view.bend += bend_along(solver, body, point, here, (Vector){e == 0, e == 1, e == 2},
                                view.normal + e);
    view.cell = 1 / length(view.normal);
    for (int e = 0; e < 3; e++)
        view.normal[e] *= view.cell;
    double slope;
    if (isfinite(view.cell))
        view.bend -= bend_along(solver, body, point, here, view.normal, &slope);
    return view;
}

/* A corner's blur would tilt the normal, and brake a block on a table. So the flatter surface sets
 * it, and a point makes no contact with a much sharper one, whose own points make that. */
static bool find_normal(const Solver *solver, const Body *one, const Vector own_point,
                        const Body *other, const Vector point, Contact *near) {
    const View view = view_from(solver, other, point), own = view_from(solver, one, own_point);
    if (!isfinite(view.cell) || view.bend > LEAST_BEND + SHARPER * fmax(own.bend, 0))
        return false;
    Vector outward;
    near->cell = view.cell;
    in_tank(other, view.normal, near->normal);
    in_tank(one, own.normal, outward);
    if (!(inner(outward, near->normal) < -FACING))
        return true;
    const double weights[2] = {own.bend * own.bend + FLAT * FLAT,
                               view.bend * view.bend + FLAT * FLAT};
    for (int d = 0; d < 3; d++)
        near->normal[d] = weights[0] * near->normal[d] - weights[1] * outward[d];
    const double size = length(near->normal);
    for (int d = 0; d < 3; d++)
        near->normal[d] /= size;
    return true;
}

static double reach_of(const Solver *solver) {
    const Subdomain *grid = &solver->domain.grid;
    return CONTACT_REACH * fmax(fmax(spacing_along(grid, 0), spacing_along(grid, 1)),
                                dimensions(solver) == 3 ? spacing_along(grid, 2) : 0);
}

static void against_body(const Search *search, const Body *one, const Body *other) {
    const Solver *solver = search->solver;
    const double *from = one->state.pose.position, *to = other->state.pose.position;
    const double reach = reach_of(solver);
    const double *middle = other->box_middle, *half = other->box_half;
    for (Index k = 0; k < one->hull_points; k++) {
        Contact near = {0};
        Vector point;
        bool is_near = true;
        in_tank(one, one->hull[k], near.arm[0]);
        for (int d = 0; d < 3; d++) {
            const double way = wrapped(solver, d, from[d] + near.arm[0][d] - middle[d]);
            is_near &= fabs(way) <= half[d] + reach;
            near.arm[1][d] = way + middle[d] - to[d];
        }
        if (!is_near)
            continue;
        for (int e = 0; e < 3; e++)
            point[e] = inner(other->axes[e], near.arm[1]);
        near.distance = distance_at(contact_table(other), dimensions(solver), point);
        if (!(near.distance < CONTACT_REACH))
            continue;
        if (!find_normal(solver, one, one->hull[k], other, point, &near))
            continue;
        consider(search, one, other, near);
    }
}

static bool may_meet(const Solver *solver, const Body *one, const Body *other, double reach) {
    for (int d = 0; d < 3; d++)
        if (fabs(wrapped(solver, d, one->box_middle[d] - other->box_middle[d])) >
            one->box_half[d] + other->box_half[d] + reach)
            return false;
    return other->distance.on_host != NULL;
}

void find_contacts(Solver *solver, double share, double most_cells, double time) {
    Bodies *bodies = solver->bodies;
    const Search search = {solver, share, most_cells, time};
    const double reach = reach_of(solver);
    bodies->contact_count = bodies->squeezed = 0;
    EACH_BODY_FROM(body, bodies, bodies->first_free) {
        for (int k = 0; k < 2 * dimensions(solver); k++)
            if (body->has_wall[k / 2][k % 2])
                against_wall(&search, body, k / 2, k % 2);
        for (const Body *other = bodies->list; other < body; other++) {
            if (!may_meet(solver, body, other, reach))
                continue;
            const Index first = bodies->contact_count;
            against_body(&search, body, other);
            against_body(&search, other, body);
            align_normals(&search, first, (int)(body - bodies->list));
        }
    }
}
