/* Finds the faces through which a thin solid would leak. A face's box is closed only by a solid of
 * about two cells, so thinner ones are judged by what they separate.
 *
 * The solid is given on small cells. A cell of the grid stands for the clear small cells nearest
 * its centre. A face separates unless a path through clear small cells joins those of its two
 * cells, close by. So any way through faces that do not separate is a way round the solid. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "solids.h"

/* In small cells: no cell with an open face is further from a clear one, if the small cells are
 * halves, and if they are whole. */
#define HALVES_REACH 4.5
#define WHOLES_REACH 3.0
/* Of equally near small cells, those with the least solid about them count, within this. */
#define SAME_CROWDING 1e-4
enum { MOST_STEPS = 5, MOST_OFFSETS = 1331, WIDEST = 2 * MOST_STEPS + 8 };

/* From a cell's first small cell. The rank rises with the distance from the cell's centre, and at
 * most 48 offsets have the same. */
typedef struct {
    int step[3], rank;
} Offset;

/* Bit k says that offset `first` + k is one of a cell's nearest clear small cells. */
typedef struct {
    uint64_t chosen;
    int first;
    bool is_clear; /* the whole cell is */
} Nearest;

typedef struct {
    const SmallCells *solid;
    Offset offsets[MOST_OFFSETS];
    int offset_count;
} Search;

static int by_distance(const void *one, const void *other) {
    return ((const Offset *)one)->rank - ((const Offset *)other)->rank;
}

static void list_offsets(Search *search) {
    const SmallCells *solid = search->solid;
    const int width = 2 * MOST_STEPS + 1;
    const double reach = solid->divisions == 2 ? HALVES_REACH : WHOLES_REACH;
    for (int k = 0; k < (solid->dimensions == 2 ? width * width : MOST_OFFSETS); k++) {
        Offset own = {0};
        int squared = 0, longest = 0;
        for (int d = 0, rest = k; d < solid->dimensions; d++, rest /= width) {
            own.step[d] = rest % width - MOST_STEPS;
            const int twice = 2 * own.step[d] + 1 - solid->divisions;
            squared += twice * twice;
            longest = abs(twice) > longest ? abs(twice) : longest;
        }
        own.rank = squared * (width + 1) + longest;
        if (squared <= 4 * reach * reach)
            search->offsets[search->offset_count++] = own;
    }
    qsort(search->offsets, (size_t)search->offset_count, sizeof(Offset), by_distance);
}

/* Beyond the lattice its last values go on. */
static float cover_at(const SmallCells *solid, const Index place[3]) {
    Index i = 0;
    for (int d = 0; d < solid->dimensions; d++) {
        const Index count = solid->cells[d] * solid->divisions;
        i = i * count + (place[d] < 0 ? 0 : place[d] < count ? place[d] : count - 1);
    }
    return solid->cover[i];
}

static bool is_clear(const SmallCells *solid, const Index place[3]) {
    return !(cover_at(solid, place) > LEAST_SOLID);
}

static void place_of(const Search *search, const Index cell[3], int offset, Index place[3]) {
    for (int d = 0; d < 3; d++)
        place[d] = cell[d] * search->solid->divisions + search->offsets[offset].step[d];
}

static double crowding(const SmallCells *solid, const Index place[3]) {
    double sum = 0;
    for (int k = 0; k < (solid->dimensions == 2 ? 9 : 27); k++) {
        const Index other[3] = {place[0] + k % 3 - 1, place[1] + k / 3 % 3 - 1,
                                place[2] + k / 9 - 1};
        sum += sqrtf(cover_at(solid, other));
    }
    return sum;
}

/* Where a sheet cuts the cell, this chooses the side that its centre lies on. */
static uint64_t least_crowded(const Search *search, const Index cell[3], Nearest found) {
    double sums[64], least = INFINITY;
    for (uint64_t left = found.chosen; left; left &= left - 1) {
        Index place[3];
        const int k = __builtin_ctzll(left);
        place_of(search, cell, found.first + k, place);
        least = fmin(least, sums[k] = crowding(search->solid, place));
    }
    for (uint64_t left = found.chosen; left; left &= left - 1)
        if (sums[__builtin_ctzll(left)] > least * (1 + SAME_CROWDING))
            found.chosen &= ~(left & -left);
    return found.chosen;
}

static Nearest nearest_clear(const Search *search, const Index cell[3]) {
    Nearest found = {0};
    int k = 0;
    for (; k < search->offset_count; k++) {
        if (search->offsets[k].rank > search->offsets[found.first].rank) {
            if (found.chosen)
                break;
            found.first = k;
        }
        Index place[3];
        place_of(search, cell, k, place);
        found.chosen |= (uint64_t)is_clear(search->solid, place) << (k - found.first);
    }
    found.is_clear = found.first == 0 && __builtin_popcountll(found.chosen) == k;
    if (!found.is_clear && (found.chosen & (found.chosen - 1)))
        found.chosen = least_crowded(search, cell, found);
    return found;
}

/* Whether clear small cells join all the places, within a detour of the box that they span. */
static bool are_joined(const SmallCells *solid, Index (*places)[3], int count, int detour) {
    Index low[3] = {0};
    int size[3] = {1, 1, 1};
    for (int d = 0; d < solid->dimensions; d++) {
        Index least = places[0][d], most = least;
        for (int k = 1; k < count; k++) {
            least = places[k][d] < least ? places[k][d] : least;
            most = places[k][d] > most ? places[k][d] : most;
        }
        low[d] = least - detour;
        size[d] = (int)(most - least) + 1 + 2 * detour;
    }
    enum { UNSEEN, WANTED, SEEN };
    uint8_t marks[WIDEST * WIDEST * WIDEST];
    int16_t queue[WIDEST * WIDEST * WIDEST];
    const int stride[3] = {1, size[0], size[0] * size[1]};
    memset(marks, UNSEEN, (size_t)stride[2] * (size_t)size[2]);
    int missing = -1, end = 1;
    for (int k = 0; k < count; k++) {
        queue[0] = 0;
        for (int d = 0; d < solid->dimensions; d++)
            queue[0] = (int16_t)(queue[0] + (places[k][d] - low[d]) * stride[d]);
        missing += marks[queue[0]] == UNSEEN;
        marks[queue[0]] = WANTED;
    }
    marks[queue[0]] = SEEN;
    for (int next = 0; next < end && missing > 0; next++) {
        const int i = queue[next], own[3] = {i % size[0], i / size[0] % size[1], i / stride[2]};
        for (int way = 0; way < 2 * solid->dimensions; way++) {
            const int d = way / 2, step = way % 2 * 2 - 1, other = i + step * stride[d];
            if (own[d] + step < 0 || own[d] + step >= size[d] || marks[other] == SEEN)
                continue;
            Index place[3] = {low[0] + own[0], low[1] + own[1], low[2] + own[2]};
            place[d] += step;
            missing -= marks[other] == WANTED;
            marks[other] = SEEN;
            if (is_clear(solid, place))
                queue[end++] = (int16_t)other;
        }
    }
    return missing <= 0;
}

/* The marks of a cell's low face along d. */
static int judge_face(const Search *search, const Index cell[3], int d, const Nearest pair[2]) {
    if (pair[0].is_clear && pair[1].is_clear)
        return 0;
    if (!pair[0].chosen || !pair[1].chosen)
        return SEPARATES_CLOSELY | SEPARATES;
    Index places[2 * 64][3];
    int count = 0;
    for (int side = 0; side < 2; side++) {
        Index own[3] = THREE(cell);
        own[d] += side - 1;
        for (uint64_t left = pair[side].chosen; left; left &= left - 1)
            place_of(search, own, pair[side].first + __builtin_ctzll(left), places[count++]);
    }
    if (are_joined(search->solid, places, count, 0))
        return 0;
    const bool has_detour = are_joined(search->solid, places, count, search->solid->divisions);
    return SEPARATES_CLOSELY | (has_detour ? 0 : SEPARATES | SEPARATES_FLUID);
}

bool find_separating_faces(const SmallCells *solid, const bool *is_wanted, uint8_t *marks) {
    const Index *cells = solid->cells, layer = cells[1] * cells[2], all = cells[0] * layer;
    const Index stride[3] = {layer, cells[2], 1};
    Search *search = calloc(1, sizeof *search);
    /* Those of this layer of cells and of the one before. */
    Nearest *known = calloc((size_t)(2 * layer), sizeof *known);
    if (search && known) {
        search->solid = solid;
        list_offsets(search);
    }
    for (Index i = 0; search && known && i < all; i++) {
        if (!is_wanted[i])
            continue;
        const Index cell[3] = {i / layer, i / cells[2] % cells[1], i % cells[2]};
        const Nearest own = known[i % (2 * layer)] = nearest_clear(search, cell);
        for (int d = 0; d < solid->dimensions; d++)
            if (cell[d] > 0 && is_wanted[i - stride[d]])
                marks[d * all + i] = (uint8_t)judge_face(
                    search, cell, d, (Nearest[]){known[(i - stride[d]) % (2 * layer)], own});
    }
    const bool has_memory = search && known;
    free(search);
    free(known);
    return has_memory;
}
