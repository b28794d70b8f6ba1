#include "tests/support/browser.h"

#include <fcntl.h>
#include <glib.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static struct {
    GPid process;
    FILE *orders, *answers;
    json_int_t last_id;
    json_t *session;
    json_t *faults; /* of the page that is open, from its events */
    bool loaded;
    json_t *kept; /* all that callers were given */
} browser;

static const char *text_at(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static void note_event(const json_t *message)
{
    const char *method = text_at(message, "method");
    const json_t *details = json_object_get(message, "params");
    bool is_other_load = g_str_equal(method, "Network.requestWillBeSent") &&
                         !g_str_equal(text_at(details, "type"), "Document");
    if (g_str_equal(method, "Page.loadEventFired")) {
        browser.loaded = true;
    } else if (is_other_load ||
               g_strv_contains((const char *[]){"Log.entryAdded", "Runtime.exceptionThrown",
                                                "Runtime.consoleAPICalled", "Network.loadingFailed",
                                                NULL},
                               method)) {
        g_autofree char *text = json_dumps(details, JSON_COMPACT | JSON_ENSURE_ASCII);
        json_array_append_new(browser.faults, json_sprintf("%s: %.400s", method, text));
    }
}

static json_t *receive(void)
{
    g_autofree char *text = NULL;
    size_t size = 0;
    if (getdelim(&text, &size, '\0', browser.answers) <= 0) {
        g_autofree char *log = NULL;
        g_file_get_contents(test_path("chromium.log"), &log, NULL, NULL);
        ck_abort_msg("Chromium ended: %.2000s", log ? log : "");
    }
    json_t *message = json_loads(text, 0, NULL);
    ck_assert_msg(message != NULL, "Chromium sent: %.2000s", text);
    note_event(message);
    return message;
}

/* A command of the DevTools protocol. It takes `parameters`, and the result lives on. */
static json_t *call(const char *method, json_t *parameters)
{
    json_auto_t *order = json_pack("{s:I, s:s, s:o*, s:O*}", "id", ++browser.last_id, "method",
                                   method, "params", parameters, "sessionId", browser.session);
    json_dumpf(order, browser.orders, JSON_COMPACT);
    fputc('\0', browser.orders);
    fflush(browser.orders);
    for (;;) {
        json_auto_t *message = receive();
        if (json_integer_value(json_object_get(message, "id")) == browser.last_id) {
            json_t *result = json_object_get(message, "result");
            ck_assert_msg(result != NULL, "%s: %s", method, json_dumps(message, 0));
            json_array_append(browser.kept, result);
            return result;
        }
    }
}

/* Chromium ends when its orders do, and must have left its profile before that is removed. */
static void stop(void)
{
    fclose(browser.orders);
    fclose(browser.answers);
    waitpid(browser.process, NULL, 0);
}

static void spawn(void)
{
    g_autofree char *profile = g_strdup_printf("%s/chromium-%d", test_scratch(), getpid());
    g_autofree char *profile_option = g_strconcat("--user-data-dir=", profile, NULL);
    const char *argv[] = {"chromium",
                          "--headless",
                          "--remote-debugging-pipe",
                          "--disable-gpu",
                          "--disable-quic",
                          "--no-first-run",
                          "--disable-background-networking",
                          "--disable-component-update",
                          "--disable-sync",
                          "--disable-extensions",
                          "--disable-dev-shm-usage",
                          "--host-resolver-rules=MAP * ~NOTFOUND",
                          profile_option,
                          geteuid() == 0 ? "--no-sandbox" : NULL, /* root cannot have one */
                          NULL};
    int orders[2] = {-1, -1}, answers[2] = {-1, -1};
    int log = open(test_path("chromium.log"), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    ck_assert(log >= 0 && pipe2(orders, O_CLOEXEC) == 0 && pipe2(answers, O_CLOEXEC) == 0);
    /* It would otherwise keep crash reports and caches in the user's home. */
    g_auto(GStrv) environment = g_environ_setenv(g_get_environ(), "XDG_CONFIG_HOME", profile, true);
    environment = g_environ_setenv(environment, "XDG_CACHE_HOME", profile, true);
    GError *failure = NULL;
    bool started = g_spawn_async_with_pipes_and_fds(
        NULL, argv, (const char *const *)environment,
        G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD, NULL, NULL, -1, log, log,
        (int[]){orders[0], answers[1]}, (int[]){3, 4}, 2, &browser.process, NULL, NULL, NULL,
        &failure);
    ck_assert_msg(started, "%s", failure ? failure->message : "");
    close(log);
    close(orders[0]);
    close(answers[1]);
    browser.orders = fdopen(orders[1], "w");
    browser.answers = fdopen(answers[0], "r");
    atexit(stop);
}

static void start(void)
{
    browser.kept = json_array();
    spawn();
    json_t *target = call("Target.createTarget", json_pack("{s:s}", "url", "about:blank"));
    json_t *attached =
        call("Target.attachToTarget",
             json_pack("{s:s, s:b}", "targetId", text_at(target, "targetId"), "flatten", true));
    browser.session = json_object_get(attached, "sessionId");
    static const char *const domains[] = {"Page.enable", "Log.enable", "Runtime.enable",
                                          "Network.enable"};
    for (size_t i = 0; i < G_N_ELEMENTS(domains); i++) {
        call(domains[i], NULL);
    }
}

static json_t *evaluate(const char *script)
{
    json_t *answer =
        call("Runtime.evaluate", json_pack("{s:s, s:b}", "expression", script, "returnByValue", 1));
    ck_assert_msg(!json_object_get(answer, "exceptionDetails"), "%.2000s", json_dumps(answer, 0));
    return json_object_get(json_object_get(answer, "result"), "value");
}

static json_t *look(const char *script, const char *medium, int width)
{
    call("Emulation.setEmulatedMedia", json_pack("{s:s}", "media", medium));
    call("Emulation.setDeviceMetricsOverride",
         json_pack("{s:i, s:i, s:i, s:b}", "width", width, "height", 600, "deviceScaleFactor", 1,
                   "mobile", false));
    json_t *seen = evaluate(script), *faults = json_object_get(seen, "faults");
    for (size_t i = 0; i < json_array_size(faults); i++) {
        json_array_append_new(
            browser.faults,
            json_sprintf("%s: %s", medium, json_string_value(json_array_get(faults, i))));
    }
    return seen;
}

static void check_files(const char *folder, const char *html, json_t *figures)
{
    g_autoptr(GPtrArray) argv = g_ptr_array_new_with_free_func(g_free);
    g_ptr_array_add(argv, g_strdup("xmllint"));
    g_ptr_array_add(argv, g_strdup("--noout"));
    g_ptr_array_add(argv, g_strdup("--nonet"));
    for (void *at = json_object_iter(figures); at; at = json_object_iter_next(figures, at)) {
        char *path = g_strdup_printf("%s/plots/%s.svg", folder, json_object_iter_key(at));
        g_autofree char *text = NULL;
        g_ptr_array_add(argv, path);
        char *svg = g_file_get_contents(path, &text, NULL, NULL) ? strstr(text, "<svg") : NULL;
        char *end = svg ? strstr(svg, "</svg>") : NULL;
        if (!end || !memmem(html, strlen(html), svg, (size_t)(end - svg))) {
            json_array_append_new(browser.faults, json_sprintf("%s: its file is missing or differs",
                                                               json_object_iter_key(at)));
        }
    }
    g_ptr_array_add(argv, NULL);
    if (json_object_size(figures) > 0) {
        struct test_outcome lint = test_run((const char *const *)argv->pdata);
        if (lint.status != 0) {
            g_autofree char *complaint = g_utf8_make_valid(lint.err, -1);
            json_array_append_new(browser.faults, json_sprintf("xmllint: %s", complaint));
        }
    }
}

json_t *test_page_read(const char *folder)
{
    enum { SCREEN_PIXELS = 1100, A4_PIXELS = 680 };
    g_autofree char *whole = g_canonicalize_filename(folder, NULL);
    g_autofree char *path = g_build_filename(whole, "report.html", NULL);
    g_autofree char *address = g_filename_to_uri(path, NULL, NULL);
    g_autofree char *html = NULL, *script = NULL;
    ck_assert_msg(g_file_get_contents(path, &html, NULL, NULL), "%s is missing", path);
    ck_assert_msg(g_utf8_validate(html, -1, NULL), "%s is not UTF-8", path);
    ck_assert(g_file_get_contents("tests/support/read-page.js", &script, NULL, NULL));
    if (!browser.process) {
        start();
    }
    browser.faults = json_array();
    json_array_append_new(browser.kept, browser.faults);
    call("Page.navigate", json_pack("{s:s}", "url", address));
    /* The first blank page may announce its own load late. */
    while (browser.loaded = false,
           !json_is_true(evaluate("location.protocol == 'file:' && document.readyState == "
                                  "'complete'"))) {
        while (!browser.loaded) {
            json_decref(receive());
        }
    }
    look(script, "print", A4_PIXELS);
    json_t *page = look(script, "screen", SCREEN_PIXELS);
    check_files(whole, html, json_object_get(page, "figures"));
    json_object_set_new(page, "faults", json_copy(browser.faults));
    return page;
}

json_t *test_page_check(const char *folder)
{
    json_t *page = test_page_read(folder), *faults = json_object_get(page, "faults");
    ck_assert_msg(json_array_size(faults) == 0, "%s: %.3000s", folder,
                  json_dumps(faults, JSON_INDENT(1)));
    return page;
}

json_t *test_page_values(const json_t *page, const char *figure, const char *kind, const char *name)
{
    json_t *marks =
        json_object_get(json_object_get(json_object_get(page, "figures"), figure), "marks");
    ck_assert_msg(marks != NULL, "the page has no figure %s", figure);
    json_t *values = json_array();
    json_array_append_new(browser.kept, values);
    for (size_t i = 0; i < json_array_size(marks); i++) {
        const json_t *mark = json_array_get(marks, i);
        if (g_str_equal(text_at(mark, "kind"), kind) &&
            (!name || g_str_equal(text_at(mark, "name"), name))) {
            json_array_extend(values, json_object_get(mark, "values"));
        }
    }
    return values;
}

double test_page_value(const json_t *values, size_t index, size_t coordinate)
{
    const json_t *value = json_array_get(json_array_get(values, index), coordinate);
    ck_assert_msg(json_is_number(value), "no value %zu, %zu in %.1000s", index, coordinate,
                  json_dumps(values, 0));
    return json_number_value(value);
}

void test_assert_values(const json_t *values, const double *expected, size_t count)
{
    size_t width = json_array_size(json_array_get(values, 0));
    g_autofree char *drawn = json_dumps(values, JSON_REAL_PRECISION(5));
    ck_assert_msg(width > 0 && json_array_size(values) * width == count, "not %zu numbers: %.1000s",
                  count, drawn);
    for (size_t i = 0; width > 0 && i < count; i++) {
        double value = test_page_value(values, i / width, i % width);
        ck_assert_msg(!(fabs(value - expected[i]) > 0.002 + 0.001 * fabs(expected[i])),
                      "number %zu is not %g in %.1000s", i, expected[i], drawn);
    }
}
