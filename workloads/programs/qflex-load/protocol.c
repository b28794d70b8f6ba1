#include "workloads/programs/qflex-load/protocol.h"

static const struct qf_protocol *const protocols[] = {&qf_redis, &qf_memcached, &qf_http};

const struct qf_protocol *qf_protocol_find(const char *name)
{
    for (size_t i = 0; i < sizeof protocols / sizeof *protocols; i++) {
        if (strcmp(protocols[i]->name, name) == 0) {
            return protocols[i];
        }
    }
    return NULL;
}

void qf_add_value(struct qf_buffer *output, const struct qf_options *options)
{
    qf_buffer_add_number(output, options->value_size);
    qf_buffer_add_text(output, "\r\n");
    memset(qf_buffer_extend(output, options->value_size), 'x', options->value_size);
    qf_buffer_add_text(output, "\r\n");
}

static unsigned value_of_digit(char digit)
{
    unsigned decimal = (unsigned)digit - '0', letter = ((unsigned)digit | ' ') - 'a';
    return decimal < 10 ? decimal : letter < 6 ? 10 + letter : 16;
}

const char *qf_after_number(const char *text, unsigned base, uint64_t *number)
{
    const char *at = text;
    for (*number = 0; at && value_of_digit(*at) < base; at++) {
        if (*number >> 56) {
            return NULL;
        }
        *number = *number * base + value_of_digit(*at);
    }
    return at == text ? NULL : at;
}
