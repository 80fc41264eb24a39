#include "tools/canbatt/screen/terminal.h"

#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define USUAL_ROWS 24
/* The alternate screen, no cursor, no wrapping; and back. */
#define ENTER "\033[?1049h\033[?25l\033[?7l"
#define LEAVE "\033[m\033[?7h\033[?25h\033[?1049l"
#define ERASE_LINE "\033[K"

void terminal_enter(struct terminal *terminal)
{
    tcgetattr(STDIN_FILENO, &terminal->saved);
    struct termios keys = terminal->saved;
    keys.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
    keys.c_cc[VMIN] = 1;
    keys.c_cc[VTIME] = 0;
    tcsetattr(STDIN_FILENO, TCSANOW, &keys);
    fputs(ENTER, stdout);
}

void terminal_leave(const struct terminal *terminal)
{
    fputs(LEAVE, stdout);
    fflush(stdout);
    tcsetattr(STDIN_FILENO, TCSANOW, &terminal->saved);
}

size_t terminal_rows(void)
{
    struct winsize size = {0};

    ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
    return size.ws_row ? size.ws_row : USUAL_ROWS;
}

static const char *next_line(const char *text)
{
    text += strcspn(text, "\n");
    return *text ? text + 1 : text;
}

void terminal_draw(const char *text, size_t first, const char *footer)
{
    size_t rows = terminal_rows();

    for (; first > 0; first--)
        text = next_line(text);
    for (size_t row = 1; row < rows; row++, text = next_line(text))
        printf("\033[%zuH" ERASE_LINE "%.*s", row, (int)strcspn(text, "\n"), text);
    printf("\033[%zuH" ERASE_LINE "%s", rows, footer);
    fflush(stdout);
}
