#include <math.h>

#include "tests/workloads/batch-rig.h"

enum { AMOUNTS = 4 }; /* mass, two of momentum, and energy */

static const json_t *vertices_of(const json_t *state)
{
    return json_object_get(state, "vertices");
}

/* Shu's isentropic vortex, of strength 5 in a gas with gamma 1.4, carried by the stream. */
static double exact(const json_t *vertex, double time, size_t amount)
{
    double x = number_of(vertex, "x") - 5 - time, y = number_of(vertex, "y") - 5 - time / 2;
    double bump = exp(1 - x * x - y * y);
    double density = pow(1 - 0.4 * 25 / (8 * 1.4 * M_PI * M_PI) * bump, 2.5);
    double u = 1 - 5 / (2 * M_PI) * sqrt(bump) * y, v = 0.5 + 5 / (2 * M_PI) * sqrt(bump) * x;
    const double amounts[AMOUNTS] = {density, density * u, density * v,
                                     pow(density, 1.4) / 0.4 + density * (u * u + v * v) / 2};
    return amounts[amount];
}

/* In the 1-norm, over the change in the exact solution: a solver that did nothing would score 1. */
static double error_of(const json_t *state, size_t amount)
{
    double time = number_of(state, "time"), error = 0, change = 0;
    for (size_t i = 0; i < json_array_size(vertices_of(state)); i++) {
        const json_t *vertex = json_array_get(vertices_of(state), i);
        double truth = exact(vertex, time, amount), area = number_of(vertex, "area");
        error += area * fabs(element_of(vertex, "amounts", amount) - truth);
        change += area * fabs(exact(vertex, 0, amount) - truth);
    }
    return error / change;
}

START_TEST(the_error_against_the_exact_vortex_halves_with_the_spacing)
{
    json_t *coarse = batch_state("mesh --side 100 --iterations 50 --threads 2");
    json_t *fine = batch_state("mesh --side 200 --iterations 100 --threads 2");
    for (size_t amount = 0; amount < AMOUNTS; amount++) {
        ck_assert_double_lt(error_of(fine, amount), 0.25);
        ck_assert_double_eq_tol(error_of(coarse, amount) / error_of(fine, amount), 2, 0.25);
    }
}
END_TEST

/* The vortex fades into the stream, which must then stay as it is for ever. */
START_TEST(a_long_run_conserves_every_amount_and_ends_uniform)
{
    json_t *state = batch_state("mesh --side 13 --iterations 5000 --threads 3");
    for (size_t amount = 0; amount < AMOUNTS; amount++) {
        double at_start = 0;
        size_t i;
        const json_t *vertex;
        json_array_foreach(vertices_of(state), i, vertex)
        {
            at_start += number_of(vertex, "area") * exact(vertex, 0, amount);
        }
        json_array_foreach(vertices_of(state), i, vertex)
        {
            ck_assert_double_eq_tol(element_of(vertex, "amounts", amount), at_start / 100, 1e-11);
        }
    }
}
END_TEST

/* A vertex has each of four diagonals with a chance of a half, so degrees are 4 + binomial. */
START_TEST(the_mesh_is_irregular_and_tiles_the_square)
{
    json_t *state = batch_state("mesh --side 100 --iterations 1");
    double area = 0, least_area = INFINITY, with_degree[16] = {0};
    size_t i;
    const json_t *vertex;
    json_array_foreach(vertices_of(state), i, vertex)
    {
        area += number_of(vertex, "area");
        least_area = fmin(least_area, number_of(vertex, "area"));
        with_degree[(size_t)number_of(vertex, "degree") % 16] += 1e-4;
    }
    ck_assert_double_eq_tol(area, 100, 1e-9);
    ck_assert_double_gt(least_area, 0);
    const double sixteenths[16] = {[4] = 1, 4, 6, 4, 1};
    for (size_t degree = 0; degree < 16; degree++) {
        ck_assert_double_eq_tol(with_degree[degree], sixteenths[degree] / 16, 0.02);
    }
}
END_TEST

/* Four quarters meet along 4 lines of 64 cells, each with a side and a diagonal across the line.
 * The 4 cells where two lines cross would count their diagonal twice. */
START_TEST(four_threads_get_the_quarters_of_the_square)
{
    json_t *state = batch_state("mesh --side 64 --iterations 1 --threads 4");
    ck_assert_double_eq(number_of(state, "cut_edges"), 4 * 64 * 2 - 4);
}
END_TEST

static const int thread_counts[] = {2, 5, 16, 256};

START_TEST(the_flow_does_not_depend_on_the_threads)
{
    json_t *one = batch_state("mesh --side 15 --iterations 20 --threads 1");
    json_t *many = batch_state("mesh --side 15 --iterations 20 --threads %d", thread_counts[_i]);
    for (size_t i = 0; i < 15 * 15; i++) {
        for (size_t amount = 0; amount < AMOUNTS; amount++) {
            ck_assert_double_eq_tol(
                element_of(json_array_get(vertices_of(one), i), "amounts", amount),
                element_of(json_array_get(vertices_of(many), i), "amounts", amount), 1e-13);
        }
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, the_error_against_the_exact_vortex_halves_with_the_spacing);
    tcase_add_test(tests, a_long_run_conserves_every_amount_and_ends_uniform);
    tcase_add_test(tests, the_mesh_is_irregular_and_tiles_the_square);
    tcase_add_test(tests, four_threads_get_the_quarters_of_the_square);
    tcase_add_loop_test(tests, the_flow_does_not_depend_on_the_threads, 0,
                        G_N_ELEMENTS(thread_counts));
}
