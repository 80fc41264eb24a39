/* Writes a configuration without its texts, and overwrites VINs and credentials. */
#include "tools/lib/doctor/redact.h"

#include "lib/base/array.h"
#include "lib/base/json.h"
#include "lib/base/text.h"
#include "lib/devices/catalog.h"

#define DIGITS "0123456789"
#define HEX_DIGITS DIGITS "abcdefABCDEF"
#define ALPHANUMERIC DIGITS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define VIN_CAPITALS DIGITS "ABCDEFGHJKLMNPRSTUVWXYZ"
#define VIN_SMALL DIGITS "abcdefghjklmnprstuvwxyz"
#define NAME_DIGITS 16

static void add_scalar(struct buffer *out, const char *text)
{
    struct buffer quoted = {0};

    if (*text && strcmp(text, "-") != 0 && !text[strspn(text, ALPHANUMERIC "_.-")]) {
        buffer_add_text(out, text);
        return;
    }
    json_text(&quoted, NULL, text);
    buffer_add_text(out, buffer_text(&quoted));
    buffer_free(&quoted);
}

static bool is_under(const struct tree *node, const char *key)
{
    return node->parent->key && strcmp(node->parent->key, key) == 0;
}

/* Returns whether what is under the node is to follow. A comma can make a key or a value of any
 * part of a text, but the file does not load then. So of such a file only our own words are shown,
 * and the names that have keys under them. */
static bool add_entry(struct buffer *out, const struct tree *node, bool valid)
{
    static const char *const sections[] = {"devices", "bus",   "socket", "signals", "alarms",
                                           "faults",  "feeds", "labels", NULL};
    static const char *const texts[] = {"text",      "advice",      "meaning", "path",
                                        "state_dir", "write_group", NULL};
    static const char *const settings[] = {"interface",
                                           "bitrate",
                                           "restart_ms",
                                           "mode",
                                           "type",
                                           "address",
                                           "j1939_name",
                                           "sleeps",
                                           "awake_with",
                                           "optional",
                                           "allow_assumed_writes",
                                           "other_faults",
                                           "pgn",
                                           "destination",
                                           "index",
                                           "byte",
                                           "bit",
                                           "bits",
                                           "resolution",
                                           "offset",
                                           "unit",
                                           "kind",
                                           "period",
                                           "signed",
                                           "byte_order",
                                           "raw_min",
                                           "raw_max",
                                           "source",
                                           "signal",
                                           "is",
                                           "level",
                                           "below",
                                           "above",
                                           "clear",
                                           "for",
                                           "spn",
                                           "fmi",
                                           "nominal",
                                           "voltage",
                                           "current",
                                           "engine",
                                           "charger",
                                           "chemistry",
                                           NULL};
    const char *key = node->key ? node->key : "";
    bool is_name =
        node->shape == SHAPE_MAP &&
        (is_under(node, "devices") || is_under(node, "signals") || is_under(node, "alarms"));
    bool opens = valid || !node->key || is_name || text_is_among(key, sections);
    bool shown = valid ? text_is_among(key, settings) ||
                             (is_under(node, "labels") && !text_is_among(key, texts))
                       : strcmp(key, "type") == 0 && codec_find(node->text);

    if (node->key)
        add_scalar(out, opens || text_is_among(key, settings) || text_is_among(key, texts)
                            ? key
                            : "removed");
    buffer_add_char(out, node->key ? ':' : '-');
    if (node->shape == SHAPE_SCALAR || !opens) {
        buffer_add_char(out, ' ');
        add_scalar(out, shown ? node->text : "removed");
    } else if (node->shape != SHAPE_EMPTY && !node->children) {
        buffer_add_text(out, node->shape == SHAPE_MAP ? " {}" : " []");
    }
    buffer_add_char(out, '\n');
    return opens;
}

void redact_config(struct buffer *out, const struct tree *root, bool valid)
{
    const struct tree *above[YAML_DEPTH_MAX + 1];
    const struct tree *node = root->children;
    size_t depth = 0;

    while (node) {
        buffer_printf(out, "%*s", (int)depth * 2, "");
        if (add_entry(out, node, valid) && node->children && depth < ARRAY_LENGTH(above)) {
            above[depth++] = node;
            node = node->children;
            continue;
        }
        while (!node->next && depth > 0)
            node = above[--depth];
        node = node->next;
    }
}

static bool may_hold_vin(const char *word, size_t length)
{
    bool is_name = length == 2 + NAME_DIGITS && strncmp(word, "0x", 2) == 0 &&
                   strspn(word + 2, HEX_DIGITS) == NAME_DIGITS;

    return length >= VIN_LENGTH && !is_name && strspn(word, DIGITS) < length &&
           strcspn(word, DIGITS) < length;
}

bool has_room_for_vin(const char *text)
{
    size_t characters = 0;
    size_t digits = 0;

    for (; *text; text++) {
        characters += strchr(ALPHANUMERIC, *text) != NULL;
        digits += strchr(DIGITS, *text) != NULL;
    }
    return characters >= VIN_LENGTH && digits >= VIN_DIGITS;
}

/* Hides the words at `text` if, joined, they are a VIN in that alphabet. */
static void hide_grouped_vin(char *text, const char *alphabet, const char *separators)
{
    char joined[VIN_LENGTH + 1] = "";
    char *end = text;

    for (size_t count = 0; count < VIN_LENGTH; count++) {
        end += *end && strchr(separators, *end);
        if (!*end || !strchr(alphabet, *end))
            return;
        joined[count] = *end++;
    }
    if (strspn(end, ALPHANUMERIC) == 0 && strspn(joined, DIGITS) < VIN_LENGTH &&
        strspn(joined + VIN_LENGTH - VIN_DIGITS, DIGITS) == VIN_DIGITS)
        memset(text, 'X', (size_t)(end - text));
}

void redact_vins(char *text)
{
    while (*(text += strcspn(text, ALPHANUMERIC))) {
        hide_grouped_vin(text, VIN_CAPITALS, "-_ ");
        hide_grouped_vin(text, VIN_SMALL, "-_");
        size_t length = strspn(text, ALPHANUMERIC);

        if (may_hold_vin(text, length))
            memset(text, 'X', length);
        text += length;
    }
}

static void hide_logins(char *line)
{
    for (char *at = line; (at = strchr(at, '@')); at++) {
        char *start = at;

        while (start > line && start[-1] != ' ' &&
               !(start - line >= 3 && strncmp(start - 3, "://", 3) == 0))
            start--;
        if ((start > line && start[-1] == '/') || memchr(start, ':', (size_t)(at - start)))
            memset(start, 'X', (size_t)(at - start));
    }
}

void redact_credentials(char *line)
{
    static const char *const keywords[] = {"passw",   "passphrase", "secret",
                                           "token",   "credential", "bearer",
                                           "api_key", "apikey",     "authorization"};

    hide_logins(line);
    for (size_t i = 0; i < ARRAY_LENGTH(keywords); i++) {
        char *at = strcasestr(line, keywords[i]);

        at = at ? at + strspn(at, ALPHANUMERIC "_") : NULL;
        if (at && *at && *at != '"')
            memset(at + 1, 'X', strlen(at + 1));
    }
}
