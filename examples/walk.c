/*
 * Reads a library with libqflex-flexpoint, and prints a row for each core of each point: what its
 * caches hold, and what it executes next.
 *
 *     cc walk.c $(pkg-config --cflags --libs qflex-flexpoint) -o walk && ./walk STUDY
 */
#include <inttypes.h>
#include <qflex/flexpoint.h>
#include <stdio.h>

static size_t count_lines(const struct qflex_point *point, unsigned core, enum qflex_cache cache)
{
    struct qflex_line line;
    size_t count = 0;
    while (qflex_point_line(point, core, cache, count, &line)) {
        count++;
    }
    return count;
}

static bool print_core(const struct qflex_point *point, uint64_t number, unsigned core,
                       struct qflex_error *error)
{
    struct qflex_cursor *cursor = qflex_cursor_open(point, core, error);
    if (!cursor) {
        return false;
    }
    uint64_t instructions = 0, loads = 0, stores = 0;
    for (const struct qflex_event *event; (event = qflex_cursor_next(cursor));) {
        instructions += event->instructions; /* which only a block has */
        loads += event->kind == QFLEX_EVENT_LOAD;
        stores += event->kind == QFLEX_EVENT_STORE;
    }
    qflex_cursor_close(cursor);
    printf("%" PRIu64 ",%" PRIu64 ",%u,%zu,%zu,%" PRIu64 ",%" PRIu64 ",%" PRIu64 "\n", number,
           qflex_point_describe(point)->cycle, core, count_lines(point, core, QFLEX_L1D),
           count_lines(point, core, QFLEX_L2), instructions, loads, stores);
    return true;
}

static bool print_library(const struct qflex_library *library, struct qflex_error *error)
{
    puts("point,cycle,core,l1d_lines,l2_lines,instructions,loads,stores");
    bool done = true;
    struct qflex_place place;
    for (size_t index = 0; done && qflex_library_place(library, index, &place); index++) {
        struct qflex_point *point = qflex_library_open_point(library, index, error);
        done = point != NULL;
        for (unsigned core = 0; done && core < qflex_point_describe(point)->cores; core++) {
            done = print_core(point, place.number, core, error);
        }
        qflex_point_close(point);
    }
    return done;
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fputs("usage: walk STUDY\n", stderr);
        return QFLEX_BAD_INPUT;
    }
    struct qflex_error error;
    struct qflex_library *library = qflex_library_open(argv[1], &error);
    bool done = library && print_library(library, &error);
    qflex_library_close(library);
    if (!done) {
        fprintf(stderr, "walk: %s\n", error.message);
        return (int)error.status;
    }
    return 0;
}
