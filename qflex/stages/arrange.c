#include "qflex/stages/arrange.h"

#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#include "base/file.h"
#include "qflex/progress.h"
#include "qflex/stages/forward.h"
#include "qflex/stages/list.h"

#define POINT_FILES "??????.flex"

struct arrangement {
    const struct qf_layout *layout;
    char *spare;
    size_t *numbers; /* for each index */
    bool *in_place;  /* for each number */
    bool has_list, has_replaced;
};

static void say_replacing(struct arrangement *self)
{
    if (!self->has_replaced) {
        qf_say("warm: %s is of another checkpoint, target or plan; replacing it",
               self->layout->study->library);
    }
    self->has_replaced = true;
}

static bool remove_list(struct arrangement *self, struct qf_error *error)
{
    const struct qf_study *study = self->layout->study;
    self->has_list = false;
    return qf_study_remove_results(study, error) &&
           qf_remove_matching(study->library, QF_LIBRARY_LIST, error);
}

/* Checks the points that a list of this library names. The list stays if it will remain true. */
static bool check_listed(struct arrangement *self, const struct qf_library *listed,
                         struct qf_error *error)
{
    bool same_places = qf_list_fits(listed, self->layout), whole = true;
    for (size_t i = 0; i < listed->count; i++) {
        g_autofree char *path = qf_library_path(listed, i);
        bool exists = g_file_test(path, G_FILE_TEST_EXISTS);
        if (exists && !qf_library_check_point(listed, i, error)) {
            return false;
        }
        if (whole && !exists) {
            qf_say("warm: %s is missing; warming again", path);
        }
        whole &= exists;
        if (same_places) {
            self->in_place[listed->places[i].number] = exists;
        }
    }
    return qf_list_keep_notes(listed, self->layout, error) &&
           ((same_places && whole) || remove_list(self, error));
}

static bool review_list(struct arrangement *self, struct qf_error *error)
{
    const char *folder = self->layout->study->library;
    g_autofree char *path = g_build_filename(folder, QF_LIBRARY_LIST, NULL);
    self->has_list = g_file_test(path, G_FILE_TEST_EXISTS);
    if (!self->has_list) {
        return true;
    }
    struct qf_library listed;
    bool done = qf_library_read(&listed, folder, error);
    if (done && qf_id_equal(listed.id, self->layout->job.points.library)) {
        done = check_listed(self, &listed, error);
    } else if (done) {
        say_replacing(self);
        done = remove_list(self, error);
        for (size_t i = 0; done && i < listed.count; i++) {
            g_autofree char *point = qf_library_path(&listed, i);
            done = qf_path_remove(point, error);
        }
    }
    qf_library_release(&listed);
    return done;
}

static bool move(const char *from, const char *to, struct qf_error *error)
{
    if (rename(from, to) != 0) {
        qf_fail(error, "cannot move %s to %s: %s", from, to, strerror(errno));
        return qf_hint(error, "check the folder's permissions and free space, then run again");
    }
    return true;
}

/* From library/ a point goes only to spare/, since its right name may still be another's. */
static bool sort_point(struct arrangement *self, const char *path, bool is_spare,
                       struct qf_error *error)
{
    const struct qf_layout *layout = self->layout;
    struct qf_origin origin;
    uint64_t checksum;
    if (!qf_point_read_origin(&origin, &checksum, path, error)) {
        error->status = QF_FAILED;
        return qf_hint(error, "delete that file and run again, which takes the point anew");
    }
    if (!qf_id_equal(origin.library, layout->job.points.library)) {
        if (!is_spare) {
            say_replacing(self);
        }
        return qf_path_remove(path, error);
    }
    if (origin.index < layout->extent.points) {
        size_t number = self->numbers[origin.index];
        g_autofree char *place = qf_library_point_path(layout->study->library, number);
        if (is_spare || strcmp(path, place) == 0) {
            self->in_place[number] = true;
            return !is_spare || move(path, place, error);
        }
    }
    g_autofree char *aside = qf_library_point_path(self->spare, origin.index);
    return is_spare || (qf_folder_make(self->spare, error) && move(path, aside, error));
}

static bool is_known(const struct arrangement *self, const char *name)
{
    uint64_t number = g_ascii_strtoull(name, NULL, 10);
    return number < self->layout->extent.points && self->in_place[number];
}

static bool sort_points(struct arrangement *self, bool is_spare, struct qf_error *error)
{
    const char *folder = is_spare ? self->spare : self->layout->study->library;
    g_autoptr(GDir) entries = g_dir_open(folder, 0, NULL);
    for (const char *name; entries && (name = g_dir_read_name(entries));) {
        g_autofree char *path = g_build_filename(folder, name, NULL);
        if (g_pattern_match_simple(POINT_FILES, name) && (is_spare || !is_known(self, name)) &&
            !sort_point(self, path, is_spare, error)) {
            return false;
        }
    }
    return true;
}

/* An epoch's own library, unless its points are still this layout's under the same names. */
static bool remove_stale_part(const struct qf_layout *layout, uint64_t epoch,
                              struct qf_error *error)
{
    g_autofree char *folder = qf_study_epoch_path(layout->study, epoch, QF_EPOCH_LIBRARY);
    struct qf_library part;
    struct qf_error ignored;
    bool fits = qf_library_read(&part, folder, &ignored) && qf_list_fits(&part, layout);
    qf_library_release(&part);
    return fits || qf_path_remove(folder, error);
}

static bool tidy_epochs(const struct qf_layout *layout, struct qf_error *error)
{
    g_autofree char *epochs = qf_study_path(layout->study, QF_STUDY_EPOCHS);
    g_autoptr(GDir) entries = g_dir_open(epochs, 0, NULL);
    for (const char *name; entries && (name = g_dir_read_name(entries));) {
        g_autofree char *path = g_build_filename(epochs, name, NULL);
        guint64 epoch;
        if (!g_ascii_string_to_unsigned(name, 10, 0, UINT32_MAX, &epoch, NULL)) {
            continue;
        }
        if (epoch >= layout->epochs ? !qf_path_remove(path, error)
                                    : !qf_forward_remove_stale(layout, epoch, error) ||
                                          !remove_stale_part(layout, epoch, error)) {
            return false;
        }
    }
    return true;
}

static bool conclude(const struct arrangement *self, struct qf_error *error)
{
    const struct qf_study *study = self->layout->study;
    uint64_t kept = 0, points = self->layout->extent.points;
    for (size_t number = 0; number < points; number++) {
        kept += self->in_place[number];
    }
    rmdir(self->spare); /* if it is empty */
    if (kept == points) {
        qf_say("warm: keeping the %" PRIu64 " points in %s", kept, study->library);
    } else if (kept > 0) {
        qf_say("warm: %" PRIu64 " of the %" PRIu64 " points are in %s already", kept, points,
               study->library);
    }
    return (self->has_list && kept == points) || qf_study_remove_results(study, error);
}

bool qf_arrange(const struct qf_layout *layout, struct qf_error *error)
{
    struct arrangement self = {.layout = layout,
                               .spare = qf_study_path(layout->study, QF_STUDY_SPARE),
                               .numbers = g_new(size_t, layout->extent.points),
                               .in_place = g_new0(bool, layout->extent.points)};
    for (size_t number = 0; number < layout->extent.points; number++) {
        self.numbers[layout->places[number].index] = number;
    }
    bool done = qf_folder_make(layout->study->library, error) && review_list(&self, error) &&
                sort_points(&self, false, error) && sort_points(&self, true, error) &&
                tidy_epochs(layout, error) && conclude(&self, error);
    g_free(self.spare);
    g_free(self.numbers);
    g_free(self.in_place);
    return done;
}
