#include "workloads/programs/qflex-load/options.h"

#include <errno.h>
#include <stdio.h>

#include "workloads/programs/qflex-load/protocol.h"

#define LOOPBACK "127.0.0.1:"
#define refuse(...) qf_quit(QF_EXIT_USAGE, __VA_ARGS__)

enum { MAX_CONNECTIONS = 1 << 16, MAX_SLOTS = 1 << 22 };
enum type { FLAG, COUNT, REAL, TEXT, PATH };
enum scope { ALL, STORES, HTTP };

#define OPTION(name, field, ...)                              \
    {                                                         \
        name, offsetof(struct qf_options, field), __VA_ARGS__ \
    }

static const struct row {
    const char *name;
    size_t offset;
    enum type type;
    enum scope scope;
    double least, most;
    const char *value, *fallback, *help;
} rows[] = {
    OPTION("--rate", rate, REAL, ALL, 0.001, 1e9, "N", NULL,
           "Open loop: Poisson arrivals a second, in all"),
    OPTION("--in-flight", in_flight, COUNT, ALL, 1, 1e8, "N", NULL,
           "Closed loop: requests under way, in all; by default, all that fit"),
    OPTION("--connections", connections, COUNT, ALL, 1, MAX_CONNECTIONS, "N", "16",
           "To each server"),
    OPTION("--depth", depth, COUNT, ALL, 1, 4096, "N", "1", "Requests that a connection may hold"),
    OPTION("--threads", threads, COUNT, ALL, 1, 1024, "N", "1", "Each is pinned to a CPU"),
    OPTION("--keys", keys, COUNT, ALL, 1, 0x1p32, "N", "1000", "Every server has them all"),
    OPTION("--skew", skew, REAL, ALL, 0, 10, "THETA", "0", "Zipf's exponent; 0 is uniform"),
    OPTION("--seed", seed, COUNT, ALL, 0, 0x1p64, "N", "1", "Of arrivals and keys"),
    OPTION("--value-size", value_size, COUNT, STORES, 0, 0x1p26, "BYTES", "64",
           "Of each value stored"),
    OPTION("--writes", writes, REAL, STORES, 0, 1, "SHARE", "0", "Of the requests, from 0 to 1"),
    OPTION("--path", paths, PATH, HTTP, 0, 0, "TEMPLATE[=WEIGHT]", NULL,
           "What to get, with {key} for the key's number; repeatable"),
    OPTION("--populate", populate, FLAG, ALL, 0, 0, "", NULL,
           "First store or fetch every key; a miss is then a failure"),
    OPTION("--ready-file", ready_file, TEXT, ALL, 0, 0, "PATH", NULL,
           "Make this file once the load is under way"),
    OPTION("--ready-after", ready_after, COUNT, ALL, 0, 1e15, "REQUESTS", "0",
           "Answers to await before that"),
    OPTION("--duration", duration, REAL, ALL, 1e-6, 1e6, "SECONDS", NULL,
           "End with a summary after the requests of this long"),
    OPTION("--requests", requests, COUNT, ALL, 0, 1e15, "N", NULL,
           "End with a summary after so many"),
    OPTION("--connect-timeout", connect_timeout, REAL, ALL, 0, 1e6, "SECONDS", "60",
           "How long a server may take to start"),
};
static const struct row *const rows_end = rows + sizeof rows / sizeof *rows;

static _Noreturn void print_help(void)
{
    puts("usage: qflex-load " QF_PROTOCOL_NAMES " SERVER... [OPTION]...\n"
         "A SERVER is PORT or " LOOPBACK "PORT.\n");
    for (const struct row *row = rows; row < rows_end; row++) {
        printf("  %s %-*s %s", row->name, 25 - (int)strlen(row->name), row->value, row->help);
        printf(row->fallback ? " (default %s)\n" : "\n", row->fallback);
    }
    exit(0);
}

static bool parse_count(const char *text, uint64_t *count)
{
    errno = 0;
    *count = strtoull(text, NULL, 10);
    return *text && !text[strspn(text, "0123456789")] && errno == 0;
}

static bool parse_real(const char *text, double *real)
{
    char *end;
    *real = strtod(text, &end);
    return *text && !*end && !text[strspn(text, "0123456789.eE+-")];
}

/* The first = of a query's parameter is the path's own, as in /item?id=7. */
static char *find_weight(char *text, double *weight)
{
    char *sign = strrchr(text, '='), *query = strchr(text, '?');
    if (!sign || !parse_real(sign + 1, weight)) {
        return NULL;
    }
    char *parameter = query && strrchr(query, '&') ? strrchr(query, '&') : query;
    return parameter && strchr(parameter, '=') == sign ? NULL : sign;
}

static void add_path(struct qf_options *options, const char *given)
{
    if (options->path_count == QF_MAX_PATHS) {
        refuse("more than %d paths are given; use " QF_KEY_MARK " to vary one", QF_MAX_PATHS);
    }
    char *text = memcpy(qf_allocate(strlen(given) + 1, 1), given, strlen(given) + 1);
    double weight;
    char *sign = find_weight(text, &weight);
    if (sign) {
        *sign = '\0';
    } else {
        weight = 1;
    }
    if (!(weight > 0 && weight <= 1e9)) {
        refuse("--path %s needs a weight above 0, and at most 1e9", given);
    }
    for (const char *at = text; at == text || *at; at++) {
        if (*text != '/' || (unsigned char)*at <= ' ' || (unsigned char)*at > '~') {
            refuse("--path '%s' must start with /, and have %%XX for a space or a special byte",
                   given);
        }
    }
    options->paths[options->path_count++] =
        (struct qf_path){text, strstr(text, QF_KEY_MARK) != NULL, weight};
    options->total_weight += weight;
}

static void set(struct qf_options *options, const struct row *row, const char *text)
{
    void *field = (char *)options + row->offset;
    uint64_t *count = field;
    double *real = field;
    switch (row->type) {
    case FLAG:
        *(bool *)field = true;
        break;
    case COUNT:
        if (!parse_count(text, count) || (double)*count < row->least ||
            (double)*count > row->most) {
            refuse("%s takes a whole number from %.0f to %.10g, not '%s'", row->name, row->least,
                   row->most, text);
        }
        break;
    case REAL:
        if (!parse_real(text, real) || *real < row->least || *real > row->most) {
            refuse("%s takes a number from %g to %g, not '%s'", row->name, row->least, row->most,
                   text);
        }
        break;
    case TEXT:
        *(const char **)field = text;
        break;
    case PATH:
        add_path(options, text);
        break;
    }
}

/* Returns the last word that it used. */
static char **take_option(struct qf_options *options, char **word)
{
    size_t length = strcspn(*word, "=");
    const struct row *row = rows;
    while (strlen(row->name) != length || strncmp(row->name, *word, length) != 0) {
        if (++row == rows_end) {
            refuse("there is no option %s; see --help", *word);
        }
    }
    if (row->scope != ALL && (row->scope == STORES) != options->protocol->stores_values) {
        refuse("%s does not apply to %s; leave it out", row->name, options->protocol->name);
    }
    const char *value = (*word)[length] ? *word + length + 1 : NULL;
    if (row->type == FLAG && value) {
        refuse("%s takes no value", row->name);
    }
    if (row->type != FLAG && !value && !(value = *++word)) {
        refuse("%s needs a value: %s", row->name, row->value);
    }
    set(options, row, value);
    return word;
}

static void add_server(struct qf_options *options, const char *text)
{
    const char *digits = qf_after(text, LOOPBACK);
    uint64_t port;
    if (!parse_count(digits ? digits : text, &port) || port == 0 || port > UINT16_MAX) {
        refuse("'%s' is not a server; write PORT or " LOOPBACK "PORT", text);
    }
    if (options->server_count == QF_MAX_SERVERS) {
        refuse("more than %d servers are given", QF_MAX_SERVERS);
    }
    options->ports[options->server_count++] = (uint16_t)port;
}

static void settle(struct qf_options *options)
{
    uint64_t connections = options->connections * options->server_count;
    if (connections == 0) {
        refuse("no server is given; add its port, as in: qflex-load redis 6379");
    }
    if (connections > MAX_CONNECTIONS || connections * options->depth > MAX_SLOTS) {
        refuse("all servers together may have %d connections that hold %d requests; lower "
               "--connections or --depth",
               MAX_CONNECTIONS, MAX_SLOTS);
    }
    if (options->rate > 0 && options->in_flight > 0) {
        refuse("--rate and --in-flight exclude each other; give one");
    }
    if (options->ready_after > 0 && !options->ready_file) {
        refuse("--ready-after needs --ready-file");
    }
    if (options->ready_after > options->requests) {
        refuse("--ready-after is never reached; raise --requests");
    }
    if (options->rate == 0 && options->in_flight == 0) {
        options->in_flight = connections * options->depth;
    }
    if (options->path_count == 0) {
        add_path(options, "/");
    }
    options->threads = qf_least(options->threads, connections);
}

void qf_options_parse(struct qf_options *options, char **argv)
{
    for (char **word = argv; *word; word++) {
        if (strcmp(*word, "--help") == 0) {
            print_help();
        }
    }
    *options = (struct qf_options){.requests = QF_NEVER};
    options->protocol = argv[0] && argv[1] ? qf_protocol_find(argv[1]) : NULL;
    if (!options->protocol) {
        refuse("the first word must be a protocol, " QF_PROTOCOL_NAMES "; see --help");
    }
    for (const struct row *row = rows; row < rows_end; row++) {
        if (row->fallback) {
            set(options, row, row->fallback);
        }
    }
    for (char **word = argv + 2; *word; word++) {
        if (**word == '-') {
            word = take_option(options, word);
        } else {
            add_server(options, *word);
        }
    }
    settle(options);
}
