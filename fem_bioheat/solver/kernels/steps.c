/* What a node goes through in a step: its peak, and integrals of rates that change by orders of magnitude. */

UNROLLED double within(double x, double low, double high) { return x < low ? low : x > high ? high : x; }

/* exp(x) is `power` times (1 + the result), to rounding. Unlike the library's, this loop takes vectors. */
UNROLLED double split_exp(double x, double *power) {
    /* Adding 1.5 * 2^52 rounds to a whole number, and leaves that in the lowest bits. */
    union { double real; uint64_t bits; } whole = {x * M_LOG2E + 0x1.8p52};
    double twos = whole.real - 0x1.8p52;
    double rest = x - twos * 0x1.62e42feep-1 - twos * 0x1.a39ef35793c76p-33;
    whole.bits = (whole.bits + 1023) << 52;
    *power = whole.real;
    /* Taylor's series in groups that need not wait for each other. */
    double square = rest * rest, fourth = square * square;
    double low = 1 + rest * (1. / 2) + square * (1. / 6 + rest * (1. / 24));
    double middle = 1. / 120 + rest * (1. / 720) + square * (1. / 5040 + rest * (1. / 40320));
    double high = 1. / 362880 + rest * (1. / 3628800) + square * (1. / 39916800 + rest * (1. / 479001600));
    return rest * (low + fourth * (middle + fourth * high));
}

/* `sag` is half the logarithm's second derivative in time, times the square of the duration. */
UNROLLED double mean_rate(double first, double last, double sag) {
    double change = fabs(last - first) + 1e-12, peak, fall;
    /* The mean of s (1 - s) under the weight exp(-change s) is within 5 % of 1 / sqrt(36 + change^2). */
    double highest = (first > last ? first : last) - (sag == 0 ? 0 : within(sag / sqrt(36 + change * change), -1, 1));
    double rate = 1 + split_exp(within(highest, -600, 500), &peak);
    double rest = split_exp(-within(change, 0, 50), &fall);
    return rate * peak * (1 - fall - fall * rest) / change;
}

WIDE void expose(int64_t count, const double *first, const double *middle, const double *last, double share,
                 const double *durations, double *restrict found) {
    if (!middle) {
        for (int64_t n = 0; n < count; n++) found[n] = durations[n] * mean_rate(first[n], last[n], 0);
        return;
    }
    double rest = 1 - share, per_share = 1 / share, per_rest = 1 / rest;
    for (int64_t n = 0; n < count; n++) {
        double bend = (last[n] - middle[n]) * per_rest - (middle[n] - first[n]) * per_share;
        found[n] = durations[n] * (share * mean_rate(first[n], middle[n], bend * share * share) +
                                   rest * mean_rate(middle[n], last[n], bend * rest * rest));
    }
}

WIDE void find_peaks(int64_t count, const double *first, const double *middle, const double *last, double share,
                     double *restrict found) {
    double per_share = 1 / share, per_rest = 1 / (1 - share);
    for (int64_t n = 0; n < count; n++) {
        double rise = last[n] - first[n], bend = (rise - (middle[n] - first[n]) * per_share) * per_rest;
        double slope = rise - bend, top = first[n] - slope * slope / (4 * bend);
        found[n] = (slope > 0) & (slope < -2 * bend) ? top : first[n] > last[n] ? first[n] : last[n];
    }
}
