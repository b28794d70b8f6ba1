#include "flexpoint/id.h"

#include <inttypes.h>
#include <stdio.h>
#include <xxhash.h>

struct qf_id qf_id_of(const void *inputs, size_t size)
{
    XXH128_hash_t hash = XXH3_128bits(inputs, size);
    struct qf_id id;
    snprintf(id.text, sizeof id.text, "%016" PRIx64 "%016" PRIx64, hash.high64, hash.low64);
    return id;
}

bool qf_id_parse(struct qf_id *id, const char *text)
{
    if (strspn(text, "0123456789abcdef") != QF_ID_DIGITS || text[QF_ID_DIGITS] != '\0') {
        return false;
    }
    memcpy(id->text, text, sizeof id->text);
    return true;
}
