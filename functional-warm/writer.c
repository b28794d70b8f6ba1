#include "functional-warm/writer.h"

#include "functional-warm/report.h"

/* While there is a `thread`, all but that field and `is_done` are its alone. */
static struct {
    GThread *thread;
    int is_done;
    struct qf_point point;
    char *path;
    bool succeeded;
    struct qf_report report;
    struct qf_error error;
} self;

static void *write_point(void *unused)
{
    struct qf_point *point = &self.point;
    self.succeeded = qf_point_write(point, self.path, &self.error);
    self.report =
        (struct qf_report){.kind = QF_REPORT_POINT,
                           .l2_fill = point->origin.l2_fill,
                           .point = {point->origin.index, point->checksum, point->file_bytes}};
    qf_point_release(point);
    g_free(self.path);
    g_atomic_int_set(&self.is_done, true);
    return unused;
}

static void report(void)
{
    if (!self.succeeded) {
        qf_report_error(&self.error);
    }
    qf_report_send(self.report);
}

/* A point takes a thousand times as long to write as a thread does to start. */
void qf_writer_start(const struct qf_point *point, char *path, bool on_second_thread)
{
    self.point = *point;
    self.path = path;
    self.is_done = false;
    self.thread = on_second_thread ? g_thread_try_new("writer", write_point, NULL, NULL) : NULL;
    if (!self.thread) {
        write_point(NULL);
        report();
    }
}

void qf_writer_poll(void)
{
    if (self.thread && g_atomic_int_get(&self.is_done)) {
        qf_writer_finish();
    }
}

void qf_writer_finish(void)
{
    if (self.thread) {
        g_thread_join(g_steal_pointer(&self.thread));
        report();
    }
}
