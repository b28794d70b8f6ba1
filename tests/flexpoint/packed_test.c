/* What is special to a point from version 3 on: its columns, and windows that unpack on demand. */
#include "flexpoint/numbers.h"
#include "flexpoint/point-stream.h"
#include "tests/flexpoint/example.h"

static struct qf_error error;

START_TEST(numbers_of_every_width_read_back)
{
    uint64_t values[64 * 4];
    for (size_t bit = 0; bit < 64; bit++) {
        uint64_t power = UINT64_C(1) << bit;
        memcpy(&values[4 * bit], (uint64_t[]){power, power - 1, -power, -power - 1},
               4 * sizeof power);
    }
    struct qf_numbers column = {0};
    struct qf_frame_writer writer;
    qf_frame_writer_init(&writer);
    qf_numbers_start(&column, G_N_ELEMENTS(values));
    for (size_t i = 0; i < G_N_ELEMENTS(values); i++) {
        qf_number_put(&column.at, values[i]);
    }
    qf_numbers_write(&column, 1, &writer);

    struct qf_frame_reader reader = {qf_frame_context_new(), writer.stored,
                                     writer.stored + writer.stored_bytes, NULL};
    assert_ok(qf_numbers_read(&column, 1, G_N_ELEMENTS(values), &reader, &error), &error);
    ck_assert(!qf_numbers_expect_end(&column, 1, &error));
    for (size_t i = 0; i < G_N_ELEMENTS(values); i++) {
        ck_assert_uint_eq(qf_number_take(&column.at), values[i]);
    }
    assert_ok(qf_numbers_expect_end(&column, 1, &error), &error);
    qf_frame_context_free(reader.context);
    qf_frame_writer_release(&writer);
    qf_numbers_release(&column, 1);
}
END_TEST

/* The bytes follow from the table in numbers.h. */
START_TEST(numbers_are_stored_as_documented)
{
    const int64_t values[] = {0, -64, 63, 64, -0x2000, 0x12345, INT64_MIN};
    const uint8_t codes[] = {64, 0, 127, 160, 128, 209, 254};
    const uint8_t low[] = {64, 0, 0x45, 0x23, 0, 0, 0, 0, 0, 0, 0, 0x80};
    struct qf_numbers column = {0};
    struct qf_number_cursor start = qf_numbers_start(&column, G_N_ELEMENTS(values));
    for (size_t i = 0; i < G_N_ELEMENTS(values); i++) {
        qf_number_put(&column.at, (uint64_t)values[i]);
    }
    ck_assert_mem_eq(start.code, codes, sizeof codes);
    ck_assert_int_eq(column.at.low - start.low, sizeof low);
    ck_assert_mem_eq(start.low, low, sizeof low);
    qf_numbers_release(&column, 1);
}
END_TEST

/*
 * More blocks than a short step reaches, more sites than have distances of their own, and several
 * segments. Page 1 maps page 0's code for another process.
 */
enum { PAGES = 40000, BLOCKS = 70000, LENGTH = 4, LONG_EVENTS = 150000, LONGEST_RUN = 3000 };

static void make_program(struct qf_program *program, GRand *random)
{
    *program = (struct qf_program){g_new(struct qf_page, PAGES),
                                   g_new(struct qf_block, BLOCKS),
                                   g_new(uint32_t, BLOCKS * LENGTH),
                                   PAGES,
                                   BLOCKS,
                                   BLOCKS * LENGTH};
    for (uint64_t i = 0; i < PAGES; i++) {
        program->pages[i] = (struct qf_page){.vaddr = i << 30,
                                             .paddr = i / 2 << 30,
                                             .shift = (uint8_t)(i < 2 ? 30 : 12 + i % 3 * 9)};
    }
    for (uint32_t i = 0; i < BLOCKS; i++) {
        program->blocks[i] = (struct qf_block){program->pages[i % 2].vaddr + i / 2 * 4 * LENGTH,
                                               i % 2, i * LENGTH, LENGTH, true};
        for (uint32_t word = i * LENGTH; word < (i + 1) * LENGTH; word++) {
            /* Some pairs differ, as when code has been written over. */
            program->words[word] =
                i % 2 && i % 7 ? program->words[word - LENGTH] : g_rand_int(random);
        }
    }
}

/* Mostly the same each time that the block runs. */
static struct qf_event *add_accesses(struct qf_event *event, const struct qf_program *program,
                                     uint32_t block, GRand *random)
{
    uint32_t shape = g_rand_int(random) % 8 ? block : g_rand_int(random);
    uint32_t count = g_rand_int(random) % 20000 ? shape % 5 : LONGEST_RUN;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t place =
            count == LONGEST_RUN || g_rand_int(random) % 4 ? block : g_rand_int(random);
        const struct qf_page *page = &program->pages[place % PAGES];
        *event++ =
            (struct qf_event){.value = page->vaddr + place * UINT64_C(8) % (1U << page->shift),
                              .ref = place % PAGES,
                              .index = (uint16_t)(i * LENGTH / count),
                              .size = (uint8_t)(1 + shape % 8),
                              .kind = (uint8_t)(QF_EVENT_LOAD + shape / 8 % 4)};
    }
    return event;
}

static struct qf_events make_events(const struct qf_program *program, GRand *random)
{
    struct qf_event *first = g_new(struct qf_event, LONG_EVENTS + LONGEST_RUN + 2), *event = first;
    for (uint32_t block = 0, next; event < first + LONG_EVENTS; block = next) {
        next = g_rand_int(random) % (g_rand_boolean(random) ? BLOCKS : 20);
        bool interrupted = g_rand_int(random) % 2000 == 0;
        *event++ = (struct qf_event){.value = program->blocks[next].pc + interrupted * UINT64_C(64),
                                     .ref = block};
        event = add_accesses(event, program, block, random);
        if (interrupted) {
            *event++ = (struct qf_event){.ref = QF_EXCEPTION_INTERRUPT, .kind = QF_EVENT_EXCEPTION};
        }
    }
    return (struct qf_events){first, (size_t)(event - first)};
}

static struct qf_point long_point(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    struct qf_point point = example_point();
    uint64_t frequency = point.window.frequency;
    qf_window_release(&point.window);
    point.window = (struct qf_window){
        .frequency = frequency, .cores = g_new(struct qf_events, 2), .core_count = 2};
    make_program(&point.window.program, random);
    for (unsigned core = 0; core < 2; core++) {
        point.window.cores[core] = make_events(&point.window.program, random);
    }
    return point;
}

static const char *write_point(struct qf_point *point)
{
    assert_ok(qf_point_write(point, test_path("long.flex"), &error), &error);
    return test_path("long.flex");
}

static void assert_same_code(const struct qf_program *a, const struct qf_program *b)
{
    bool same = a->block_count == b->block_count;
    for (size_t i = 0; same && i < a->block_count; i++) {
        same = a->blocks[i].pc == b->blocks[i].pc && a->blocks[i].page == b->blocks[i].page &&
               memcmp(&a->words[a->blocks[i].first_word], &b->words[b->blocks[i].first_word],
                      LENGTH * sizeof(uint32_t)) == 0;
    }
    ck_assert(same);
}

/* Pulls once, and checks that against `all` from `*done` on. Returns how many came. */
static size_t pull_more(struct qf_stream *stream, unsigned core, struct qf_events all, size_t *done)
{
    struct qf_events events = stream->pull(stream, core);
    ck_assert_uint_le(events.count, all.count - *done);
    if (events.count > 0) {
        ck_assert(!qf_event_is_access(events.items));
        ck_assert(memcmp(events.items, all.items + *done, events.count * sizeof *all.items) == 0);
    }
    *done += events.count;
    return events.count;
}

START_TEST(a_long_window_reads_back_whole)
{
    struct qf_point point = long_point(), read;
    assert_ok(qf_point_read(&read, write_point(&point), &error), &error);
    assert_same_code(&point.window.program, &read.window.program);
    ck_assert_uint_eq(read.window.program.word_count, BLOCKS * LENGTH);
    for (unsigned core = 0; core < 2; core++) {
        struct qf_events a = point.window.cores[core], b = read.window.cores[core];
        ck_assert(a.count == b.count && memcmp(a.items, b.items, a.count * sizeof *a.items) == 0);
    }
    qf_point_release(&point);
    qf_point_release(&read);
}
END_TEST

START_TEST(cores_unpack_apart_and_a_little_at_a_time)
{
    struct qf_point point = long_point(), opened;
    assert_ok(qf_point_open(&opened, write_point(&point), &error), &error);
    ck_assert_uint_lt(opened.window.program.word_count, BLOCKS * LENGTH * 2 / 3);
    for (unsigned lead = 0; lead < 2; lead++) {
        struct qf_stream *stream = qf_point_stream_new(&opened);
        assert_same_code(&point.window.program, stream->program);
        size_t done[2] = {0};
        for (unsigned turn = 0; turn < 1000; turn++) {
            unsigned core = turn % 3 ? lead : 1 - lead;
            ck_assert_uint_lt(pull_more(stream, core, point.window.cores[core], &done[core]),
                              2 * LONGEST_RUN);
        }
        ck_assert(done[0] == point.window.cores[0].count && done[1] == point.window.cores[1].count);
        assert_ok(qf_point_stream_finish(stream, &error), &error);
    }
    qf_point_release(&point);
    qf_point_release(&opened);
}
END_TEST

START_TEST(damage_that_a_pull_meets_is_an_error)
{
    struct qf_point point = long_point(), opened;
    struct qf_events events = point.window.cores[1];
    size_t wrong = LONG_EVENTS / 2, done = 0;
    while (!qf_event_is_access(&events.items[wrong])) {
        wrong++;
    }
    events.items[wrong].ref = PAGES;
    assert_ok(qf_point_open(&opened, write_point(&point), &error), &error);
    struct qf_stream *stream = qf_point_stream_new(&opened);
    while (pull_more(stream, 1, events, &done) > 0) {
    }
    ck_assert(done > wrong / 2 && done <= wrong);
    ck_assert(!qf_point_stream_finish(stream, &error));
    ck_assert_int_eq(error.status, QF_FAILED);
    g_autofree char *expected =
        g_strdup_printf("long.flex is damaged: core 1's window: event %zu is out of range", wrong);
    assert_contains(error.message, expected);
    qf_point_release(&point);
    qf_point_release(&opened);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, numbers_of_every_width_read_back);
    tcase_add_test(tests, numbers_are_stored_as_documented);
    tcase_add_test(tests, a_long_window_reads_back_whole);
    tcase_add_test(tests, cores_unpack_apart_and_a_little_at_a_time);
    tcase_add_test(tests, damage_that_a_pull_meets_is_an_error);
}
