/* A transpose adds to the cells around its own. So its rows are cut into strips, of which the even
 * ones go first and then the odd. The strips do not depend on the threads, and nor do the bits. */
#include "schedule.h"

enum { MOST_STRIPS = 128, FEWEST_IN_A_STRIP = 4096 };

typedef struct {
    ReverseLoop loop;
    const Transpose *job;
    int axis, count, tasks;
    Index thickness;
    ScalarAdjoints *adjoints; /* of each strip */
} Strips;

static void run_strips(void *context, int round, int task) {
    const Strips *strips = context;
    for (int k = 2 * task + round; k < strips->count; k += 2 * strips->tasks) {
        Box rows = strips->job->launch.box;
        const int axis = strips->axis;
        rows.low[axis] += k * strips->thickness;
        rows.high[axis] = smaller(rows.high[axis], rows.low[axis] + strips->thickness);
        strips->adjoints[k] = (ScalarAdjoints){0};
        strips->loop(strips->job, &rows, &strips->adjoints[k]);
    }
}

void run_in_strips(ReverseLoop loop, const Transpose *job, int dimensions, Pool *pool, int threads,
                   ScalarAdjoints *adjoints) {
    const Box *box = &job->launch.box;
    const int axis = dimensions - 1;
    const Index layers = larger(extent(box, axis), 0);
    const Index layer = larger(extent(box, 0) * (axis == 2 ? extent(box, 1) : 1), 1);
    ScalarAdjoints each[MOST_STRIPS];
    Strips strips = {.loop = loop, .job = job, .axis = axis, .adjoints = each};
    strips.thickness =
        larger(larger(2 * (Index)job->reach, FEWEST_IN_A_STRIP / layer), layers / MOST_STRIPS + 1);
    strips.count = (int)((layers + strips.thickness - 1) / strips.thickness);
    const bool is_serial = has_trait(job->launch.kernel, SERIAL_TRANSPOSE);
    strips.tasks = (int)larger(is_serial ? 1 : smaller(threads, strips.count / 2), 1);
    if (strips.tasks > 1)
        pool_run(pool, run_strips, &strips, strips.tasks, 2);
    for (int round = 0; strips.tasks == 1 && round < 2; round++)
        run_strips(&strips, round, 0);
    *adjoints = (ScalarAdjoints){0};
    for (int k = 0; k < strips.count; k++) {
        for (int use = 0; use < job->numbers; use++)
            adjoints->number[use] += each[k].number[use];
        for (int which = 0; which < 2; which++)
            adjoints->peak[which] = higher_peak(adjoints->peak[which], each[k].peak[which]);
    }
}
