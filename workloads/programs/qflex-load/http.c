/* GET in HTTP/1.1. */
#include <strings.h>

#include "workloads/programs/qflex-load/protocol.h"

enum state { STATUS, HEADERS, INTERIM_HEADERS, CHUNK_SIZE, AFTER_CHUNK, TRAILERS };
enum { NO_CONTENT = 204 };

static void write_question(struct qf_buffer *output, const struct qf_question *question,
                           const struct qf_options *options)
{
    const char *rest = options->paths[question->path].text;
    qf_buffer_add_text(output, "GET ");
    for (const char *mark; (mark = strstr(rest, QF_KEY_MARK)); rest = mark + strlen(QF_KEY_MARK)) {
        qf_buffer_add(output, rest, (size_t)(mark - rest));
        qf_buffer_add_number(output, question->key);
    }
    qf_buffer_add_text(output, rest);
    qf_buffer_add_text(output, " HTTP/1.1\r\nHost: localhost\r\n\r\n");
}

static bool read_status(struct qf_answer *answer, const char *line)
{
    uint64_t minor_version, status;
    const char *rest = qf_after_number(qf_after(line, "HTTP/1."), 10, &minor_version);
    rest = qf_after_number(qf_after(rest, " "), 10, &status);
    answer->is_last = minor_version == 0;
    answer->has_length = status == NO_CONTENT;
    answer->state = status < 200 ? INTERIM_HEADERS : HEADERS;
    return rest && (!*rest || *rest == ' ') && status >= 100 && status < 300;
}

/* `name` is in small letters, with its colon. Returns NULL for another header. */
static inline const char *value_of(const char *line, const char *name)
{
    if ((*line | ' ') != *name || strncasecmp(line, name, strlen(name)) != 0) {
        return NULL;
    }
    for (line += strlen(name); *line == ' ' || *line == '\t';) {
        line++;
    }
    return line;
}

static bool read_header(struct qf_answer *answer, const char *line)
{
    const char *length = value_of(line, "content-length:");
    if (length) {
        const char *rest = qf_after_number(length, 10, &answer->length);
        answer->has_length = true;
        return rest && (!*rest || !rest[strspn(rest, " \t")]);
    }
    const char *coding = value_of(line, "transfer-encoding:");
    if (coding) {
        answer->is_chunked = strcasestr(coding, "chunked") != NULL;
    }
    const char *connection = value_of(line, "connection:");
    if (connection && strcasecmp(connection, "keep-alive") == 0) {
        answer->is_last = false;
    } else if (connection && strcasestr(connection, "close")) {
        answer->is_last = true;
    }
    return true;
}

static void start_body(struct qf_answer *answer)
{
    if (answer->is_chunked) {
        answer->state = CHUNK_SIZE;
        return;
    }
    answer->skip = answer->has_length ? answer->length : QF_UNTIL_CLOSED;
    answer->is_last |= !answer->has_length;
    answer->is_complete = true;
}

static bool read_line(struct qf_answer *answer, const struct qf_question *question,
                      const char *line)
{
    (void)question;
    switch (answer->state) {
    case STATUS:
        return read_status(answer, line);
    case INTERIM_HEADERS:
        answer->state = *line ? INTERIM_HEADERS : STATUS;
        return true;
    case HEADERS:
        if (*line) {
            return read_header(answer, line);
        }
        start_body(answer);
        return true;
    case CHUNK_SIZE: {
        const char *rest = qf_after_number(line, 16, &answer->skip);
        answer->state = answer->skip > 0 ? AFTER_CHUNK : TRAILERS;
        return rest && (!*rest || strchr("; \t", *rest));
    }
    case AFTER_CHUNK:
        answer->state = CHUNK_SIZE;
        return !*line;
    default:
        answer->is_complete = !*line;
        return true;
    }
}

const struct qf_protocol qf_http = {
    .name = "http", .may_hang_up = true, .write = write_question, .read_line = read_line};
