/*
 * The keys of a body and its two neighbours tell which cells start with it. So each worker can
 * place and fill the nodes of its own bodies, with no lock and no pass from the leaves up.
 */
#include "workloads/programs/barnes-hut/tree.h"

/* A cell, whose first child follows it, or a body. */
struct qf_node {
    double centre[QF_AXES], mass;
    double reach_squared; /* a body that is nearer than this opens the node */
    struct qf_node *next; /* the node after all that this one holds */
};

void qf_tree_init(struct qf_tree *tree, uint32_t bodies, double angle, double softening)
{
    /* A smooth distribution has about one cell for every two bodies. */
    *tree = (struct qf_tree){.angle = angle, .softening = softening, .capacity = 2 * bodies + 1024};
    tree->nodes = qf_allocate(tree->capacity, sizeof *tree->nodes);
    tree->first_nodes = qf_allocate(bodies + 1, sizeof *tree->first_nodes);
}

/* How many cells, the root among them, hold both this body and the one before it. */
static int shared_cells(const struct qf_order *order, uint32_t body)
{
    if (body == 0 || body == order->count) {
        return 0;
    }
    uint64_t difference = order->keys[body - 1].key ^ order->keys[body].key;
    int same_bits = difference ? __builtin_clzll(difference) - (64 - QF_KEY_BITS) : QF_KEY_BITS;
    return 1 + same_bits / QF_AXES;
}

static void place_nodes(struct qf_tree *tree, const struct qf_order *order,
                        const struct qf_worker *worker, struct qf_range own)
{
    uint32_t nodes = 0;
    for (uint32_t body = own.first; body < own.end; body++) {
        int new_cells = shared_cells(order, body + 1) - shared_cells(order, body);
        tree->first_nodes[body] = nodes;
        nodes += 1 + (uint32_t)(new_cells > 0 ? new_cells : 0);
    }
    tree->part_nodes[worker->index] = nodes;
    qf_team_wait(worker);

    uint32_t before = 0;
    for (uint32_t thread = 0; thread < worker->index; thread++) {
        before += tree->part_nodes[thread];
    }
    for (uint32_t body = own.first; body < own.end; body++) {
        tree->first_nodes[body] += before;
    }
    if (worker->index == worker->count - 1) {
        tree->node_count = tree->first_nodes[order->count] = before + nodes;
        if (tree->node_count > tree->capacity) {
            errx(QF_BATCH_FAILED, "the bodies have clumped into more cells than the tree holds");
        }
    }
    qf_team_wait(worker);
}

/*
 * The reach is the side over the opening angle, plus the way from the middle to the centre of mass.
 * Without that second term, a cell whose mass is in a far corner could act on a body inside it.
 */
static struct qf_node make_cell(const struct qf_tree *tree, const struct qf_order *order,
                                uint32_t first, int level)
{
    int shift = QF_KEY_BITS - QF_AXES * level;
    uint64_t prefix = order->keys[first].key >> shift;
    struct qf_node cell = {0};
    uint32_t end = first;
    for (; end < order->count && order->keys[end].key >> shift == prefix; end++) {
        for (int axis = 0; axis < QF_AXES; axis++) {
            cell.centre[axis] += order->bodies[end].position[axis];
        }
    }
    double side = order->side / (1 << level), offset_squared = 0;
    for (int axis = 0; axis < QF_AXES; axis++) {
        cell.centre[axis] /= end - first;
        double sides = (cell.centre[axis] - order->corner[axis]) / side;
        double offset = (sides - floor(sides) - 0.5) * side;
        offset_squared += offset * offset;
    }
    double reach = side / tree->angle + sqrt(offset_squared);
    cell.reach_squared = reach * reach;
    cell.mass = (double)(end - first) / order->count;
    cell.next = &tree->nodes[tree->first_nodes[end]];
    return cell;
}

void qf_tree_build(struct qf_tree *tree, const struct qf_order *order,
                   const struct qf_worker *worker)
{
    struct qf_range own = qf_part(order->count, worker->index, worker->count);
    place_nodes(tree, order, worker, own);
    for (uint32_t body = own.first; body < own.end; body++) {
        struct qf_node *node = &tree->nodes[tree->first_nodes[body]];
        for (int level = shared_cells(order, body); level < shared_cells(order, body + 1);
             level++) {
            *node++ = make_cell(tree, order, body, level);
        }
        *node = (struct qf_node){.mass = 1.0 / order->count, .next = node + 1};
        memcpy(node->centre, order->bodies[body].position, sizeof node->centre);
    }
    qf_team_wait(worker);
}

/* The body meets its own node too, which softening makes a force of zero. */
void qf_tree_attract(const struct qf_tree *tree, struct qf_body *body)
{
    const double x = body->position[0], y = body->position[1], z = body->position[2];
    const double softening_squared = tree->softening * tree->softening;
    const struct qf_node *node = tree->nodes, *end = node + tree->node_count;
    double ax = 0, ay = 0, az = 0;
    while (node < end) {
        double dx = node->centre[0] - x, dy = node->centre[1] - y, dz = node->centre[2] - z;
        double squared = dx * dx + dy * dy + dz * dz;
        if (squared < node->reach_squared) {
            node++;
            continue;
        }
        squared += softening_squared;
        double pull = node->mass / (squared * sqrt(squared));
        ax += pull * dx;
        ay += pull * dy;
        az += pull * dz;
        node = node->next;
    }
    body->acceleration[0] = ax;
    body->acceleration[1] = ay;
    body->acceleration[2] = az;
}
