/* The value of a signal at a time: from a function, a spline or a sine. */
#include <math.h>

#include "driving.h"

double fade_in(double time, double ramp) {
    const double x = ramp > 0 ? fmin(fmax(time / ramp, 0), 1) : 1;
    return x * x * x * (10 + x * (6 * x - 15));
}

static void spline_value(const Signal *signal, double time, Vector value) {
    Index low = 0;
    for (Index high = signal->knots; high - low > 1;) {
        const Index middle = (low + high) / 2;
        *(signal->times[middle] <= time ? &low : &high) = middle;
    }
    const double since = low < signal->knots - 1 ? fmax(time - signal->times[low], 0) : 0;
    for (int power = 0; power < 4; power++)
        for (int d = 0; d < 3; d++)
            value[d] = value[d] * since + signal->cubics[3 * (4 * low + power) + d];
}

void signal_value(Domain *domain, const Signal *signal, double time, Vector value) {
    value[0] = value[1] = value[2] = 0;
    if (signal->function) {
        if (domain->status == STATUS_OK && !signal->function(signal->context, time, value))
            domain_fail(domain, STATUS_REFUSED, "a function of time failed");
    } else if (signal->knots > 0) {
        spline_value(signal, time, value);
    } else {
        const double angle = 2 * M_PI * time / signal->period + signal->phase;
        const double factor = signal->period > 0 ? fade_in(time, signal->ramp) * sin(angle) : 1;
        for (int d = 0; d < 3; d++)
            value[d] = factor * signal->amplitude[d];
    }
}
