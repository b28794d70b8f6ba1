#include "qflex/qemu/qmp.h"

#include <glib.h>
#include <jansson.h>
#include <string.h>
#include <sys/socket.h>

enum { POLL_MICROSECONDS = 5000, MAX_POLLS = 3600 * (1000000 / POLL_MICROSECONDS) };

/* Takes `arguments`, which may be NULL. Returns the reply's value, or NULL. */
static json_t *call(int socket, const char *command, json_t *arguments, struct qf_error *error)
{
    json_auto_t *request = json_pack("{s:s, s:o*}", "execute", command, "arguments", arguments);
    g_autofree char *text = json_dumps(request, JSON_COMPACT);
    bool sent = send(socket, text, strlen(text), MSG_NOSIGNAL) == (ssize_t)strlen(text);
    while (sent) { /* the greeting and events come in between */
        json_auto_t *reply = json_loadfd(socket, JSON_DISABLE_EOF_CHECK, NULL);
        const char *refusal = NULL;
        if (!reply) {
            break;
        }
        if (json_object_get(reply, "return")) {
            return json_incref(json_object_get(reply, "return"));
        }
        if (json_unpack(reply, "{s:{s:s}}", "error", "desc", &refusal) == 0) {
            qf_fail(error, "QEMU refused '%s': %s", command, refusal);
            return NULL;
        }
    }
    qf_fail(error, "QEMU did not answer '%s'", command);
    return NULL;
}

static bool order(int socket, const char *command, json_t *arguments, struct qf_error *error)
{
    json_auto_t *reply = call(socket, command, arguments, error);
    return reply != NULL;
}

static bool await_status(int socket, const char *query, const char *wanted, struct qf_error *error)
{
    for (unsigned polls = 0; polls < MAX_POLLS; polls++) {
        json_auto_t *reply = call(socket, query, NULL, error);
        if (!reply) {
            return false;
        }
        const char *status = json_string_value(json_object_get(reply, "status"));
        const char *reason = json_string_value(json_object_get(reply, "error-desc"));
        if (g_strcmp0(status, wanted) == 0) {
            return true;
        }
        if (g_strcmp0(status, "failed") == 0) {
            return qf_fail(error, "QEMU could not save the guest: %s", reason ? reason : status);
        }
        g_usleep(POLL_MICROSECONDS);
    }
    return qf_fail(error, "QEMU's '%s' did not say '%s' within an hour", query, wanted);
}

bool qf_qmp_greet(int socket, struct qf_error *error)
{
    return order(socket, "qmp_capabilities", NULL, error);
}

bool qf_qmp_await_pause(int socket, struct qf_error *error)
{
    return await_status(socket, "query-status", "paused", error);
}

bool qf_qmp_continue(int socket, struct qf_error *error)
{
    return order(socket, "cont", NULL, error);
}

bool qf_qmp_save(int socket, const char *uri, struct qf_error *error)
{
    json_int_t unlimited = (json_int_t)1 << 40; /* the default is 128 MiB a second */
    return order(socket, "migrate-set-parameters", json_pack("{s:I}", "max-bandwidth", unlimited),
                 error) &&
           order(socket, "migrate", json_pack("{s:s}", "uri", uri), error) &&
           await_status(socket, "query-migrate", "completed", error);
}
