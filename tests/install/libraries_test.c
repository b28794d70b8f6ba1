/* The C libraries as a user meets them: installed, and found by pkg-config alone. */
#include <qflex/flexpoint.h>
#include <qflex/sampler.h>

#include "tests/install/tools.h"

#define PREFIX test_path("a prefix")

static void install(void)
{
    if (!g_file_test(PREFIX, G_FILE_TEST_EXISTS)) {
        make("install", format("PREFIX=%s", PREFIX));
    }
    g_setenv("PKG_CONFIG_LIBDIR", in(PREFIX, "lib/pkgconfig"), true); /* so no other's is needed */
    g_unsetenv("LD_LIBRARY_PATH");
}

/* Gives the program. pkg-config escapes the prefix's space for a shell, hence the eval. */
static const char *compile(const char *compiler, const char *source, const char *query)
{
    install();
    bash("cd \"$1\"; eval \"$2 -Wall -Wextra -pedantic -Werror \\\"\\$3\\\" "
         "$(pkg-config --cflags --libs $4) -o program\"",
         test_scratch(), compiler, source, query);
    return test_path("program");
}

static const char *example(const char *name)
{
    return in(in(PREFIX, "share/doc/qflex/examples"), name);
}

/* Once released, a name never leaves these lists. */
static const char *const exports[][2] = {
    {"sampler", "qflex_bootstrap_mean qflex_compare_paired qflex_compare_unpaired "
                "qflex_estimate_mean qflex_plan "},
    {"flexpoint", "qflex_cursor_close qflex_cursor_next qflex_cursor_open qflex_library_close "
                  "qflex_library_describe qflex_library_open qflex_library_open_point "
                  "qflex_library_place qflex_point_close qflex_point_describe qflex_point_line "
                  "qflex_point_open qflex_point_touch qflex_point_translation "},
};

START_TEST(only_the_public_names_are_exported)
{
    install();
    static const char list[] = "nm \"$1\" --defined-only \"$2\" | awk 'NF == 3 { print $3 }' | "
                               "LC_ALL=C sort | tr '\\n' ' '";
    const char *library = format("%s/lib/libqflex-%s", PREFIX, exports[_i][0]);
    ck_assert_str_eq(bash(list, "--dynamic", format("%s.so", library)), exports[_i][1]);
    ck_assert_str_eq(bash(list, "--extern-only", format("%s.a", library)), exports[_i][1]);
    assert_contains(bash("LC_ALL=C readelf -d \"$1.so\"", library),
                    format("soname: [libqflex-%s.so.1]", exports[_i][0]));
}
END_TEST

/* Programs that were built on an earlier release have these sizes and places compiled in. */
START_TEST(the_structs_are_laid_out_as_released)
{
    ck_assert_uint_eq(sizeof(struct qflex_error), 4 + 4096 + 1024);
    ck_assert_uint_eq(sizeof(struct qflex_estimate), 12 * 8);
    ck_assert_uint_eq(offsetof(struct qflex_estimate, autocorrelated), 11 * 8 + 2);
    ck_assert_uint_eq(sizeof(struct qflex_bootstrap), 5 * 8);
    ck_assert_uint_eq(sizeof(struct qflex_change), 15 * 8);
    ck_assert_uint_eq(sizeof(struct qflex_place), 3 * 8);
    ck_assert_uint_eq(sizeof(struct qflex_line), 3 * 8);
    ck_assert_uint_eq(sizeof(struct qflex_translation), 3 * 8);
    ck_assert_uint_eq(sizeof(struct qflex_touch), 2 * 8);
    /* These may grow, but only past their last fields. */
    ck_assert_uint_eq(offsetof(struct qflex_library_info, window_cycles), 9 * 8);
    ck_assert_uint_eq(offsetof(struct qflex_point_info, frequency_hz), 10 * 8);
    ck_assert_uint_eq(offsetof(struct qflex_page, device), 4 * 8 + 7);
    ck_assert_uint_eq(offsetof(struct qflex_event, asid), 9 * 8 + 12);
}
END_TEST

/* The example's comment gives its population's true values. */
START_TEST(the_samplers_example_finds_its_populations_mean_and_change)
{
    const char *output =
        bash("\"$1\"", compile("cc -std=c99", example("estimate.c"), "qflex-sampler"));
    g_auto(GStrv) numbers = g_regex_split_simple("[^-0-9.]+", output, 0, 0);
    double low = g_ascii_strtod(numbers[2], NULL), high = g_ascii_strtod(numbers[3], NULL);
    ck_assert(low < 2 && 2 < high && high - low < 2 * 0.055 * 2);
    /* Uniform from 1 to 3, the CV is 0.289, which needs (1.96 * 0.289 / 0.05)^2 = 128 samples. */
    ck_assert_double_eq_tol(g_ascii_strtod(numbers[4], NULL), 128, 30);
    ck_assert(g_ascii_strtod(numbers[6], NULL) < -3 && -3 < g_ascii_strtod(numbers[7], NULL));
    assert_contains(output, "B is more than 2% slower");
    ck_assert_str_eq(
        bash("\"$1\"", compile("cc -static", example("estimate.c"), "--static qflex-sampler")),
        output);
}
END_TEST

static void assert_rows_agree_with_inspect(const char *table, const char *library)
{
    g_auto(GStrv) rows = g_strsplit(table, "\n", -1);
    double cores = 0;
    for (char **row = rows + 1; **row; row++) {
        g_auto(GStrv) cells = g_strsplit(*row, ",", -1);
        const char *file = format("%s/%06lu.flex", library, strtoul(cells[0], NULL, 10));
        json_t *point = test_json(test_qflex("inspect", file, "--json").out);
        const char *fields[] = {"cycle", NULL, format("cores.%s.l1d_lines", cells[2]), "l2_lines",
                                format("cores.%s.window_instructions", cells[2])};
        for (size_t i = 0; i < G_N_ELEMENTS(fields); i++) {
            ck_assert(!fields[i] ||
                      number_at(point, fields[i]) == g_ascii_strtod(cells[i + 1], NULL));
        }
        cores = (double)json_array_size(json_object_get(point, "cores"));
    }
    json_t *list = test_json(test_qflex("inspect", library, "--json").out);
    ck_assert_double_gt(cores, 0);
    ck_assert_double_eq(g_strv_length(rows) - 2, number_at(list, "points") * cores);
}

START_TEST(the_readers_example_agrees_with_inspect_on_every_version)
{
    const char *walk = compile("cc -std=c99", example("walk.c"), "qflex-flexpoint");
    g_auto(GStrv) libraries = g_strsplit(
        bash("find \"$1\" -name library.list -printf '%h\\n'", "tests/formats"), "\n", -1);
    ck_assert_uint_ge(g_strv_length(libraries), 6 + 1);
    for (char **library = libraries; **library; library++) {
        assert_rows_agree_with_inspect(bash("\"$@\"", walk, *library), *library);
    }
    const char *table = bash("\"$@\"", walk, "tests/formats/v1/study");
    ck_assert_int_eq(test_run((const char *[]){walk, test_path("absent"), NULL}).status, 2);
    walk = compile("cc -static", example("walk.c"), "--static qflex-flexpoint");
    ck_assert_str_eq(bash("\"$@\"", walk, "tests/formats/v1/study/library"), table);
}
END_TEST

START_TEST(both_serve_one_program_in_c_plus_plus)
{
    const char *source =
        test_write("both.cc", "#include <qflex/flexpoint.h>\n"
                              "#include <qflex/sampler.h>\n"
                              "int main() {\n"
                              "    struct qflex_error error;\n"
                              "    uint64_t step = 9;\n"
                              "    qflex_plan(&step, 1, 1, 1, 1, &error);\n"
                              "    return step || qflex_point_open(\"/\", &error);\n"
                              "}\n");
    bash("\"$1\"", compile("g++ -std=c++11", source, "qflex-sampler qflex-flexpoint"));
    bash("\"$1\"", compile("g++ -static", source, "--static qflex-sampler qflex-flexpoint"));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, only_the_public_names_are_exported, 0, G_N_ELEMENTS(exports));
    tcase_add_test(tests, the_structs_are_laid_out_as_released);
    tcase_add_test(tests, the_samplers_example_finds_its_populations_mean_and_change);
    tcase_add_test(tests, the_readers_example_agrees_with_inspect_on_every_version);
    tcase_add_test(tests, both_serve_one_program_in_c_plus_plus);
}
