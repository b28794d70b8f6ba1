#include <gsl/gsl_linalg.h>
#include <math.h>

#include "tests/workloads/batch-rig.h"

static const json_t *vertex_at(const json_t *state, size_t vertex)
{
    return json_array_get(json_object_get(state, "vertices"), vertex);
}

static size_t in_degree(const json_t *state, size_t vertex)
{
    return json_array_size(json_object_get(vertex_at(state, vertex), "sources"));
}

static size_t source_of(const json_t *state, size_t vertex, size_t edge)
{
    return (size_t)element_of(vertex_at(state, vertex), "sources", edge);
}

static size_t *count_out_degrees(const json_t *state, size_t vertices)
{
    size_t *degrees = g_new0(size_t, vertices);
    for (size_t vertex = 0; vertex < vertices; vertex++) {
        for (size_t edge = 0; edge < in_degree(state, vertex); edge++) {
            degrees[source_of(state, vertex, edge)]++;
        }
    }
    return degrees;
}

/* Solves (I - 0.85 P) r = 0.15 / n by elimination. From a sink, P goes to every vertex alike. */
static gsl_vector *solve_densely(const json_t *state, size_t n, size_t *sinks)
{
    g_autofree size_t *out_degrees = count_out_degrees(state, n);
    gsl_matrix *matrix = gsl_matrix_alloc(n, n);
    gsl_matrix_set_identity(matrix);
    for (size_t vertex = 0; vertex < n; vertex++) {
        for (size_t edge = 0; edge < in_degree(state, vertex); edge++) {
            size_t source = source_of(state, vertex, edge);
            *gsl_matrix_ptr(matrix, vertex, source) -= 0.85 / (double)out_degrees[source];
        }
        if (out_degrees[vertex] == 0) {
            gsl_vector_view column = gsl_matrix_column(matrix, vertex);
            gsl_vector_add_constant(&column.vector, -0.85 / (double)n);
            ++*sinks;
        }
    }
    gsl_vector *ranks = gsl_vector_alloc(n);
    gsl_vector_set_all(ranks, 0.15 / (double)n);
    gsl_permutation *pivots = gsl_permutation_alloc(n);
    int sign;
    gsl_linalg_LU_decomp(matrix, pivots, &sign);
    gsl_linalg_LU_svx(matrix, pivots, ranks);
    gsl_permutation_free(pivots);
    gsl_matrix_free(matrix);
    return ranks;
}

/* Each iteration shrinks the error by 0.85 at least, and 2 x 0.85^200 is 1.5e-14. */
START_TEST(the_ranks_are_those_of_the_linear_system_solved_densely)
{
    json_t *state = batch_state(
        "pagerank --vertices 200 --degree 3 --tolerance 0 --iterations 200 --threads 3");
    size_t sinks = 0;
    gsl_vector *ranks = solve_densely(state, 200, &sinks);
    ck_assert_uint_gt(sinks, 0);
    for (size_t vertex = 0; vertex < 200; vertex++) {
        ck_assert_double_eq_tol(number_of(vertex_at(state, vertex), "rank"),
                                gsl_vector_get(ranks, vertex), 1e-13);
    }
    gsl_vector_free(ranks);
}
END_TEST

static double distance(const json_t *a, const json_t *b, size_t vertices)
{
    double sum = 0;
    for (size_t vertex = 0; vertex < vertices; vertex++) {
        sum +=
            fabs(number_of(vertex_at(a, vertex), "rank") - number_of(vertex_at(b, vertex), "rank"));
    }
    return sum;
}

static json_t *after(int iterations, int threads)
{
    return batch_state("pagerank --vertices 200 --tolerance 1e-4 --iterations %d --threads %d",
                       iterations, threads);
}

START_TEST(it_starts_again_in_the_iteration_after_it_converges)
{
    int last = 2;
    while (distance(after(last - 1, 2), after(last, 2), 200) >= 1e-4) {
        ck_assert_int_lt(++last, 64); /* 2 x 0.85^63 is under the tolerance */
    }
    ck_assert_double_eq(number_of(after(last, 2), "restarts"), 0);
    ck_assert_double_eq(number_of(after(last + 1, 2), "restarts"), 1);
    ck_assert_double_eq(distance(after(last + 1, 2), after(1, 2), 200), 0);
    ck_assert_double_eq(distance(after(2 * last + 3, 2), after(3, 2), 200), 0);
}
END_TEST

static const int thread_counts[] = {2, 5, 16, 256};

START_TEST(the_ranks_do_not_depend_on_the_threads)
{
    ck_assert_double_lt(distance(after(25, 1), after(25, thread_counts[_i]), 200), 1e-14);
}
END_TEST

/* If the density of degrees goes as k^-e, then 4^(e - 1) times as many reach k as reach 4k. */
static double tail_exponent(const size_t *degrees, size_t vertices)
{
    double large = 0, larger = 0;
    for (size_t vertex = 0; vertex < vertices; vertex++) {
        large += degrees[vertex] >= 40;
        larger += degrees[vertex] >= 160;
    }
    return 1 + log(large / larger) / log(4);
}

static const double exponents[] = {2.1, 2.5, 3};

START_TEST(degrees_in_and_out_follow_the_power_law)
{
    enum { VERTICES = 50000 };
    json_t *state = batch_state("pagerank --vertices %d --degree 8 --exponent %g --iterations 1",
                                VERTICES, exponents[_i]);
    g_autofree size_t *in_degrees = g_new(size_t, VERTICES);
    g_autofree size_t *out_degrees = count_out_degrees(state, VERTICES);
    size_t edges = 0;
    for (size_t vertex = 0; vertex < VERTICES; vertex++) {
        in_degrees[vertex] = in_degree(state, vertex);
        edges += in_degrees[vertex];
    }
    ck_assert_uint_eq(edges, 8 * VERTICES);
    ck_assert_double_eq_tol(tail_exponent(in_degrees, VERTICES), exponents[_i], 0.05);
    ck_assert_double_eq_tol(tail_exponent(out_degrees, VERTICES), exponents[_i], 0.15);
}
END_TEST

/* Whole vertices cannot be shared out more evenly than by the largest of them. */
START_TEST(threads_get_equal_work)
{
    enum { VERTICES = 20000, THREADS = 7 };
    json_t *state = batch_state("pagerank --vertices %d --degree 8 --iterations 1 --threads %d",
                                VERTICES, THREADS);
    size_t work[THREADS] = {0}, largest = 0, vertex = 0;
    for (size_t thread = 0; thread < THREADS; thread++) {
        for (; (double)vertex < element_of(state, "bounds", thread + 1); vertex++) {
            work[thread] += in_degree(state, vertex) + 4;
            largest = MAX(largest, in_degree(state, vertex) + 4);
        }
    }
    ck_assert_uint_eq(vertex, VERTICES);
    for (size_t thread = 0; thread < THREADS; thread++) {
        ck_assert_double_eq_tol((double)work[thread], 12.0 * VERTICES / THREADS, (double)largest);
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, the_ranks_are_those_of_the_linear_system_solved_densely);
    tcase_add_test(tests, it_starts_again_in_the_iteration_after_it_converges);
    tcase_add_loop_test(tests, the_ranks_do_not_depend_on_the_threads, 0,
                        G_N_ELEMENTS(thread_counts));
    tcase_add_loop_test(tests, degrees_in_and_out_follow_the_power_law, 0, G_N_ELEMENTS(exponents));
    tcase_add_test(tests, threads_get_equal_work);
}
