/* The figures of the mesh: a map of its links' use, and the busiest of them. */
#include "qflex/report/study-private.h"

#include <math.h>

#define MAP_TITLE "Traffic on the mesh"

/* In points. With less room for a tile, its links go without figures. */
enum { LABELLED_WIDTH = 44, LABELLED_HEIGHT = 38, MOST_HEIGHT = 440 };

struct link {
    unsigned from, to;
    struct qf_interval use; /* in percent */
};

struct map {
    struct qf_shape mesh;
    bool has_controller[QF_MAX_CORES + 1], is_labelled;
    double most;
    size_t count;
    struct link links[4 * QF_MAX_CORES];
};

static struct qf_spot centre_of(const struct qf_frame *frame, const struct map *map, unsigned tile)
{
    unsigned row = tile / map->mesh.columns;
    return qf_frame_spot(frame, tile % map->mesh.columns, row);
}

/* Traffic keeps to the left, so that the two ways of a link lie side by side. */
static void draw_link(GString *out, const struct qf_frame *frame, const struct map *map,
                      const struct link *link, double half_tile)
{
    struct qf_spot from = centre_of(frame, map, link->from), to = centre_of(frame, map, link->to);
    double length = hypot(to.x - from.x, to.y - from.y), widest = 0.6 * half_tile;
    struct qf_spot ahead = {(to.x - from.x) / length, (to.y - from.y) / length};
    struct qf_spot left = {ahead.y, -ahead.x};
    double lane = 0.55 * half_tile, tail = half_tile + 1, tip = length - tail;
    double half = fmax(link->use.mean > 0 ? widest * link->use.mean / map->most : 0, 0.3) / 2;
    double neck = tip - fmin(0.6 * half_tile, (tip - tail) / 2), barb = half + 0.18 * half_tile;
    const struct qf_spot outline[] = {{tail, -half}, {neck, -half}, {neck, -barb}, {tip, 0},
                                      {neck, barb},  {neck, half},  {tail, half}};
    struct qf_spot corners[G_N_ELEMENTS(outline)];
    for (size_t i = 0; i < G_N_ELEMENTS(outline); i++) {
        double along = outline[i].x, aside = lane + outline[i].y;
        corners[i] = (struct qf_spot){from.x + along * ahead.x + aside * left.x,
                                      from.y + along * ahead.y + aside * left.y};
    }
    g_autofree char *use = isnan(link->use.mean) ? g_strdup("n/a")
                                                 : g_strdup_printf("%.*f",
                                                                   map->most < 1      ? 2
                                                                   : map->most < 99.9 ? 1
                                                                                      : 0,
                                                                   fmin(link->use.mean, 999));
    g_autofree char *name = g_strdup_printf("%u to %u: %s%%", link->from, link->to, use);
    qf_svg_group(out, "mark link", name);
    qf_svg_polygon(out, corners, G_N_ELEMENTS(corners), link->use.mean > 0 ? QF_BLUE : QF_GREY,
                   false);
    if (map->is_labelled) {
        struct qf_lettering lettering = {.font = {.size = half_tile > 8 ? 7.5 : 6.5},
                                         .anchor = left.x > 0.5    ? QF_START
                                                   : left.x < -0.5 ? QF_END
                                                                   : QF_MIDDLE};
        double aside =
            lane + widest / 2 + (lettering.anchor == QF_MIDDLE ? 0.65 * lettering.font.size : 1.5);
        qf_svg_text(out,
                    (struct qf_spot){(from.x + to.x) / 2 + aside * left.x,
                                     (from.y + to.y) / 2 + aside * left.y},
                    lettering, use);
    }
    qf_svg_end_group(out);
}

static void paint(GString *out, const struct qf_frame *frame, const void *data)
{
    const struct map *map = data;
    double width = (frame->area.right - frame->area.left) / map->mesh.columns;
    double height = (frame->area.bottom - frame->area.top) / map->mesh.rows;
    double half = fmin(0.17 * fmin(width, height), 11);
    for (size_t i = 0; i < map->count; i++) {
        draw_link(out, frame, map, &map->links[i], half);
    }
    for (unsigned tile = 0; tile < map->mesh.columns * map->mesh.rows; tile++) {
        struct qf_spot at = centre_of(frame, map, tile);
        bool is_dark = map->has_controller[tile];
        g_autofree char *number = g_strdup_printf("%u", tile);
        qf_svg_box(out, (struct qf_box){at.x - half, at.y - half, at.x + half, at.y + half},
                   is_dark ? QF_FILL_DARK : QF_FILL_BLANK);
        if (half >= 4.5) {
            qf_svg_text(out, at,
                        (struct qf_lettering){{half > 8 ? 8 : 6.5, true},
                                              QF_MIDDLE,
                                              .colour = is_dark ? QF_WHITE : QF_BLACK},
                        number);
        }
    }
}

static struct map *read_map(const struct qf_subject *subject)
{
    const json_t *links = json_object_get(subject->results, "links");
    const json_t *controllers = json_object_get(subject->results, "memory_controllers");
    struct map *map = g_new0(struct map, 1);
    map->mesh = subject->target->mesh;
    map->count = json_array_size(links);
    for (size_t i = 0; i < map->count; i++) {
        const json_t *link = json_array_get(links, i);
        map->links[i] = (struct link){(unsigned)qf_json_number_at(link, "from"),
                                      (unsigned)qf_json_number_at(link, "to"),
                                      qf_interval_of(json_object_get(link, "use"), 100)};
        map->most = fmax(map->most, map->links[i].use.mean);
    }
    for (size_t i = 0; i < json_array_size(controllers); i++) {
        map->has_controller[(size_t)qf_json_number_at(json_array_get(controllers, i), "tile")] =
            true;
    }
    return map;
}

struct qf_plot *qf_mesh_plot(const char *title, enum qf_plot_width width, struct qf_shape mesh)
{
    return qf_plot_new(title, width,
                       (struct qf_axis){"Column", "tiles from the west", .is_whole = true,
                                        .low = -0.5, .high = mesh.columns - 0.5},
                       (struct qf_axis){"Row", "tiles from the north", .is_whole = true,
                                        .is_reversed = true, .low = -0.5, .high = mesh.rows - 0.5});
}

static void add_map(struct qf_page *page, struct map *map)
{
    enum { MOST_NARROW_COLUMNS = 4, MARGINS = 36, LEAST_HEIGHT = 110, TALLEST_TILE = 72 };
    unsigned columns = map->mesh.columns, rows = map->mesh.rows;
    enum qf_plot_width width = columns > MOST_NARROW_COLUMNS ? QF_PLOT_PAGE : QF_PLOT_COLUMN;
    struct qf_plot *plot = qf_mesh_plot(MAP_TITLE, width, map->mesh);
    double tile_width = (double)(width - MARGINS) / columns;
    double height =
        fmin(fmax(rows * fmin(0.95 * tile_width, TALLEST_TILE), LEAST_HEIGHT), MOST_HEIGHT);
    map->is_labelled = tile_width >= LABELLED_WIDTH && height / rows >= LABELLED_HEIGHT;
    qf_plot_set_height(plot, height);
    qf_plot_paint(plot, paint, g_memdup2(map, sizeof *map));
    g_autofree char *note =
        map->count == 0
            ? g_strdup("A mesh of one tile has no links, and so no traffic.")
            : g_strdup_printf(
                  "An arrow's %s the %% of cycles in which its link carries a flit; the most "
                  "is %s%%. Dark tiles have a memory controller.",
                  map->is_labelled ? "width and figure give" : "width gives",
                  qf_number_rough(map->most).text);
    qf_plot_note(plot, note);
    qf_page_figure(page, "mesh", plot,
                   "Each tile has a core and a slice of the L2. Each way between two tiles is a "
                   "link of its own.");
}

static int by_falling_use(const void *left, const void *right)
{
    const struct link *a = left, *b = right;
    double x = fmax(a->use.mean, -1), y = fmax(b->use.mean, -1);
    return x != y ? (x < y ? 1 : -1)
                  : (int)(a->from * QF_MAX_CORES + a->to) - (int)(b->from * QF_MAX_CORES + b->to);
}

static void add_busiest(struct qf_page *page, const struct qf_subject *subject, struct map *map)
{
    enum { MOST_LINKS = 10 };
    size_t shown = MIN(map->count, MOST_LINKS);
    g_autofree char *interval = g_strdup_printf("%s interval", subject->confidence.text);
    struct qf_plot *plot =
        qf_plot_new(shown < map->count ? "The busiest links" : "Use of each link", QF_PLOT_COLUMN,
                    (struct qf_axis){"Use", "% of cycles with a flit", .has_zero = true},
                    (struct qf_axis){.name = "Link, from tile to tile"});
    qsort(map->links, map->count, sizeof *map->links, by_falling_use);
    for (const struct link *link = map->links; link < map->links + shown; link++) {
        g_autofree char *label = g_strdup_printf("%u to %u", link->from, link->to);
        struct qf_number note = qf_number_with_margin(link->use.mean, link->use.margin);
        struct qf_datum datum = {link->use.mean, qf_plot_row(plot, label, note.text), link->use.low,
                                 link->use.high};
        qf_plot_bar(plot, "Mean", QF_FILL_LIGHT, datum.y, 0, datum.x);
        qf_plot_series(plot, interval, QF_ERROR_BARS, (struct qf_pen){.colour = QF_BLACK}, &datum,
                       1);
    }
    qf_page_figure(page, "links", plot,
                   "The chip has %zu links. Where they are about equally busy, the highest of "
                   "their estimates tends to be too high.",
                   map->count);
}

void qf_section_mesh(struct qf_page *page, const struct qf_subject *subject)
{
    qf_page_heading(page, "The mesh");
    if (!json_object_get(subject->results, "links")) {
        qf_page_missing_figure(page, MAP_TITLE,
                               "Not drawn: the release that timed these points did not count each "
                               "link's flits. " QF_TIME_AGAIN);
        return;
    }
    struct map *map = read_map(subject);
    add_map(page, map);
    if (map->count > 0) {
        add_busiest(page, subject, map);
    }
    g_free(map);
}
