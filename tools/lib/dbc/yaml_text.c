/* Cleans, shortens and quotes text for YAML. */
#include "tools/lib/dbc/yaml_text.h"

#include "lib/base/text.h"

#include <ctype.h>

#define ELLIPSIS "..."

struct yaml_text yaml_line(const char *text, size_t longest)
{
    struct yaml_text line = {0};
    size_t length = 0;
    size_t short_length = 0;

    for (text += strspn(text, " \n"); *text && !line.cut;) {
        size_t blanks = strspn(text, " \n");
        size_t safe = blanks ? 0 : text_safe_length(text, strnlen(text, 4));
        size_t size = safe ? safe : 1;

        if (blanks > 0 && !text[blanks])
            break;
        line.cut = length + size > longest;
        if (!line.cut)
            memcpy(line.text + length, safe ? text : blanks ? " " : "?", size);
        length += size;
        if (length + strlen(ELLIPSIS) <= longest)
            short_length = length;
        text += blanks ? blanks : size;
    }
    if (line.cut)
        memcpy(line.text + short_length, ELLIPSIS, sizeof ELLIPSIS);
    return line;
}

struct yaml_text yaml_name(const char *text, const char *suffix, size_t longest)
{
    struct yaml_text name = {0};
    size_t length = 0;

    for (; *text && length < longest - strlen(suffix); text++) {
        unsigned char character = (unsigned char)*text;

        if (character < 0x80 && isalnum(character))
            name.text[length++] = *text;
        else if (length > 0 && (character & 0xC0) != 0x80)
            name.text[length++] = '_';
    }
    text_append(name.text, longest + 1, "%s%s", length > 0 ? "" : "unnamed", suffix);
    return name;
}

void yaml_add_quoted(struct buffer *out, const char *text)
{
    buffer_add_char(out, '\'');
    for (; *text; text++)
        buffer_add(out, *text == '\'' ? "''" : text, *text == '\'' ? 2 : 1);
    buffer_add_char(out, '\'');
}
