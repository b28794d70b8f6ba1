/* `get` and `set` in memcached's text protocol. */
#include "workloads/programs/qflex-load/protocol.h"

enum state { START, AFTER_VALUE, BEFORE_END };

static void write_question(struct qf_buffer *output, const struct qf_question *question,
                           const struct qf_options *options)
{
    qf_buffer_add_text(output, question->is_write ? "set " QF_KEY_PREFIX : "get " QF_KEY_PREFIX);
    qf_buffer_add_number(output, question->key);
    if (question->is_write) {
        qf_buffer_add_text(output, " 0 0 "); /* no flags, and no expiry */
        qf_add_value(output, options);
    } else {
        qf_buffer_add_text(output, "\r\n");
    }
}

/* VALUE KEY FLAGS LENGTH */
static bool read_heading(struct qf_answer *answer, const struct qf_question *question,
                         const char *line)
{
    uint64_t key, flags;
    const char *rest = qf_after_number(qf_after(line, "VALUE " QF_KEY_PREFIX), 10, &key);
    rest = qf_after_number(qf_after(rest, " "), 10, &flags);
    rest = qf_after_number(qf_after(rest, " "), 10, &answer->length);
    answer->skip = answer->length;
    answer->state = AFTER_VALUE;
    return rest && !*rest && key == question->key;
}

static bool read_line(struct qf_answer *answer, const struct qf_question *question,
                      const char *line)
{
    if (question->is_write) {
        answer->is_complete = true;
        return strcmp(line, "STORED") == 0;
    }
    if (answer->state == AFTER_VALUE) {
        answer->state = BEFORE_END;
        return !*line;
    }
    if (strcmp(line, "END") == 0) {
        answer->is_complete = true;
        answer->is_miss = answer->state == START;
        return true;
    }
    return answer->state == START && read_heading(answer, question, line);
}

const struct qf_protocol qf_memcached = {
    .name = "memcached", .stores_values = true, .write = write_question, .read_line = read_line};
