/* `canbatt top` takes over the terminal and keeps the status screen up to date. */
#include "lib/base/array.h"
#include "os/unix_signals.h"
#include "tools/canbatt/screen/screen.h"
#include "tools/canbatt/screen/trend.h"
#include "tools/common/timeout.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

/* This is short because keys wait, and old readings stay on screen, while the daemon is asked. */
#define ANSWER_TIMEOUT SECONDS(2)

#define USUAL_ROWS 24
/* ENTER switches to the alternate screen without cursor or wrapping, and LEAVE undoes that. */
#define ENTER "\033[?1049h\033[?25l\033[?7l"
#define LEAVE "\033[m\033[?7h\033[?25h\033[?1049l"
#define ERASE_LINE "\033[K"

/* Switches to the alternate screen, and has keys arrive at once and without an echo. */
static void terminal_enter(struct termios *saved)
{
    tcgetattr(STDIN_FILENO, saved);
    struct termios keys = *saved;
    keys.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
    keys.c_cc[VMIN] = 1;
    keys.c_cc[VTIME] = 0;
    tcsetattr(STDIN_FILENO, TCSANOW, &keys);
    fputs(ENTER, stdout);
}

static void terminal_leave(const struct termios *saved)
{
    fputs(LEAVE, stdout);
    fflush(stdout);
    tcsetattr(STDIN_FILENO, TCSANOW, saved);
}

static size_t terminal_rows(void)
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

/* Fills the screen from line `first` of the text, with the footer on the last row. */
static void terminal_draw(const char *text, size_t first, const char *footer)
{
    size_t rows = terminal_rows();

    for (; first > 0; first--)
        text = next_line(text);
    for (size_t row = 1; row < rows; row++, text = next_line(text))
        printf("\033[%zuH" ERASE_LINE "%.*s", row, (int)strcspn(text, "\n"), text);
    printf("\033[%zuH" ERASE_LINE "%s", rows, footer);
    fflush(stdout);
}

struct top {
    struct caller caller;
    struct snapshot snapshot;
    struct termios terminal; /* as it was before */
    json_t *trends;
    usec interval;
    size_t scroll;
    bool done;
};

static size_t count_lines(const struct page *page)
{
    size_t count = 0;

    for (size_t i = 0; i < page->text.length; i++)
        count += page->text.data[i] == '\n';
    return count;
}

static struct page render(const struct top *top, bool compact)
{
    struct page page = page_wrapped();

    if (top->snapshot.bus) {
        screen_print(&(struct screen){
            .page = &page, .snapshot = &top->snapshot, .trends = top->trends, .compact = compact});
    } else {
        page_line(&page, TONE_BAD, "Waiting: %s", top->caller.failure);
    }
    return page;
}

static void draw(struct top *top)
{
    size_t room = terminal_rows() - 1;
    struct page page = render(top, false);
    char footer[128] = "q quits";

    if (count_lines(&page) > room) {
        buffer_free(&page.text);
        page = render(top, true);
    }
    size_t hidden = count_lines(&page) > room ? count_lines(&page) - room : 0;
    if (top->scroll > hidden)
        top->scroll = hidden;
    if (hidden > 0)
        text_append(footer, sizeof footer, "; arrows scroll: %zu lines above, %zu below",
                    top->scroll, hidden - top->scroll);
    terminal_draw(buffer_text(&page.text), top->scroll, footer);
    buffer_free(&page.text);
}

static void take_keys(struct top *top)
{
    char keys[64];
    ssize_t count = read(STDIN_FILENO, keys, sizeof keys);

    top->done |= count <= 0;
    for (ssize_t i = 0; i < count; i++) {
        /* The arrows up and down are escape sequences that end in A and B. */
        if (keys[i] == 'q' || keys[i] == 'Q')
            top->done = true;
        else if ((keys[i] == 'k' || keys[i] == 'A') && top->scroll > 0)
            top->scroll--;
        else if (keys[i] == 'j' || keys[i] == 'B')
            top->scroll++;
    }
}

/* The signal stays pending until here, so that a SIGCONT which comes first cancels it. */
static void suspend(struct top *top)
{
    terminal_leave(&top->terminal);
    unix_signals_let_through(SIGTSTP);
    terminal_enter(&top->terminal);
}

static void loop(struct top *top, int signal_fd, int suspend_fd)
{
    for (usec refresh_at = clock_now() + top->interval; !top->done;) {
        struct pollfd waits[] = {{.fd = STDIN_FILENO, .events = POLLIN},
                                 {.fd = signal_fd, .events = POLLIN},
                                 {.fd = suspend_fd, .events = POLLIN}};

        if (clock_now() >= refresh_at) {
            snapshot_take_with_health(&top->snapshot, &top->caller, NULL);
            trends_record(top->trends, &top->snapshot);
            refresh_at = clock_now() + top->interval;
        }
        draw(top);
        poll(waits, ARRAY_LENGTH(waits), milliseconds_until(refresh_at));
        if (waits[0].revents)
            take_keys(top);
        if (waits[1].revents && unix_signals_next(signal_fd) != SIGWINCH)
            top->done = true;
        if (waits[2].revents)
            suspend(top);
    }
}

static int show(struct top *top)
{
    int signal_fd = unix_signals_open((const int[]){SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGWINCH, 0});
    int suspend_fd = unix_signals_open((const int[]){SIGTSTP, 0});

    if (signal_fd < 0 || suspend_fd < 0)
        return fail(EXIT_FAILED, "cannot wait for signals: %s", strerror(errno));
    top->trends = json_object();
    trends_record(top->trends, &top->snapshot);
    terminal_enter(&top->terminal);
    loop(top, signal_fd, suspend_fd);
    terminal_leave(&top->terminal);
    json_decref(top->trends);
    close(suspend_fd);
    close(signal_fd);
    caller_close(&top->caller);
    return EXIT_DONE;
}

static int run_top(const struct globals *globals, int argc, char **argv)
{
    enum { INTERVAL = 256 };
    static const struct option options[] = {{"interval", required_argument, NULL, INTERVAL}, {0}};
    const char *terminal = getenv("TERM");
    struct globals brisk = *globals;
    struct top top = {.caller.globals = globals, .interval = SECONDS(1)};

    for (int option = 0; (option = next_option(argc, argv, "", options)) != -1;) {
        if (option != INTERVAL)
            return EXIT_USAGE;
        if (!seconds_parse(optarg, &top.interval) || top.interval < MILLISECONDS(100))
            return usage_error(argv[0], "--interval takes 0.1 to 86400 seconds, not \"%s\"",
                               optarg);
    }
    if (!has_operands(argc, argv, 0, 0))
        return EXIT_USAGE;
    if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO) ||
        (terminal && strcmp(terminal, "dumb") == 0))
        return fail(EXIT_USAGE, "top needs a terminal; use \"canbatt status\" or \"watch\"");
    int status = snapshot_take_with_health(&top.snapshot, &top.caller, NULL);
    if (status == EXIT_DONE) {
        brisk.timeout = globals->timeout ? globals->timeout : ANSWER_TIMEOUT;
        top.caller.globals = &brisk;
        top.caller.impatient = true;
        status = show(&top);
    }
    snapshot_free(&top.snapshot);
    return caller_finish(&top.caller, status);
}

const struct subcommand cmd_top = {
    .name = "top",
    .usage = "[--interval SECONDS]",
    .summary = "Show the status screen live, with trends",
    .help = "  --interval SECONDS  between updates, and so between steps of a trend (1)\n"
            "\nq quits; the arrows, j and k scroll.\n"
            "\nExamples:\n"
            "  canbatt top\n"
            "  ssh -t coach17 canbatt top --interval 10\n",
    .run = run_top,
    .no_json = true,
};
