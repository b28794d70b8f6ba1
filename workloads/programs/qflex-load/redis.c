/* GET and SET in Redis's protocol, RESP2. */
#include "workloads/programs/qflex-load/protocol.h"

enum state { START, AFTER_VALUE };

static void write_question(struct qf_buffer *output, const struct qf_question *question,
                           const struct qf_options *options)
{
    qf_buffer_add_text(output,
                       question->is_write ? "*3\r\n$3\r\nSET\r\n$" : "*2\r\n$3\r\nGET\r\n$");
    qf_buffer_add_number(output, strlen(QF_KEY_PREFIX) + qf_count_digits(question->key));
    qf_buffer_add_text(output, "\r\n" QF_KEY_PREFIX);
    qf_buffer_add_number(output, question->key);
    qf_buffer_add_text(output, "\r\n");
    if (question->is_write) {
        qf_buffer_add_text(output, "$");
        qf_add_value(output, options);
    }
}

static bool read_line(struct qf_answer *answer, const struct qf_question *question,
                      const char *line)
{
    if (question->is_write || answer->state == AFTER_VALUE) {
        answer->is_complete = true;
        return question->is_write ? strcmp(line, "+OK") == 0 : !*line;
    }
    const char *rest = qf_after_number(qf_after(line, "$"), 10, &answer->length);
    if (!rest) {
        answer->is_complete = answer->is_miss = true;
        return strcmp(line, "$-1") == 0;
    }
    answer->skip = answer->length;
    answer->state = AFTER_VALUE;
    return !*rest;
}

const struct qf_protocol qf_redis = {
    .name = "redis", .stores_values = true, .write = write_question, .read_line = read_line};
