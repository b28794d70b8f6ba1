/*
 * The method is rejection-inversion, which needs no table. It draws x with density x^-skew and
 * rounds it to a rank. The curve is convex, so each rank's strip has at least the rank's weight in
 * area, and a draw that falls in the surplus is made again.
 */
#include "workloads/programs/qflex-load/keys.h"

#include <math.h>

/* Under the curve, from 1 to x. */
static double area_to(double x, double skew)
{
    return skew == 1 ? log(x) : expm1((1 - skew) * log(x)) / (1 - skew);
}

static double end_of_area(double area, double skew)
{
    return exp(skew == 1 ? area : log1p((1 - skew) * area) / (1 - skew));
}

static double end_of_surplus(double rank, double skew)
{
    return area_to(rank + 0.5, skew) - pow(rank, -skew);
}

static uint64_t common_divisor(uint64_t a, uint64_t b)
{
    while (b > 0) {
        uint64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

void qf_key_space_init(struct qf_key_space *keys, uint64_t count, double skew)
{
    /* Steps of the golden ratio keep popular keys apart, and so their values in the server. */
    uint64_t stride = (uint64_t)((double)count * 0.6180339887498949);
    while (common_divisor(stride, count) != 1) {
        stride++;
    }
    *keys = (struct qf_key_space){
        .count = count,
        .stride = stride,
        .skew = skew,
        .least_area = end_of_surplus(1, skew),
        .most_area = area_to((double)count + 0.5, skew),
        .sure_distance = 2 - end_of_area(end_of_surplus(2, skew), skew), /* no surplus is wider */
    };
}

uint32_t qf_key_space_draw(const struct qf_key_space *keys, struct qf_random *random)
{
    if (keys->skew == 0) {
        return (uint32_t)(qf_random_next(random) % keys->count);
    }
    for (;;) {
        double area =
            keys->least_area + qf_random_share(random) * (keys->most_area - keys->least_area);
        double x = end_of_area(area, keys->skew);
        double rank = fmin(fmax(round(x), 1), (double)keys->count);
        if (rank - x <= keys->sure_distance || area >= end_of_surplus(rank, keys->skew)) {
            return (uint32_t)(((uint64_t)rank - 1) * keys->stride % keys->count);
        }
    }
}
