#include "workloads/programs/qflex-drive/options.h"

#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "workloads/programs/qflex-drive/complain.h"

enum { DEFAULT_CONNECTIONS = 8, MAX_THREADS = 256 };

const char qf_drive_usage[] =
    "usage: qflex-drive [OPTION...] -- PGBENCH [PGBENCH'S OPTION...] [DATABASE]\n"
    "Runs pgbench at the load that qflex orders, and tells qflex of each transaction.\n"
    "  --in-flight N           until an order comes, keep N transactions going (--connections)\n"
    "  --rate N                or start N in a second, as Poisson arrivals\n"
    "  --connections N         the connections that a rate is served by (8)\n"
    "  --threads N             pgbench's threads (1)\n"
    "  --seed N                pgbench's seed, until an order brings another (1)\n"
    "  --ready-file PATH       make this file ...\n"
    "  --ready-after REQUESTS  ... when so many transactions are told (1)\n"
    "  --requests N            end when so many are told\n"
    "Of pgbench's own options, -b -f -N -S -D -M -s -n -h -p -U and their long forms may be "
    "given.\n";

static bool parse_count(uint64_t *count, const char *name, uint64_t least, uint64_t most)
{
    errno = 0;
    *count = strtoull(optarg, NULL, 10);
    bool is_number = optarg[0] && !optarg[strspn(optarg, "0123456789")] && errno == 0;
    return (is_number && *count >= least && *count <= most) ||
           qf_complain("--%s is '%s'; give a whole number from %" PRIu64 " to %" PRIu64, name,
                       optarg, least, most);
}

static bool parse_rate(uint64_t *amount)
{
    char *end;
    double rate = strtod(optarg, &end);
    if (*end || !(rate >= 0.001 && rate <= 1e9)) {
        return qf_complain("--rate is '%s'; give a number from 0.001 to 1e9", optarg);
    }
    *amount = (uint64_t)llround(rate * QF_DRIVE_RATE_SECONDS);
    return true;
}

static bool choose_kind(struct qf_load_order *load, uint64_t kind)
{
    bool is_free = load->kind == QF_LOAD_KEEP || load->kind == kind;
    load->kind = kind;
    return is_free || qf_complain("give --in-flight or --rate, not both");
}

static bool take(struct qf_drive_options *options, const struct option *option)
{
    switch (option->val) {
    case 'i':
        return choose_kind(&options->load, QF_LOAD_IN_FLIGHT) &&
               parse_count(&options->load.amount, option->name, 1, QF_DRIVE_MAX_CONNECTIONS);
    case 'r':
        return choose_kind(&options->load, QF_LOAD_RATE) && parse_rate(&options->load.amount);
    case 'c':
        return parse_count(&options->connections, option->name, 1, QF_DRIVE_MAX_CONNECTIONS);
    case 't':
        return parse_count(&options->threads, option->name, 1, MAX_THREADS);
    case 's':
        return parse_count(&options->load.seed, option->name, 0, UINT64_MAX);
    case 'a':
        return parse_count(&options->ready_after, option->name, 1, UINT64_MAX);
    case 'n':
        return parse_count(&options->requests, option->name, 1, UINT64_MAX);
    case 'f':
        options->ready_file = optarg;
        return true;
    default:
        options->wants_help = true;
        return true;
    }
}

/* The others set the load, or change what the log holds, which would falsify what is told. */
static bool check_pgbench_options(int argc, char **argv)
{
    static const struct option allowed[] = {
        {"builtin", required_argument, NULL, 'b'},     {"file", required_argument, NULL, 'f'},
        {"skip-some-updates", no_argument, NULL, 'N'}, {"select-only", no_argument, NULL, 'S'},
        {"define", required_argument, NULL, 'D'},      {"protocol", required_argument, NULL, 'M'},
        {"scale", required_argument, NULL, 's'},       {"no-vacuum", no_argument, NULL, 'n'},
        {"host", required_argument, NULL, 'h'},        {"port", required_argument, NULL, 'p'},
        {"username", required_argument, NULL, 'U'},    {0},
    };
    optind = 0;
    for (int at = 1, found;
         (found = getopt_long(argc, argv, "-b:f:NSD:M:s:nh:p:U:", allowed, NULL)) != -1;
         at = optind) {
        if (found == '?') {
            return qf_complain("pgbench cannot be given '%s' here, or it lacks a value; see "
                               "qflex-drive --help",
                               argv[at]);
        }
    }
    return true;
}

bool qf_drive_options_parse(struct qf_drive_options *options, int argc, char **argv)
{
    static const struct option known[] = {
        {"in-flight", required_argument, NULL, 'i'},
        {"rate", required_argument, NULL, 'r'},
        {"connections", required_argument, NULL, 'c'},
        {"threads", required_argument, NULL, 't'},
        {"seed", required_argument, NULL, 's'},
        {"ready-file", required_argument, NULL, 'f'},
        {"ready-after", required_argument, NULL, 'a'},
        {"requests", required_argument, NULL, 'n'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    *options = (struct qf_drive_options){
        .load.seed = 1, .connections = DEFAULT_CONNECTIONS, .threads = 1, .ready_after = 1};
    opterr = 0;
    optind = 0;
    for (int at = 1, found, row; (found = getopt_long(argc, argv, "+", known, &row)) != -1;
         at = optind) {
        if (found == '?') {
            return qf_complain("'%s' is no option, or it lacks a value; see qflex-drive --help",
                               argv[at]);
        }
        if (!take(options, &known[row])) {
            return false;
        }
    }
    if (options->wants_help) {
        return true;
    }
    if (optind == argc) {
        return qf_complain("name the pgbench to run; see qflex-drive --help");
    }
    if (options->load.kind == QF_LOAD_KEEP) {
        options->load.kind = QF_LOAD_IN_FLIGHT;
        options->load.amount = options->connections;
    }
    options->pgbench = argv + optind;
    return check_pgbench_options(argc - optind, options->pgbench);
}
