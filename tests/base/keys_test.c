/* Settings and keys together: from what a user writes to typed fields, and back. */
#include "base/key-value.h"
#include "base/keys.h"
#include "tests/support/suite.h"

static struct study {
    char *workload, *target, *run, **packages, **files;
    unsigned basis;
    double error, timeout, ratio;
    struct qf_span length;
    uint64_t size, frequency, ways;
    struct qf_shape mesh;
} study;

#define KEY(key, kind, field, ...)                                                     \
    {                                                                                  \
        .name = (key), .type = QF_KEY_##kind, .offset = offsetof(struct study, field), \
        .help = "What | it means", .fallback = __VA_ARGS__                             \
    }

static const char *const bases[] = {"time", "instructions", NULL};
static const struct qf_key study_rows[] = {
    KEY("workload", TEXT, workload, NULL),
    KEY("target", TEXT, target, "small"),
    KEY("run", TEXT, run, ""),
    KEY("packages", LIST, packages, "[]"),
    KEY("files", MAP, files, "{}"),
    KEY("timeout", SECONDS, timeout, "10min", .min = "1s"),
    KEY("ratio", REAL, ratio, "1.5", .min = "0", .max = "8"),
    KEY("sampling.basis", CHOICE, basis, "time", .choices = bases),
    KEY("sampling.error", SHARE, error, "5%", .min = "0.1%", .max = "50%"),
    KEY("sampling.length", SPAN, length, "auto", .min = "1k or 1us", .max = "1G or 1s",
        .flags = QF_KEY_MAY_BE_AUTO),
};
static const struct qf_key target_rows[] = {
    KEY("mesh", SHAPE, mesh, "2x2", .min = "1", .max = "64"),
    KEY("frequency", HERTZ, frequency, "2GHz"),
    KEY("l1d.size", BYTES, size, "64KiB", .min = "64B", .max = "4MiB"),
    KEY("l1d.ways", COUNT, ways, "4", .min = "1", .max = "32", .flags = QF_KEY_POWER_OF_TWO),
};
static const struct qf_keys study_keys = {"", study_rows, G_N_ELEMENTS(study_rows)};
static const struct qf_keys target_keys = {"target.", target_rows, G_N_ELEMENTS(target_rows)};

static struct qf_error error;

static bool read_settings(struct qf_settings *settings)
{
    qf_keys_release(&study_keys, &study);
    return qf_keys_read(&study_keys, settings, &study, &error) &&
           qf_keys_read(&target_keys, settings, &study, &error) &&
           qf_settings_check_all_used(settings, &error);
}

static bool load(const char *yaml, const char *option)
{
    g_autoptr(QfSettings) settings = qf_settings_new();
    return qf_settings_add_text(settings, yaml, "f", "", &error) &&
           (!option || qf_settings_add_option(settings, option, &error)) && read_settings(settings);
}

static void assert_items(char **items, const char *expected)
{
    g_autofree char *joined = g_strjoinv("|", items);
    ck_assert_str_eq(joined, expected);
}

START_TEST(keys_left_out_get_their_defaults)
{
    assert_ok(load("workload: w\nsampling: {}", NULL), &error);
    ck_assert_str_eq(study.target, "small");
    ck_assert_str_eq(study.run, "");
    ck_assert(!study.packages[0] && !study.files[0]);
    ck_assert(study.timeout == 600 && study.error == 0.05 && study.length.kind == QF_SPAN_AUTO);
    ck_assert(study.size == 65536 && study.frequency == 2000000000 && study.mesh.rows == 2);
}
END_TEST

START_TEST(keys_may_be_nested_or_flat_and_in_any_case)
{
    assert_ok(load("Workload: W\nSAMPLING:\n  Basis: Instructions\nsampling.length: 2ms\n"
                   "target:\n  l1d.size: 32 kb\n  l1d: {ways: 8}\n",
                   NULL),
              &error);
    ck_assert_str_eq(study.workload, "W");
    ck_assert(study.basis == 1 && study.length.seconds == 0.002);
    ck_assert(study.size == 32768 && study.ways == 8);
}
END_TEST

START_TEST(key_may_be_a_value_and_a_group)
{
    assert_ok(load("workload: w\ntarget: big\ntarget.l1d.ways: 2", NULL), &error);
    ck_assert_str_eq(study.target, "big");
    ck_assert_uint_eq(study.ways, 2);
}
END_TEST

START_TEST(script_stays_as_written)
{
    assert_ok(load("workload: w\r\nrun: |\r\n  a: 'b' # c\r\n  \td\r\n", NULL), &error);
    ck_assert_str_eq(study.run, "a: 'b' # c\n\td\n");
    assert_ok(load("workload: w", "run=[ x = y ] || echo {a: b}"), &error);
    ck_assert_str_eq(study.run, "[ x = y ] || echo {a: b}");
    assert_ok(load("workload: w\nrun: x", "run=\"\""), &error);
    ck_assert_str_eq(study.run, "");
}
END_TEST

START_TEST(names_in_a_map_keep_their_dots_and_case)
{
    assert_ok(load("workload: w\nfiles: {a.sql: /srv/a, ./d/A.sql: /b, A.sql: /c}", NULL), &error);
    assert_items(study.files, "a.sql|/srv/a|./d/A.sql|/b|A.sql|/c");
}
END_TEST

START_TEST(option_replaces_a_collection_or_one_pair)
{
    const char *yaml = "workload: w\npackages: [a]\nfiles: {a.x: b, c: d}";
    assert_ok(load(yaml, "packages=[b, 'c, d']"), &error);
    assert_items(study.packages, "b|c, d");
    assert_ok(load(yaml, "files={e: f}"), &error);
    assert_items(study.files, "e|f");
    assert_ok(load(yaml, "files.a.x=z"), &error);
    assert_items(study.files, "a.x|z|c|d");
}
END_TEST

START_TEST(later_sources_override_and_are_blamed)
{
    g_autoptr(QfSettings) user = qf_settings_new();
    g_autoptr(QfSettings) all = qf_settings_new();
    const char *path = test_write("t.yaml", "mesh: 4x4\nl1d: {ways: 2, size: 1k}\n");
    assert_ok(qf_settings_add_text(user, "workload: w\ntarget.l1d.ways: 8", "f", "", &error) &&
                  qf_settings_add_option(user, "target.l1d.size=2k", &error) &&
                  qf_settings_add_option(user, "target.l1d.size = 4k", &error) &&
                  qf_settings_add_file(all, path, "target.", &error),
              &error);
    qf_settings_add_all(all, user);
    for (int pass = 0; pass < 2; pass++) {
        assert_ok(read_settings(all), &error);
        ck_assert(study.mesh.columns == 4 && study.ways == 8 && study.size == 4096);
    }
    assert_contains(qf_settings_origin(all, "target.mesh"), "t.yaml:1");
    ck_assert_str_eq(qf_settings_origin(all, "target.l1d.size"), "--set");
    ck_assert_ptr_null(qf_settings_origin(all, "target.frequency"));
    qf_reject(&error, "odd");
    ck_assert(!qf_keys_blame(all, "target.l1d.ways", &error));
    ck_assert_str_eq(error.message, "f:2: target.l1d.ways: odd");
}
END_TEST

START_TEST(bounds_are_inclusive)
{
    assert_ok(load("workload: w\nsampling: {error: 0.001, length: 1000ms}\n"
                   "target: {mesh: 8x8, l1d: {size: 4096k, ways: 1}}",
                   NULL),
              &error);
}
END_TEST

#define W "workload: w\n"

static const struct {
    const char *yaml, *option, *message, *hint;
} faults[] = {
    {"", NULL, "f: the required key workload is not set", "workload: VALUE"},
    {"worklaod: w", NULL, "f:1: found 'worklaod'", "did you mean workload?"},
    {"workload: {a: b}", NULL, "f:1: workload takes a value, not a mapping", "quotes"},
    {"workload: ''", NULL, "f:1: workload: the text is empty", "give it"},
    {"workload:w", NULL, "f:1: expected keys with values", "space after the colon"},
    {"- a", NULL, "but found a list", "KEY: VALUE"},
    {W "run:", NULL, "f:2: run has no value", "remove the line"},
    {W "sampling: {error: 2,5%}", NULL, "f:2: sampling.5% has no value", "with a point"},
    {W "sampling.basis: tiem", NULL, "'tiem' is not a choice", "did you mean time?"},
    {W "run: ~", NULL, "f:2: run has no value", "remove the line"},
    {W W, NULL, "f:2: workload is set twice; it is also at f:1", "keep one"},
    {W "WORKLOAD: x", NULL, "f:2: WORKLOAD is set twice", "keep one"},
    {W "sampling: {error: 1%}\nsampling.error: 2%", NULL, "f:3: sampling.error is set twice",
     "one"},
    {W "target: a\ntarget: {mesh: 1x1}", NULL, "f:3: target is set twice", "target.KEY"},
    {W "sampling:\n  eror: 1%", NULL, "f:3: unknown key 'sampling.eror'", "mean sampling.error?"},
    {W "samplng: {error: 1%}", NULL, "unknown key 'samplng.error'", "mean sampling.error?"},
    {W "sampling: {zzzzzz: 1}", NULL, "unknown key", "under sampling are: basis, error, length"},
    {W "target: {zzzzzzzzz: 1}", NULL, "unknown key", "are: mesh, frequency, l1d"},
    {W "extra: {}", NULL, "f:2: unknown key 'extra'", "at the top are: workload, target"},
    {W "sampling: 5", NULL, "f:2: sampling is a group of keys", "sampling.basis"},
    {W "ratio: {}", NULL, "f:2: ratio takes a value, not a mapping", "colon"},
    {W "ratio: {a: 1}", NULL, "f:2: ratio takes a value, not a mapping", "colon"},
    {W "ratio: [1]", NULL, "f:2: ratio: expected a single value, but found a list", "one value"},
    {W "ratio: -1", NULL, "f:2: ratio: '-1' is out of range; it takes 0 to 8", "1.5"},
    {W "ratio: .nan", NULL, "f:2: ratio: '.nan' is not a number", "0 to 8"},
    {W "packages: a", NULL, "f:2: packages: expected a list, but found 'a'", "[a, b]"},
    {W "packages: {a: b}", NULL, "expected a list, but found a mapping", "[a, b]"},
    {W "packages: [[a]]", NULL, "expected a single value", "one value"},
    {W "packages:\n- a\n-\n", NULL, "an item is empty", "remove it"},
    {W "files: [a]", NULL, "expected a mapping, but found a list", "{a: b"},
    {W "files: {a: {b: c}}", NULL, "but found a mapping", "one value"},
    {W "timeout: 1ms", NULL, "it takes at least 1s", "10min"},
    {W, "sampling.basis=cycles",
     "--set: sampling.basis: 'cycles' is not a choice; it takes time or instructions", "time"},
    {W, "sampling.length=2s", "it takes 1k to 1G, or 1us to 1s, or auto", "auto"},
    {W, "sampling.length=999", "out of range", "auto"},
    {W, "sampling.error=5", "--set: sampling.error: '5' is not a share", "write 5%"},
    {W, "target.mesh=13x5", "it takes 1 to 64 in all", "2x2"},
    {W, "target.l1d.ways=6", "'6' is not a power of two", "4"},
    {W, "l1d.size=1k", "--set: unknown key 'l1d.size'", "mean target.l1d.size?"},
    {W, "packages=[a", "--set: packages: this is not YAML", "brackets"},
    {W, "files={a: b, a: c}", "'a' is set twice", "keep one"},
    {W, "ratio", "'ratio' is not KEY=VALUE", "example"},
    {W, "=1", "is not KEY=VALUE", "example"},
    {W, "", "is not KEY=VALUE", "example"},
    {W, "ratio=", "--set: ratio has no value", "equals sign"},
    {W, "run=\xe9", "'run=\\xE9' is not UTF-8", "UTF-8"},
};

START_TEST(fault_is_named_with_its_place_and_remedy)
{
    ck_assert(!load(faults[_i].yaml, faults[_i].option));
    ck_assert_int_eq(error.status, QF_BAD_INPUT);
    assert_contains(error.message, faults[_i].message);
    assert_contains(error.hint, faults[_i].hint);
}
END_TEST

START_TEST(yes_and_no_are_true_and_false)
{
    static const char *const truths[] = {"false", "true", NULL};
    const struct qf_key key = {"flag", QF_KEY_CHOICE, .choices = truths};
    unsigned index = 2;
    const char *word = (const char *[]){"No", "yes", "off", "ON"}[_i];
    assert_ok(qf_key_parse_value(&key, word, &index, &error), &error);
    ck_assert_int_eq(index, _i % 2);
}
END_TEST

START_TEST(file_past_the_size_limit_is_refused)
{
    g_autofree char *comment = g_strnfill((1 << 20) + 1, '#');
    g_autoptr(QfSettings) settings = qf_settings_new();
    ck_assert(!qf_settings_add_file(settings, test_write("big.yaml", comment), "", &error));
    assert_contains(error.message, "big.yaml is larger than the limit");
}
END_TEST

START_TEST(release_is_safe_after_an_early_failure)
{
    g_autoptr(QfSettings) settings = qf_settings_new();
    struct study dirty;
    memset(&dirty, 0xff, sizeof dirty);
    ck_assert(!qf_keys_read(&study_keys, settings, &dirty, &error));
    qf_keys_release(&study_keys, &dirty);
    ck_assert_ptr_null(dirty.files);
}
END_TEST

START_TEST(written_keys_are_canonical_and_read_back)
{
    const char *expected = "workload: \"null\"\ntarget: small\nrun: \"a\\nb\\n\"\n"
                           "packages: [g++, \"a b\"]\nfiles: {a.sql: /srv/a}\ntimeout: 2min\n"
                           "ratio: 1.5\nsampling.basis: time\nsampling.error: 2.5%\n"
                           "sampling.length: 50k\ntarget.mesh: 2x2\ntarget.frequency: 2GHz\n"
                           "target.l1d.size: 1MiB\ntarget.l1d.ways: 4\n";
    const char *input = "workload: 'null'\nrun: |\n a\n b\npackages:\n- g++\n- a b\n"
                        "files.a.sql: /srv/a\ntimeout: 120 s\ntarget.l1d.size: 1024k\n"
                        "sampling: {error: 0.025, length: 5e4}\n";
    for (int pass = 0; pass < 2; pass++, input = expected) {
        assert_ok(load(input, NULL), &error);
        g_autoptr(GString) yaml = g_string_new(NULL);
        qf_keys_write(&study_keys, &study, yaml);
        qf_keys_write(&target_keys, &study, yaml);
        ck_assert_str_eq(yaml->str, expected);
    }
}
END_TEST

START_TEST(reference_gives_default_range_and_help)
{
    g_autoptr(GString) markdown = g_string_new(NULL);
    qf_keys_describe(&study_keys, markdown);
    qf_keys_describe(&target_keys, markdown);
    assert_contains(markdown->str, "| `workload` | required | text | What \\| it means |\n");
    assert_contains(markdown->str, "| `target.l1d.ways` | `4` | 1 to 32, a power of two |");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, fault_is_named_with_its_place_and_remedy, 0, G_N_ELEMENTS(faults));
    tcase_add_test(tests, keys_left_out_get_their_defaults);
    tcase_add_test(tests, keys_may_be_nested_or_flat_and_in_any_case);
    tcase_add_test(tests, key_may_be_a_value_and_a_group);
    tcase_add_test(tests, script_stays_as_written);
    tcase_add_test(tests, names_in_a_map_keep_their_dots_and_case);
    tcase_add_test(tests, option_replaces_a_collection_or_one_pair);
    tcase_add_test(tests, later_sources_override_and_are_blamed);
    tcase_add_test(tests, bounds_are_inclusive);
    tcase_add_loop_test(tests, yes_and_no_are_true_and_false, 0, 4);
    tcase_add_test(tests, file_past_the_size_limit_is_refused);
    tcase_add_test(tests, release_is_safe_after_an_early_failure);
    tcase_add_test(tests, written_keys_are_canonical_and_read_back);
    tcase_add_test(tests, reference_gives_default_range_and_help);
}
