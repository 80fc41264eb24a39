/* Parses the daemon's lines with exact numbers, and reads their members. */
#include "tools/common/reply.h"

#include "lib/base/json.h"
#include "lib/base/text.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

/* jansson reads every fraction into a double, which keeps 15 digits where a decimal has 19, and it
 * offers no way to see a number's text. Its integers are exact, so before parsing we rewrite each
 * fraction as {"#":BILLIONTHS}. No name in the protocol is "#". The only other way to keep numbers
 * exact would be a JSON parser of our own. */
#define EXACT_KEY "#"

static size_t string_length(const char *text)
{
    size_t at = 1;

    while (text[at] && text[at] != '"')
        at += text[at] == '\\' && text[at + 1] ? 2 : 1;
    return text[at] ? at + 1 : at;
}

/* Copies a number, as an integer if it is a fraction, and returns its length. */
static size_t copy_number(struct buffer *out, const char *text)
{
    size_t length = strspn(text, "+-.0123456789eE");
    const char *end = NULL;
    decimal value = 0;

    if (!memchr(text, '.', length) || decimal_parse(text, &end, &value) < 0 ||
        end != text + length) {
        buffer_add(out, text, length);
        return length;
    }
    buffer_add_text(out, "{\"" EXACT_KEY "\":");
    if (value < 0)
        buffer_add_char(out, '-');
    buffer_add_digits(out, (uint64_t)llabs(value), 1);
    buffer_add_char(out, '}');
    return length;
}

static size_t length_before_number(const char *text)
{
    size_t at = 0;

    while (text[at] && text[at] != '-' && !isdigit((unsigned char)text[at]))
        at += text[at] == '"' ? string_length(text + at) : 1;
    return at;
}

json_t *reply_parse(const char *line)
{
    struct buffer exact = {0};

    if (*line != '{')
        return NULL;
    while (*line) {
        size_t length = length_before_number(line);

        buffer_add(&exact, line, length);
        line += length;
        line += copy_number(&exact, line);
    }
    json_t *reply = exact.failed ? NULL : json_loadb(exact.data, exact.length, 0, NULL);
    buffer_free(&exact);
    return reply;
}

const char *key_after(json_t *object, const char *key)
{
    return json_object_iter_key(key ? json_object_iter_next(object, json_object_key_to_iter(key))
                                    : json_object_iter(object));
}

const char *member_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));

    return text ? text : "";
}

bool member_is(const json_t *object, const char *key, const char *text)
{
    return strcmp(member_text(object, key), text) == 0;
}

bool member_differs(const json_t *a, const json_t *b, const char *key)
{
    const json_t *first = json_object_get(a, key);
    const json_t *second = json_object_get(b, key);

    return first != second && !json_equal(first, second);
}

bool member_flag(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

long long member_integer(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

bool member_decimal(const json_t *object, const char *key, decimal *value)
{
    const json_t *member = json_object_get(object, key);
    const json_t *exact = json_object_get(member, EXACT_KEY);
    long long whole = json_integer_value(member);

    if (json_is_integer(exact)) {
        *value = json_integer_value(exact);
        return true;
    }
    if (!json_is_integer(member) || whole > INT64_MAX / UNITS(1) || whole < INT64_MIN / UNITS(1))
        return false;
    *value = UNITS(whole);
    return true;
}

usec member_time(const json_t *object, const char *key, usec otherwise)
{
    decimal seconds = 0;

    return member_decimal(object, key, &seconds) ? seconds / 1000 : otherwise;
}

struct shown member_shown(const json_t *object, const char *key)
{
    const json_t *member = json_object_get(object, key);
    struct shown shown = {"-"};
    decimal number = 0;

    if (json_is_integer(member))
        snprintf(shown.text, sizeof shown.text, "%lld", member_integer(object, key));
    else if (member_decimal(object, key, &number))
        decimal_format(shown.text, number);
    else if (json_is_boolean(member))
        snprintf(shown.text, sizeof shown.text, "%s", json_is_true(member) ? "true" : "false");
    else if (json_is_string(member))
        text_clean(shown.text, sizeof shown.text, json_string_value(member),
                   json_string_length(member));
    return shown;
}

struct shown member_with_unit(const json_t *object, const char *key)
{
    struct shown shown = member_shown(object, key);
    decimal number = 0;

    if (member_decimal(object, key, &number) && !member_is(object, "unit", ""))
        text_append(shown.text, sizeof shown.text, " %s", member_shown(object, "unit").text);
    return shown;
}

void member_copy(struct buffer *out, const json_t *object, const char *key)
{
    const json_t *member = json_object_get(object, key);
    decimal number = 0;

    if (member_decimal(object, key, &number))
        json_decimal(out, key, number);
    else if (json_is_boolean(member))
        json_flag(out, key, json_is_true(member));
    else if (json_is_string(member) || json_is_null(member))
        json_text(out, key, json_string_value(member));
}

const char *signal_of(const char *name, const char *device)
{
    size_t length = strlen(device);

    return strncmp(name, device, length) == 0 && name[length] == '.' ? name + length + 1 : NULL;
}

static bool is_same_fault(const json_t *a, const json_t *b)
{
    return member_is(a, "device", member_text(b, "device")) && !member_differs(a, b, "signal") &&
           member_integer(a, "spn") == member_integer(b, "spn") &&
           member_integer(a, "fmi") == member_integer(b, "fmi") &&
           member_flag(a, "old_layout") == member_flag(b, "old_layout");
}

size_t fault_find(const json_t *list, const json_t *fault)
{
    size_t at = 0;

    while (at < json_array_size(list) && !is_same_fault(json_array_get(list, at), fault))
        at++;
    return at;
}
