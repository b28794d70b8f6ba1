#include "qflex/guest/partition.h"

#include <blkid/blkid.h>
#include <inttypes.h>
#include <sys/stat.h>

#include "base/keys.h"
#include "base/text.h"

enum { SECTOR_BYTES = 512 /* libblkid's unit, whatever the disk's */, MEBIBYTE = 1 << 20 };

struct volume {
    struct qf_partition place;
    unsigned number;          /* 0 for a whole image */
    char type[32], label[64]; /* "" if it has none */
};

typedef struct blkid_struct_probe Probe;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Probe, blkid_free_probe)

static Probe *new_probe(struct qf_partition place)
{
    g_autoptr(Probe) probe = blkid_new_probe();
    return probe && place.bytes > 0 &&
                   blkid_probe_set_device(probe, place.file, (blkid_loff_t)place.start,
                                          (blkid_loff_t)place.bytes) == 0
               ? g_steal_pointer(&probe)
               : NULL;
}

static struct volume identify(struct qf_partition place, unsigned number)
{
    struct volume volume = {.place = place, .number = number};
    g_autoptr(Probe) probe = new_probe(place);
    const char *text;
    if (probe && blkid_do_safeprobe(probe) == 0) {
        if (blkid_probe_lookup_value(probe, "TYPE", &text, NULL) == 0) {
            g_strlcpy(volume.type, text, sizeof volume.type);
        }
        if (blkid_probe_lookup_value(probe, "LABEL", &text, NULL) == 0) {
            g_strlcpy(volume.label, text, sizeof volume.label);
        }
    }
    return volume;
}

static bool is_ext(const struct volume *volume)
{
    return g_str_has_prefix(volume->type, "ext");
}

/* Those that we cannot read count too, or an ext4 /boot would pass for an XFS system's root. */
static bool may_be_root(const struct volume *volume)
{
    return !g_strv_contains((const char *[]){"", "swap", "vfat", NULL}, volume->type);
}

/* Never empty. */
static GArray *list_volumes(struct qf_partition whole)
{
    GArray *volumes = g_array_new(false, false, sizeof(struct volume));
    struct volume only = identify(whole, 0);
    g_autoptr(Probe) probe = new_probe(whole);
    blkid_partlist table = probe ? blkid_probe_get_partitions(probe) : NULL;
    for (int i = 0; table && i < blkid_partlist_numof_partitions(table); i++) {
        blkid_partition entry = blkid_partlist_get_partition(table, i);
        uint64_t start =
            MIN((uint64_t)blkid_partition_get_start(entry) * SECTOR_BYTES, whole.bytes);
        uint64_t bytes = (uint64_t)blkid_partition_get_size(entry) * SECTOR_BYTES;
        if (!blkid_partition_is_extended(entry)) {
            struct volume volume =
                identify((struct qf_partition){whole.file, start, MIN(bytes, whole.bytes - start)},
                         (unsigned)blkid_partition_get_partno(entry));
            g_array_append_val(volumes, volume);
        }
    }
    if (volumes->len == 0) {
        g_array_append_val(volumes, only);
    }
    return volumes;
}

static char *describe(const GArray *volumes)
{
    GString *text = g_string_new(NULL);
    for (unsigned i = 0; i < volumes->len; i++) {
        const struct volume *volume = &g_array_index(volumes, struct volume, i);
        g_string_append_printf(text, "\n    %u: %s, %" PRIu64 " MiB%s%s", volume->number,
                               volume->type[0] ? volume->type : "no file system",
                               volume->place.bytes / MEBIBYTE, volume->label[0] ? ", " : "",
                               qf_text_excerpt(volume->label).text);
    }
    return g_string_free(text, false);
}

static const struct volume *choose(const GArray *volumes, uint64_t number, struct qf_error *error)
{
    const struct volume *first = &g_array_index(volumes, struct volume, 0), *chosen = NULL;
    if (first->number == 0 && number != QF_AUTO_COUNT) {
        qf_reject(error, "it has no partition table");
        qf_hint(error, "remove workload.disk_partition");
        return NULL;
    }
    unsigned matches = 0;
    for (const struct volume *volume = first; volume < first + volumes->len; volume++) {
        if (number == QF_AUTO_COUNT ? volumes->len == 1 || may_be_root(volume)
                                    : volume->number == number) {
            chosen = volume;
            matches++;
        }
    }
    if (matches == 1) {
        return chosen;
    }
    g_autofree char *table = describe(volumes);
    if (number == QF_AUTO_COUNT) {
        qf_reject(error, "%s of its partitions could be the root:%s",
                  matches ? "more than one" : "none", table);
    } else {
        qf_reject(error, "it has no partition %" PRIu64 ", only:%s", number, table);
    }
    qf_hint(error, "set workload.disk_partition to the number of an ext2, ext3 or ext4 root");
    return NULL;
}

static bool check_type(const struct volume *volume, struct qf_error *error)
{
    if (is_ext(volume)) {
        return true;
    }
    g_autofree char *subject =
        volume->number ? g_strdup_printf("its partition %u", volume->number) : g_strdup("it");
    if (!volume->type[0]) {
        qf_reject(error, "%s holds no file system%s", subject,
                  volume->number ? "" : " and no partition table");
        return qf_hint(error,
                       "unpack a compressed image first; convert one that is neither raw nor "
                       "qcow2 with: qemu-img convert -O raw IMAGE root.img");
    }
    qf_reject(error, "%s holds %s, and only ext2, ext3 and ext4 can be read", subject,
              volume->type);
    return qf_hint(error, "mount it read-only, and copy its files to a new image with: "
                          "mke2fs -t ext4 -d FOLDER root.img SIZE");
}

bool qf_partition_find(struct qf_partition *partition, int file, uint64_t number,
                       struct qf_error *error)
{
    struct stat status;
    uint64_t bytes = fstat(file, &status) == 0 ? (uint64_t)status.st_size : 0;
    g_autoptr(GArray) volumes = list_volumes((struct qf_partition){file, 0, bytes});
    const struct volume *chosen = choose(volumes, number, error);
    if (!chosen || !check_type(chosen, error)) {
        return false;
    }
    *partition = chosen->place;
    return true;
}
