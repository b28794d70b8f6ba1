/*
 * Synthetic traffic, against BookSim2 (commit 28f43299) with these settings and its defaults:
 *
 *     topology = mesh; n = 2; routing_function = dor; injection_rate_uses_flits = 1;
 *     stopping_thres = 0; and from each row k, num_vcs, vc_buf_size, traffic and packet_size.
 *
 * Its default router takes 4 cycles. One of 2 is routing_delay = 0; speculative = 1. Its meshes
 * have no setting for a link's latency, so for 8 cycles that constant was changed in kncube.cpp.
 *
 * In both, every tile makes messages at random, some of them to itself, and queues them without
 * limit. Latency is the mean, from making to the tail's arrival, of those of cycles 3,000 to
 * 10,000. Saturation is the load at which it is 3 times that at zero load, by bisection. BookSim2's
 * zero load is 1% of saturation, in a run at least 12 times as long.
 */
#include <glib.h>
#include <stdio.h>

#include "tests/support/suite.h"
#include "timing/network/mesh.h"

/* BookSim2's latency has 2 cycles into the first router and 1 out of the last. Ours has neither. */
enum { END_CYCLES = 3 };
enum { WARMING_CYCLES = 3000, RUN_CYCLES = 10000, BISECTIONS = 8 };

enum pattern { UNIFORM, TRANSPOSE, COMPLEMENT, HOTSPOT };
static const char *const pattern_names[] = {"uniform", "transpose", "bitcomp", "hotspot(0)"};

struct loaded {
    double load, cycles; /* a load is in flits for each tile in a cycle */
};

static const struct row {
    unsigned side, router_cycles, link_cycles, channels, buffer_flits;
    enum pattern pattern;
    unsigned flits;
    double zero_load_cycles, saturation;
    struct loaded middling, heavy; /* at 50% and 80% of saturation */
} rows[] = {
    {4, 4, 1, 4, 8, UNIFORM, 1, 19.54, 0.744, {0.372, 20.67}, {0.595, 24.25}},
    {4, 4, 1, 4, 8, UNIFORM, 5, 23.54, 0.694, {0.347, 28.38}, {0.555, 36.92}},
    {4, 4, 1, 4, 8, TRANSPOSE, 1, 19.55, 0.337, {0.169, 20.08}, {0.27, 21.19}},
    {4, 4, 1, 4, 8, TRANSPOSE, 5, 23.51, 0.337, {0.169, 25.28}, {0.27, 28.61}},
    {4, 4, 1, 4, 8, COMPLEMENT, 1, 27.02, 0.445, {0.222, 28.07}, {0.356, 30.20}},
    {4, 4, 1, 4, 8, COMPLEMENT, 5, 31.07, 0.452, {0.226, 34.53}, {0.361, 43.40}},
    {4, 4, 1, 4, 8, HOTSPOT, 5, 25.72, 0.058, {0.029, 29.49}, {0.047, 36.30}},
    {8, 4, 1, 4, 8, UNIFORM, 1, 33.18, 0.413, {0.206, 35.19}, {0.33, 39.53}},
    {8, 4, 1, 4, 8, UNIFORM, 5, 37.10, 0.406, {0.203, 42.45}, {0.325, 53.09}},
    {8, 4, 1, 4, 8, TRANSPOSE, 5, 37.20, 0.148, {0.074, 38.53}, {0.118, 43.10}},
    {8, 4, 1, 4, 8, COMPLEMENT, 1, 46.98, 0.243, {0.122, 49.09}, {0.195, 53.87}},
    {4, 4, 1, 1, 8, UNIFORM, 1, 19.57, 0.266, {0.133, 21.58}, {0.213, 26.04}},
    {4, 4, 1, 2, 2, UNIFORM, 5, 29.66, 0.281, {0.141, 35.03}, {0.225, 44.78}},
    {4, 4, 1, 2, 4, UNIFORM, 1, 19.52, 0.529, {0.265, 20.63}, {0.423, 22.85}},
    {4, 4, 1, 1, 4, UNIFORM, 5, 24.70, 0.251, {0.126, 28.84}, {0.201, 37.80}},
    {2, 2, 1, 2, 8, UNIFORM, 3, 9.97, 0.806, {0.403, 12.22}, {0.645, 16.33}},
    {4, 2, 1, 2, 8, UNIFORM, 1, 12.51, 0.694, {0.347, 13.25}, {0.555, 15.21}},
    {4, 2, 1, 2, 8, UNIFORM, 3, 14.56, 0.669, {0.334, 17.32}, {0.535, 21.68}},
    {8, 2, 1, 2, 8, UNIFORM, 3, 22.82, 0.393, {0.197, 26.10}, {0.315, 32.06}},
    {4, 2, 8, 2, 8, UNIFORM, 2, 31.05, 0.619, {0.309, 32.58}, {0.495, 35.85}},
};

static struct qf_mesh *new_mesh(const struct row *row)
{
    struct qf_target target = {.mesh = {row->side, row->side},
                               .network = {.router_latency = row->router_cycles,
                                           .link_latency = row->link_cycles,
                                           .virtual_channels = row->channels,
                                           .buffer_flits = row->buffer_flits}};
    return qf_mesh_new(&target);
}

static unsigned destination(const struct row *row, unsigned from, unsigned any)
{
    const unsigned by_pattern[] = {[UNIFORM] = any,
                                   [TRANSPOSE] = from % row->side * row->side + from / row->side,
                                   [COMPLEMENT] = row->side * row->side - 1 - from,
                                   [HOTSPOT] = 0};
    return by_pattern[row->pattern];
}

/* The mean over every sender and destination, one message at a time. */
static double zero_load_cycles(const struct row *row)
{
    struct qf_mesh *mesh = new_mesh(row);
    unsigned tiles = row->side * row->side;
    uint64_t sum = 0;
    for (unsigned pair = 0; pair < tiles * tiles; pair++) {
        unsigned from = pair / tiles, to = destination(row, from, pair % tiles);
        uint64_t now = UINT64_C(200) * pair;
        sum += qf_mesh_send(mesh, from, to, row->flits, now) - now;
    }
    qf_mesh_free(mesh);
    return (double)sum / (tiles * tiles) + END_CYCLES;
}

static double loaded_cycles(const struct row *row, double load)
{
    struct qf_mesh *mesh = new_mesh(row);
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    unsigned tiles = row->side * row->side;
    uint32_t chance = (uint32_t)(load / row->flits * UINT32_MAX);
    double sum = 0, count = 0;
    for (uint64_t now = 0; now < RUN_CYCLES; now++) {
        /* The first to send in a cycle has the first pick, so that must not be one tile always. */
        unsigned first = g_rand_int(random) % tiles;
        for (unsigned i = 0; i < tiles; i++) {
            if (g_rand_int(random) < chance) {
                unsigned from = (first + i) % tiles;
                unsigned to = destination(row, from, g_rand_int(random) % tiles);
                uint64_t cycles = qf_mesh_send(mesh, from, to, row->flits, now) - now;
                sum += now >= WARMING_CYCLES ? (double)cycles : 0;
                count += now >= WARMING_CYCLES;
            }
        }
    }
    qf_mesh_free(mesh);
    return sum / count + END_CYCLES;
}

/* It looks within 20% of BookSim2's, so a figure beyond that comes out as 20% off, and fails. */
static double saturation(const struct row *row)
{
    double limit_cycles = 3 * zero_load_cycles(row);
    double low = 0.8 * row->saturation, high = 1.2 * row->saturation;
    for (unsigned i = 0; i < BISECTIONS; i++) {
        double load = (low + high) / 2;
        *(loaded_cycles(row, load) < limit_cycles ? &low : &high) = load;
    }
    return (low + high) / 2;
}

static void compare(const struct row *row, const char *what, double ours, double peer, double share)
{
    if (test_is_long()) {
        printf("%ux%u, router %u, link %u, %u channels of %u, %-10s of %u: %-12s %6.3f, BookSim2 "
               "%6.3f (%+.1f%%)\n",
               row->side, row->side, row->router_cycles, row->link_cycles, row->channels,
               row->buffer_flits, pattern_names[row->pattern], row->flits, what, ours, peer,
               100 * (ours / peer - 1));
        fflush(stdout);
    }
    ck_assert_double_eq_tol(ours, peer, share * peer);
}

START_TEST(zero_load_latency_is_within_5_percent_of_booksims)
{
    const struct row *row = &rows[_i];
    compare(row, "zero load", zero_load_cycles(row), row->zero_load_cycles, 0.05);
}
END_TEST

START_TEST(latency_at_a_middling_load_is_within_5_percent_of_booksims)
{
    const struct row *row = &rows[_i];
    compare(row, "50% load", loaded_cycles(row, row->middling.load), row->middling.cycles, 0.05);
}
END_TEST

START_TEST(latency_at_a_heavy_load_is_within_20_percent_of_booksims)
{
    const struct row *row = &rows[_i];
    compare(row, "80% load", loaded_cycles(row, row->heavy.load), row->heavy.cycles, 0.20);
}
END_TEST

START_TEST(saturation_is_within_15_percent_of_booksims)
{
    const struct row *row = &rows[_i];
    compare(row, "saturation", saturation(row), row->saturation, 0.15);
}
END_TEST

void test_register(TCase *tests)
{
    /* The first rows have BookSim2's default router on 4x4 tiles, which is quick to saturate. */
    int all = G_N_ELEMENTS(rows), some = test_is_long() ? all : 4;
    tcase_add_loop_test(tests, zero_load_latency_is_within_5_percent_of_booksims, 0, all);
    tcase_add_loop_test(tests, latency_at_a_middling_load_is_within_5_percent_of_booksims, 0, all);
    tcase_add_loop_test(tests, latency_at_a_heavy_load_is_within_20_percent_of_booksims, 0, some);
    tcase_add_loop_test(tests, saturation_is_within_15_percent_of_booksims, 0, some);
}
