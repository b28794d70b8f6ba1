#include "flexpoint/places.h"

#include <inttypes.h>

static bool check_counts(const struct qf_library *library, struct qf_error *error)
{
    if (library->count == 0 || library->count > library->planned || library->planned > INT32_MAX ||
        library->base_count > library->planned || library->epochs == 0 ||
        library->epochs > MIN(library->base_count, QF_MAX_EPOCHS)) {
        return qf_fail(error,
                       "its counts do not fit together: %zu points of %zu planned, %zu base "
                       "points, %zu epochs",
                       library->count, library->planned, library->base_count, library->epochs);
    }
    for (size_t epoch = 0; library->warmth && epoch < library->epochs; epoch++) {
        if ((unsigned)library->warmth[epoch] > QF_WARMTH_RISING) {
            return qf_fail(error, "the warmth of epoch %zu is out of range", epoch);
        }
    }
    return true;
}

static bool is_in_range(const struct qf_library *library, const struct qf_place *place)
{
    return place->number < library->planned && place->index < library->planned &&
           place->epoch < library->epochs && place->cycle <= INT64_MAX;
}

/* A list that states no interval has all its points at cycle 0. */
static bool follows(const struct qf_library *library, const struct qf_place *place,
                    const struct qf_place *before)
{
    return place->number > before->number && place->epoch >= before->epoch &&
           (place->cycle > before->cycle ||
            (place->cycle == before->cycle && library->interval_cycles == 0));
}

bool qf_places_check(const struct qf_library *library, struct qf_error *error)
{
    if (!check_counts(library, error)) {
        return false;
    }
    g_autoptr(GHashTable) indices = g_hash_table_new(g_int64_hash, g_int64_equal);
    for (size_t i = 0; i < library->count; i++) {
        struct qf_place *place = &library->places[i];
        if (!is_in_range(library, place)) {
            return qf_fail(error, "point %" PRIu64 " lies outside its plan", place->number);
        }
        if (i > 0 && !follows(library, place, place - 1)) {
            return qf_fail(error, "point %" PRIu64 " is out of order", place->number);
        }
        if (!g_hash_table_add(indices, &place->index)) {
            return qf_fail(error, "two points have the index %" PRIu64, place->index);
        }
    }
    return true;
}

static struct qf_place even_place(const struct qf_library *library, uint64_t number)
{
    return (struct qf_place){number, number, number * library->interval_cycles, 0};
}

static void *new_column(GPtrArray *pool, size_t count, size_t item_bytes)
{
    void *column = g_malloc0_n(count, item_bytes);
    g_ptr_array_add(pool, column);
    return column;
}

void qf_places_encode(const struct qf_library *library, Qf__Pb__Library *message, GPtrArray *pool)
{
    size_t count = library->count;
    message->planned = library->places ? library->planned : count;
    message->base_count = library->places ? library->base_count : count;
    message->n_warmth = library->places ? library->epochs : 1;
    message->warmth = new_column(pool, message->n_warmth, sizeof(uint32_t));
    for (size_t epoch = 0; library->warmth && epoch < message->n_warmth; epoch++) {
        message->warmth[epoch] = library->warmth[epoch];
    }
    message->n_numbers = message->n_indices = message->n_cycles = message->n_epochs = count;
    message->numbers = new_column(pool, count, sizeof(uint64_t));
    message->indices = new_column(pool, count, sizeof(uint64_t));
    message->cycles = new_column(pool, count, sizeof(uint64_t));
    message->epochs = new_column(pool, count, sizeof(uint64_t));
    for (size_t i = 0; i < count; i++) {
        struct qf_place place = library->places ? library->places[i] : even_place(library, i);
        message->numbers[i] = place.number;
        message->indices[i] = place.index;
        message->cycles[i] = place.cycle;
        message->epochs[i] = place.epoch;
    }
}

static void fill_in_one_epoch(struct qf_library *library)
{
    library->planned = library->base_count = library->count;
    library->epochs = 1;
    library->warmth = g_new0(enum qf_warmth, 1);
    for (size_t i = 0; i < library->count; i++) {
        library->places[i] = even_place(library, i);
    }
}

static bool read_columns(struct qf_library *library, const Qf__Pb__Library *message,
                         struct qf_error *error)
{
    size_t count = library->count;
    if (message->n_numbers != count || message->n_indices != count || message->n_cycles != count ||
        message->n_epochs != count) {
        return qf_fail(error, "it does not give a place to each of its %zu points", count);
    }
    library->planned = message->planned;
    library->base_count = message->base_count;
    library->epochs = message->n_warmth;
    library->warmth = g_new0(enum qf_warmth, library->epochs);
    for (size_t epoch = 0; epoch < library->epochs; epoch++) {
        library->warmth[epoch] = (enum qf_warmth)message->warmth[epoch];
    }
    for (size_t i = 0; i < count; i++) {
        library->places[i] = (struct qf_place){message->numbers[i], message->indices[i],
                                               message->cycles[i], message->epochs[i]};
    }
    return true;
}

bool qf_places_decode(struct qf_library *library, const Qf__Pb__Library *message,
                      struct qf_error *error)
{
    library->places = g_new0(struct qf_place, library->count);
    if (library->version < QF_LIST_VERSION_WITH_PLACES) {
        fill_in_one_epoch(library);
    } else if (!read_columns(library, message, error)) {
        return false;
    }
    return qf_places_check(library, error);
}
