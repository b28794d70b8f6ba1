#include <math.h>

#include "tests/workloads/batch-rig.h"

static const double SOFTENING = 0.05;

/* What summing over all pairs says of a state. */
struct audit {
    size_t bodies;
    double kinetic, potential;
    double force_error; /* the root mean square, over that of the forces */
    double share_within_scale_radius;
};

struct vector {
    double x, y, z;
};

static struct vector vector_of(const json_t *body, const char *key)
{
    return (struct vector){element_of(body, key, 0), element_of(body, key, 1),
                           element_of(body, key, 2)};
}

static struct vector less(struct vector a, struct vector b)
{
    return (struct vector){a.x - b.x, a.y - b.y, a.z - b.z};
}

static double squared(struct vector v)
{
    return v.x * v.x + v.y * v.y + v.z * v.z;
}

static struct audit audit(const json_t *state)
{
    const json_t *bodies = json_object_get(state, "bodies");
    size_t count = json_array_size(bodies);
    struct vector *positions = g_new(struct vector, count);
    for (size_t i = 0; i < count; i++) {
        positions[i] = vector_of(json_array_get(bodies, i), "position");
    }
    struct audit found = {.bodies = count};
    double mass = 1 / (double)count, errors = 0, forces = 0;
    for (size_t i = 0; i < count; i++) {
        struct vector force = {0};
        for (size_t j = 0; j < count; j++) {
            struct vector way = less(positions[j], positions[i]);
            double distance = sqrt(squared(way) + SOFTENING * SOFTENING);
            double pull = mass / (distance * distance * distance);
            force = (struct vector){force.x + pull * way.x, force.y + pull * way.y,
                                    force.z + pull * way.z};
            found.potential -= j < i ? mass * mass / distance : 0;
        }
        const json_t *body = json_array_get(bodies, i);
        errors += squared(less(vector_of(body, "acceleration"), force));
        forces += squared(force);
        found.kinetic += mass * squared(vector_of(body, "velocity")) / 2;
        found.share_within_scale_radius += sqrt(squared(positions[i])) < 3 * M_PI / 16 ? mass : 0;
    }
    g_free(positions);
    found.force_error = sqrt(errors / forces);
    return found;
}

/* Plummer's sphere has 2^-1.5 of its mass within its scale radius. With 4,000 bodies that share has
 * a standard deviation of 0.008, and the energies of about 1.3%. */
START_TEST(the_bodies_start_as_a_plummer_sphere_in_equilibrium)
{
    struct audit start = audit(batch_state("barnes-hut --bodies 4000 --iterations 1"));
    ck_assert_uint_eq(start.bodies, 4000);
    ck_assert_double_eq_tol(start.share_within_scale_radius, pow(2, -1.5), 0.025);
    ck_assert_double_eq_tol(start.kinetic, 0.25, 0.01);
    ck_assert_double_eq_tol(start.potential, -0.5, 0.02);
}
END_TEST

static double force_error(int bodies, double angle)
{
    return audit(batch_state("barnes-hut --bodies %d --angle %g --iterations 3 --threads 3", bodies,
                             angle))
        .force_error;
}

static const int body_counts[] = {2, 3, 33, 1000};

START_TEST(with_every_cell_opened_the_forces_are_those_of_direct_summation)
{
    ck_assert_double_lt(force_error(body_counts[_i], 1e-6), 1e-12);
}
END_TEST

/* A cell's centre of mass has no dipole, so its error goes at least as the angle squared. */
START_TEST(the_error_of_the_forces_falls_with_the_square_of_the_angle)
{
    double wide = force_error(3000, 1), narrow = force_error(3000, 0.5);
    ck_assert_double_lt(wide, 0.02);
    ck_assert_double_gt(narrow, 1e-6);
    ck_assert_double_lt(narrow, wide / 4);
}
END_TEST

static double energy_drift(const char *options, int steps)
{
    struct audit start = audit(batch_state("barnes-hut %s --iterations 1", options));
    struct audit end = audit(batch_state("barnes-hut %s --iterations %d", options, steps + 1));
    ck_assert_double_ne(end.kinetic, start.kinetic);
    return fabs((end.kinetic + end.potential) / (start.kinetic + start.potential) - 1);
}

START_TEST(energy_drifts_by_under_a_half_percent_in_a_crossing_time)
{
    ck_assert_double_lt(energy_drift("--bodies 1000 --threads 2", 120), 0.005);
}
END_TEST

START_TEST(leapfrog_is_of_second_order)
{
    double coarse = energy_drift("--bodies 100 --angle 1e-6 --threads 1 --step 0.004", 100);
    double fine = energy_drift("--bodies 100 --angle 1e-6 --threads 1 --step 0.002", 200);
    ck_assert_double_eq_tol(coarse / fine, 4, 0.2);
}
END_TEST

static const int thread_counts[] = {2, 5, 16, 256};

START_TEST(any_number_of_threads_gives_the_same_bits)
{
    ck_assert(json_equal(
        batch_state("barnes-hut --bodies 200 --iterations 5 --threads 1"),
        batch_state("barnes-hut --bodies 200 --iterations 5 --threads %d", thread_counts[_i])));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, the_bodies_start_as_a_plummer_sphere_in_equilibrium);
    tcase_add_loop_test(tests, with_every_cell_opened_the_forces_are_those_of_direct_summation, 0,
                        G_N_ELEMENTS(body_counts));
    tcase_add_test(tests, the_error_of_the_forces_falls_with_the_square_of_the_angle);
    tcase_add_test(tests, energy_drifts_by_under_a_half_percent_in_a_crossing_time);
    tcase_add_test(tests, leapfrog_is_of_second_order);
    tcase_add_loop_test(tests, any_number_of_threads_gives_the_same_bits, 0,
                        G_N_ELEMENTS(thread_counts));
}
