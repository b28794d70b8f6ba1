/* What both kinds of a mix's report say: who sits where on what chip, and how to repeat it. */
#include "qflex/report/mix-private.h"

#include <math.h>

#include "qflex/version.h"

struct qf_seats qf_seats_of(const json_t *results)
{
    const json_t *vms = json_object_get(results, "vms");
    struct qf_seats seats = {0};
    for (size_t tile = 0; tile < QF_MAX_CORES; tile++) {
        seats.vm[tile] = QF_VACANT;
    }
    for (size_t vm = 0; vm < json_array_size(vms); vm++) {
        const json_t *tiles = json_object_get(json_array_get(vms, vm), "tiles");
        for (size_t i = 0; i < json_array_size(tiles); i++) {
            seats.vm[(size_t)json_number_value(json_array_get(tiles, i))] = (int)vm;
            seats.taken++;
        }
    }
    return seats;
}

static const char *text_of_vm(const json_t *results, size_t vm, const char *path)
{
    return qf_json_text_at(json_array_get(json_object_get(results, "vms"), vm), path);
}

/* The first VM that has the same text at `path`. */
static size_t first_like(const json_t *results, size_t vm, const char *path)
{
    size_t first = 0;
    while (strcmp(text_of_vm(results, first, path), text_of_vm(results, vm, path)) != 0) {
        first++;
    }
    return first;
}

char *qf_mix_title(const json_t *results, const struct qf_target *target)
{
    size_t count = json_array_size(json_object_get(results, "vms")), alike[QF_MAX_CORES] = {0};
    GString *title = g_string_new(NULL);
    for (size_t vm = 0; vm < count; vm++) {
        alike[first_like(results, vm, "workload")]++;
    }
    for (size_t vm = 0; vm < count; vm++) {
        if (alike[vm] > 0) {
            g_string_append_printf(title, "%s%s", vm ? " + " : "",
                                   text_of_vm(results, vm, "workload"));
        }
        if (alike[vm] > 1) {
            g_string_append_printf(title, " \u00d7%zu", alike[vm]);
        }
    }
    unsigned cores = qf_target_cores(target), taken = qf_seats_of(results).taken;
    g_string_append_printf(title, ": %zu VM%s on ", count, count == 1 ? "" : "s");
    if (taken < cores) {
        g_string_append_printf(title, "%u of ", taken);
    }
    g_string_append_printf(title, "%u %s core%s", cores,
                           target->core.model == QF_CORE_OOO ? "out-of-order" : "in-order",
                           cores == 1 ? "" : "s");
    return g_string_free(title, false);
}

char *qf_vm_label(const json_t *results, size_t vm)
{
    return g_strdup_printf("VM %zu, %s", vm, text_of_vm(results, vm, "workload"));
}

void qf_vm_cells(struct qf_page *page, const json_t *results, size_t vm)
{
    qf_page_cell(page, "%zu", vm);
    qf_page_cell(page, "%s", text_of_vm(results, vm, "workload"));
}

void qf_vm_tiles_cell(struct qf_page *page, const json_t *vm)
{
    const json_t *tiles = json_object_get(vm, "tiles");
    g_autoptr(GString) text = g_string_new(NULL);
    for (size_t first = 0, last = 0; last < json_array_size(tiles); last++) {
        double tile = json_number_value(json_array_get(tiles, last));
        if (last == first) {
            g_string_append_printf(text, "%s%.0f", first ? ", " : "", tile);
        }
        if (json_number_value(json_array_get(tiles, last + 1)) != tile + 1) {
            if (last > first) {
                g_string_append_printf(text, "\u2013%.0f", tile);
            }
            first = last + 1;
        }
    }
    qf_page_cell(page, "%s", text->str);
}

/* A value that has no row here, such as a new policy, is shown by its name alone. */
static void add_choice(struct qf_page *page, const json_t *results, const char *title,
                       const char *key)
{
    static const struct {
        const char *key, *value, *meaning;
    } meanings[] = {
        {"l2.sharing", "full", "every VM uses all slices"},
        {"l2.sharing", "partial", "a VM uses only the slices of its own tiles"},
        {"hypervisor.mapping", "simple", "a new page gets the next free frame"},
        {"hypervisor.mapping", "vmcbm", "a VM's new pages go to each of its slices in turn"},
        {"hypervisor.mapping", "tcbm",
         "a new page goes to the slice of the first core to touch it"},
        {"hypervisor.page_sharing", "false", "each VM has its own frames"},
        {"hypervisor.page_sharing", "true", "VMs' identical read-only pages get one frame"},
    };
    const char *value = json_string_value(json_object_get(json_object_get(results, "target"), key));
    const char *meaning = NULL;
    for (size_t i = 0; i < G_N_ELEMENTS(meanings); i++) {
        if (g_str_equal(meanings[i].key, key) && g_strcmp0(meanings[i].value, value) == 0) {
            meaning = meanings[i].meaning;
        }
    }
    qf_page_cell(page, "%s", title);
    qf_page_cell(page, "%s%s%s", value ? value : "Not recorded", meaning ? ": " : "",
                 meaning ? meaning : "");
}

void qf_section_chip(struct qf_page *page, const json_t *results, const struct qf_target *target)
{
    unsigned vacant = qf_target_cores(target) - qf_seats_of(results).taken;
    qf_page_heading(page, "The chip");
    qf_page_table(page, (struct qf_page_column[]){{NULL, false}, {NULL, false}}, 2);
    qf_page_cell(page, "Mesh");
    qf_page_cell(page, "%u \u00d7 %u tiles, %s vacant", target->mesh.columns, target->mesh.rows,
                 vacant ? qf_number_whole(vacant).text : "none");
    add_choice(page, results, "Each slice of the L2", "l2.slice_size");
    add_choice(page, results, "L2 sharing", "l2.sharing");
    add_choice(page, results, "Mapping", "hypervisor.mapping");
    add_choice(page, results, "Page sharing", "hypervisor.page_sharing");
    add_choice(page, results, "Coherence", "coherence");
    qf_page_cell(page, "Unwarmed L2");
    qf_page_cell(
        page,
        "%.1f%% of its ways started empty, or with older lines, in place of lines that a VM's "
        "warmed L2 had no room for",
        100 * qf_json_number_at(results, "unwarmed_l2_share"));
}

struct floor_plan {
    struct qf_shape mesh;
    struct qf_seats seats;
};

/* Text that would not fit its tile is left out. */
static bool letter(GString *out, struct qf_spot at, struct qf_font font, double width,
                   const char *text)
{
    bool fits = qf_font_width(font, text) <= width - 2;
    if (fits) {
        qf_svg_text(out, at, (struct qf_lettering){font, QF_MIDDLE, .colour = QF_BLACK}, text);
    }
    return fits;
}

static void letter_tile(GString *out, struct qf_box box, unsigned tile, int vm)
{
    enum { ONE_LINE = 10, TWO_LINES = 22 };
    double width = box.right - box.left, height = box.bottom - box.top;
    struct qf_spot at = {(box.left + box.right) / 2, (box.top + box.bottom) / 2};
    g_autofree char *place = g_strdup_printf("tile %u", tile);
    g_autofree char *name = vm == QF_VACANT ? g_strdup("vacant") : g_strdup_printf("VM %d", vm);
    g_autofree char *brief = vm == QF_VACANT ? g_strdup("\u2013") : g_strdup_printf("%d", vm);
    if (height >= TWO_LINES &&
        letter(out, (struct qf_spot){at.x, at.y + 5}, (struct qf_font){6.5, false}, width, place)) {
        at.y -= 4.5;
    }
    if (height >= ONE_LINE &&
        !letter(out, at, (struct qf_font){7.5, vm != QF_VACANT}, width, name)) {
        letter(out, at, (struct qf_font){6.5, false}, width, brief);
    }
}

/* Tints repeat, so a heavy line parts each VM from all else. */
static void fence_tile(GString *out, struct qf_box box, const struct floor_plan *plan,
                       unsigned tile)
{
    unsigned columns = plan->mesh.columns, column = tile % columns, row = tile / columns;
    const int *vm = &plan->seats.vm[tile];
    const struct qf_spot corners[] = {
        {box.left, box.top}, {box.right, box.top}, {box.right, box.bottom}, {box.left, box.bottom}};
    const bool is_inner[] = {
        row > 0 && *(vm - columns) == *vm, column + 1 < columns && vm[1] == *vm,
        row + 1 < plan->mesh.rows && vm[columns] == *vm, column > 0 && vm[-1] == *vm};
    for (size_t side = 0; *vm != QF_VACANT && side < G_N_ELEMENTS(corners); side++) {
        if (!is_inner[side]) {
            qf_svg_line(out, corners[side], corners[(side + 1) % G_N_ELEMENTS(corners)],
                        (struct qf_pen){.width = 1.2});
        }
    }
}

static struct qf_box box_of(const struct qf_frame *frame, struct qf_shape mesh, unsigned tile)
{
    unsigned column = tile % mesh.columns, row = tile / mesh.columns;
    struct qf_spot first = qf_frame_spot(frame, column - 0.5, row - 0.5);
    struct qf_spot last = qf_frame_spot(frame, column + 0.5, row + 0.5);
    return (struct qf_box){first.x, first.y, last.x, last.y};
}

static void paint(GString *out, const struct qf_frame *frame, const void *data)
{
    static const enum qf_colour tints[] = {QF_BLUE, QF_RED, QF_GREEN, QF_PURPLE, QF_GREY};
    const struct floor_plan *plan = data;
    unsigned tiles = plan->mesh.columns * plan->mesh.rows;
    for (unsigned tile = 0; tile < tiles; tile++) {
        struct qf_box box = box_of(frame, plan->mesh, tile);
        int vm = plan->seats.vm[tile];
        g_autofree char *name = vm == QF_VACANT ? g_strdup("vacant") : g_strdup_printf("VM %d", vm);
        struct qf_box inside = {box.left + 0.5, box.top + 0.5, box.right - 0.5, box.bottom - 0.5};
        qf_svg_shade(out, box, vm == QF_VACANT ? QF_BLACK : QF_WHITE);
        qf_svg_group(out, "mark tile", name);
        qf_svg_shade(out, inside,
                     vm == QF_VACANT ? QF_WHITE : tints[(size_t)vm % G_N_ELEMENTS(tints)]);
        qf_svg_end_group(out);
        letter_tile(out, box, tile, vm);
    }
    for (unsigned tile = 0; tile < tiles; tile++) {
        fence_tile(out, box_of(frame, plan->mesh, tile), plan, tile);
    }
}

void qf_figure_seats(struct qf_page *page, const json_t *results, const struct qf_target *target)
{
    enum { MOST_NARROW_COLUMNS = 6, TILE_HEIGHT = 32, LEAST_HEIGHT = 110, MOST_HEIGHT = 440 };
    struct floor_plan plan = {target->mesh, qf_seats_of(results)};
    struct qf_plot *plot = qf_mesh_plot(
        "The VMs on the mesh",
        plan.mesh.columns > MOST_NARROW_COLUMNS ? QF_PLOT_PAGE : QF_PLOT_COLUMN, plan.mesh);
    qf_plot_set_height(plot, CLAMP(plan.mesh.rows * TILE_HEIGHT, LEAST_HEIGHT, MOST_HEIGHT));
    qf_plot_paint(plot, paint, g_memdup2(&plan, sizeof plan));
    qf_plot_note(plot, "A heavy line encloses a VM. White tiles are vacant.");
    qf_page_figure(page, "seats", plot,
                   "Each core of a VM has a tile. A vacant tile's core is off, but it has its "
                   "router and its slice of the L2.");
}

static void add_libraries(struct qf_page *page, const json_t *results, GString *command)
{
    static const struct qf_page_column columns[] = {{"VM", true},       {"Workload", false},
                                                    {"Library", false}, {"Id", false},
                                                    {"Points", true},   {"Epochs", true}};
    const json_t *vms = json_object_get(results, "vms");
    qf_page_table(page, columns, G_N_ELEMENTS(columns));
    for (size_t vm = 0; vm < json_array_size(vms); vm++) {
        const json_t *library = json_object_get(json_array_get(vms, vm), "library");
        size_t first = first_like(results, vm, "library.id");
        qf_vm_cells(page, results, vm);
        qf_page_cell(page, "LIBRARY%zu", first);
        qf_page_cell(page, "%s", qf_json_text_at(library, "id"));
        qf_page_cell(page, "%s", qf_number_whole(qf_json_number_at(library, "points")).text);
        qf_page_cell(page, "%.0f", fmax(qf_json_number_at(library, "epochs"), 1));
        g_string_append_printf(command, " LIBRARY%zu", first);
    }
}

void qf_section_repeat(struct qf_page *page, const json_t *results, const char *options)
{
    const char *version = qf_json_text_at(results, "qflex");
    json_t *target = json_object_get(results, "target");
    g_autoptr(GString) command = g_string_new("qflex consolidate");
    g_autoptr(GString) keys = g_string_new(NULL);
    qf_page_heading(page, "How to repeat it");
    qf_page_paragraph(page, QF_TONE_PLAIN,
                      "These results are by qflex %s%s. The mix's id, %s, stands for these "
                      "libraries in this order. `qflex inspect` gives a library's id, and the "
                      "report of the study that warmed it has its recipe, seed and guest.",
                      version,
                      g_str_equal(version, QF_VERSION) ? "" : ", and this page by " QF_VERSION,
                      qf_json_text_at(results, "library.id"));
    add_libraries(page, results, command);
    qf_page_paragraph(page, QF_TONE_QUOTE, "%s -o DIR --target chip.yaml %s", command->str,
                      options);
    qf_page_paragraph(page, QF_TONE_PLAIN, "chip.yaml holds:");
    for (void *at = json_object_iter(target); at; at = json_object_iter_next(target, at)) {
        g_string_append_printf(keys, "%s: %s\n", json_object_iter_key(at),
                               json_string_value(json_object_iter_value(at)));
    }
    qf_page_listing(page, keys->str);
}
