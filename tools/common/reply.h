/* Reads the daemon's lines as jansson values. Every function here accepts NULL and a value of the
 * wrong type, so a member that a daemon lacks reads as nothing. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/base/decimal.h"
#include "lib/base/usec.h"

#include <jansson.h>

/* Returns NULL unless the line is a JSON object. Its numbers stay exact if you read them with the
 * functions below, and never with jansson's. */
json_t *reply_parse(const char *line);

/* Takes a reference to `with`, and drops the one in *kept. */
static inline void keep_instead(json_t **kept, json_t *with)
{
    json_incref(with);
    json_decref(*kept);
    *kept = with;
}

/* Loops over the keys of an object, and declares `key`, which json_object_foreach cannot do. */
#define for_each_key(key, object)                                                                  \
    for (const char *(key) = key_after(object, NULL); (key); (key) = key_after(object, key))
const char *key_after(json_t *object, const char *key);

/* These read one member of an object. A missing one reads as "", false or 0. */
const char *member_text(const json_t *object, const char *key);
bool member_is(const json_t *object, const char *key, const char *text);
bool member_flag(const json_t *object, const char *key);
long long member_integer(const json_t *object, const char *key);
bool member_decimal(const json_t *object, const char *key, decimal *value);

/* Reads a member that is in seconds. */
usec member_time(const json_t *object, const char *key, usec otherwise);

/* A member that both objects lack does not differ. */
bool member_differs(const json_t *a, const json_t *b, const char *key);

/* Returns a number, flag or text as people write it, or "-" for null, as a printf argument. */
struct shown {
    char text[512];
};
struct shown member_shown(const json_t *object, const char *key);

/* Does the same, and adds the object's "unit" after a number. */
struct shown member_with_unit(const json_t *object, const char *key);

/* Writes the member with lib/base/json.h, if it is there and is no list or object. */
void member_copy(struct buffer *out, const json_t *object, const char *key);

/* Returns "battery.voltage" for "charger.battery.voltage", or NULL for another device's name. */
const char *signal_of(const char *name, const char *device);

/* Returns the index of the same code or alarm of the same device, whatever its count, or else the
 * size of the list. */
size_t fault_find(const json_t *list, const json_t *fault);
