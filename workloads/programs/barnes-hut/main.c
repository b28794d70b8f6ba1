/*
 * A star cluster under its own gravity, by Barnes and Hut's method. Each iteration is a leapfrog
 * step with a new tree; the first only finds the forces.
 */
#include <stdatomic.h>

#include "workloads/programs/barnes-hut/tree.h"

/* A body in the core costs several in the halo, so workers take neighbours a few at a time. */
enum { BODIES_AT_A_TIME = 32 };

struct cluster {
    _Alignas(QF_LINE_BYTES) atomic_uint next_body;
    _Alignas(QF_LINE_BYTES) struct qf_order order;
    struct qf_tree tree;
    double step;
};

static void advance(double *value, const double *rate, double time)
{
    for (int axis = 0; axis < QF_AXES; axis++) {
        value[axis] += rate[axis] * time;
    }
}

static void iterate(void *problem, const struct qf_worker *worker)
{
    struct cluster *cluster = problem;
    struct qf_order *order = &cluster->order;
    double step = worker->iteration == 0 ? 0 : cluster->step;
    struct qf_range own = qf_part(order->count, worker->index, worker->count);
    for (uint32_t i = own.first; i < own.end; i++) {
        struct qf_body *body = &order->bodies[i];
        advance(body->velocity, body->acceleration, step / 2);
        advance(body->position, body->velocity, step);
    }
    if (worker->index == 0) {
        cluster->next_body = 0;
    }

    qf_order_sort(order, worker);
    qf_tree_build(&cluster->tree, order, worker);

    uint32_t first;
    while ((first = atomic_fetch_add(&cluster->next_body, BODIES_AT_A_TIME)) < order->count) {
        for (uint32_t i = first; i < first + BODIES_AT_A_TIME && i < order->count; i++) {
            struct qf_body *body = &order->bodies[i];
            qf_tree_attract(&cluster->tree, body);
            advance(body->velocity, body->acceleration, step / 2);
        }
    }
}

static void print_vector(const char *name, const double *vector, const char *after)
{
    printf("\"%s\": [%.17g, %.17g, %.17g]%s", name, vector[0], vector[1], vector[2], after);
}

static void print(const struct qf_order *order)
{
    printf("{\"bodies\": [");
    for (uint32_t i = 0; i < order->count; i++) {
        printf("%s\n{", i ? "," : "");
        print_vector("position", order->bodies[i].position, ", ");
        print_vector("velocity", order->bodies[i].velocity, ", ");
        print_vector("acceleration", order->bodies[i].acceleration, "}");
    }
    printf("]}\n");
}

int main(int argc, char **argv)
{
    (void)argc;
    static struct cluster cluster = {.step = 0.025};
    uint32_t bodies = 30000;
    double angle = 1, softening = 0.05;
    const struct qf_batch_option options[] = {
        {"--bodies", "Bodies of the cluster", 2, 1e8, .count = &bodies},
        {"--angle", "The opening angle; a smaller one is slower and more exact", 1e-6, 1,
         .real = &angle},
        {"--softening", "The length under which gravity weakens", 1e-6, 1, .real = &softening},
        {"--step", "The time step; a body crosses the cluster in about 3", 1e-6, 1,
         .real = &cluster.step},
        {0},
    };
    struct qf_team team;
    qf_team_init(&team, qf_batch_parse(argv, options));
    qf_order_init(&cluster.order, qf_plummer_sphere(bodies, team.batch.seed), bodies, team.count);
    qf_tree_init(&cluster.tree, bodies, angle, softening);

    qf_team_run(&team, iterate, &cluster);
    print(&cluster.order);
    return qf_batch_finish();
}
