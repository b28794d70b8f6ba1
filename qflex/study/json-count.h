/* Reads the whole numbers that the stages keep in memos. */
#ifndef QF_QFLEX_STUDY_JSON_COUNT_H
#define QF_QFLEX_STUDY_JSON_COUNT_H

#include <jansson.h>
#include <stdint.h>

/* 0 if `object` is NULL or lacks the key. */
static inline uint64_t qf_json_count(const json_t *object, const char *key)
{
    return (uint64_t)json_integer_value(json_object_get(object, key));
}

#endif
