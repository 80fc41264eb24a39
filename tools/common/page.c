/* Measures, wraps and colours the text of a page. */
#include "tools/common/page.h"

#include "lib/base/text.h"
#include "os/environment.h"

#include <langinfo.h>
#include <locale.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <wchar.h>

#define USUAL_WIDTH 80

static bool wants_colour(void)
{
    const char *terminal = getenv("TERM");

    return isatty(STDOUT_FILENO) && !environment_value("NO_COLOR") && terminal &&
           strcmp(terminal, "dumb") != 0;
}

struct page page_unwrapped(void)
{
    setlocale(LC_CTYPE, "");
    return (struct page){.colour = wants_colour(),
                         .unicode = strcmp(nl_langinfo(CODESET), "UTF-8") == 0};
}

struct page page_wrapped(void)
{
    struct page page = page_unwrapped();
    struct winsize size = {0};

    ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
    page.width = size.ws_col ? size.ws_col : USUAL_WIDTH;
    return page;
}

struct glyph {
    size_t length; /* in the text */
    size_t width;
    bool showable;
};

static struct glyph glyph_at(const struct page *page, const char *text)
{
    size_t length = text_safe_length(text, strnlen(text, 4));
    mbstate_t state = {0};
    wchar_t code = 0;

    if (length <= 1)
        return (struct glyph){.length = 1, .width = 1, .showable = length == 1};
    if (!page->unicode || mbrtowc(&code, text, length, &state) != length || wcwidth(code) < 0)
        return (struct glyph){.length = length, .width = 1};
    return (struct glyph){.length = length, .width = (size_t)wcwidth(code), .showable = true};
}

static size_t measure(const struct page *page, const char *text, const char *end)
{
    size_t width = 0;

    while (text < end) {
        struct glyph glyph = glyph_at(page, text);

        width += glyph.width;
        text += glyph.length;
    }
    return width;
}

size_t page_measure(const struct page *page, const char *text)
{
    return measure(page, text, text + strlen(text));
}

static void pad(struct page *page, size_t column)
{
    for (; page->column < column; page->column++)
        buffer_add_char(&page->text, ' ');
}

void page_tab(struct page *page, size_t column)
{
    pad(page, page->column < column ? column : page->column + 1);
}

void page_begin_line(struct page *page, size_t margin, size_t indent)
{
    pad(page, margin);
    page->indent = indent;
}

static void break_line(struct page *page)
{
    while (page->text.length > 0 && page->text.data[page->text.length - 1] == ' ')
        page->text.length--;
    buffer_add_char(&page->text, '\n');
    page->column = 0;
}

void page_end_line(struct page *page)
{
    break_line(page);
    page->indent = 0;
}

static void make_room(struct page *page, size_t width)
{
    size_t indent = page->indent < page->width / 2 ? page->indent : page->width / 2;

    if (page->width > 0 && page->column + width > page->width && page->column > indent) {
        break_line(page);
        pad(page, indent);
    }
}

/* Each word has its own colour, so that any line can be shown without those before it. */
static void put_word(struct page *page, enum tone tone, const char *word, const char *end)
{
    static const char *const codes[] = {
        [TONE_STRONG] = "1", [TONE_GOOD] = "32",  [TONE_DOUBT] = "33",
        [TONE_BAD] = "1;31", [TONE_TREND] = "36",
    };
    bool coloured = page->colour && tone != TONE_PLAIN;

    make_room(page, measure(page, word, end));
    if (coloured)
        buffer_printf(&page->text, "\033[%sm", codes[tone]);
    while (word < end) {
        struct glyph glyph = glyph_at(page, word);

        make_room(page, glyph.width);
        buffer_add(&page->text, glyph.showable ? word : "?", glyph.showable ? glyph.length : 1);
        page->column += glyph.width;
        word += glyph.length;
    }
    if (coloured)
        buffer_add_text(&page->text, "\033[m");
}

void page_print(struct page *page, enum tone tone, const char *format, ...)
{
    char text[2048];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    for (const char *at = text; *at;) {
        size_t spaces = strspn(at, " ");
        size_t length = strcspn(at + spaces, " ");

        pad(page, page->column + spaces);
        if (length > 0)
            put_word(page, tone, at + spaces, at + spaces + length);
        at += spaces + length;
    }
}

void page_flush(struct page *page)
{
    fputs(buffer_text(&page->text), stdout);
    buffer_free(&page->text);
}
