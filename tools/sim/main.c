/* canbatt-sim plays a world of devices on its bus in real time, or into a log at full speed. */
#include "lib/config/load.h"
#include "os/clock.h"
#include "os/unix_signals.h"
#include "tools/sim/sim_bus.h"
#include "tools/sim/sim_options.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

/* After a longer pause, such as SIGSTOP, the devices go on where they were and do not catch up. */
#define LAG_MAX SECONDS(1)

enum { STATUS_DONE, STATUS_FAILED, STATUS_USAGE };
enum { POLL_INPUT = SIM_BUS_POLLS, POLL_SIGNALS, POLLS };

struct play {
    const struct config *config;
    const struct sim_options *options;
    struct world *world;
    struct sim_bus bus;
    size_t next_cue;
    usec started; /* on the machine's clock */
    usec now;     /* since the start */
    int input;    /* or -1, after its end */
    size_t typed_length;
    char typed[CONSOLE_LINE_MAX + 2];
};

static void emit(void *context, const struct can_frame *frame, usec when)
{
    struct play *play = context;
    const struct bus_config *bus = &play->config->bus;

    if (play->options->task == TASK_PLAY)
        sim_bus_send(&play->bus, NULL, frame);
    else
        printf("(%010" PRId64 ".%06" PRId64 ") %s %s\n", when / SECONDS(1), when % SECONDS(1),
               bus->unix_path ? "can0" : bus->interface, frame_text(frame).text);
}

static void run_command(struct play *play, const char *line, usec now)
{
    struct buffer out = {0};
    struct problem problem;

    if (console_run(play->world, line, now, &out, &problem))
        fputs(buffer_text(&out), play->options->task == TASK_LOG ? stderr : stdout);
    else
        fprintf(stderr, "canbatt-sim: %s\n", problem.message);
    buffer_free(&out);
}

static usec next_cue_time(const struct play *play)
{
    const struct sim_options *options = play->options;

    return play->next_cue < options->cue_count ? options->cues[play->next_cue].at : NEVER;
}

static usec deadline(const struct play *play)
{
    return earliest(next_cue_time(play), world_deadline(play->world));
}

static void advance(struct play *play, usec now)
{
    for (usec at; (at = next_cue_time(play)) <= now;)
        run_command(play, play->options->cues[play->next_cue++].line, at);
    world_step(play->world, now);
    play->now = now;
}

/* Tries the commands of --fault and --at on a world of its own, so that a bad one is refused before
 * anything is sent. That world sends nothing, as it is never stepped. */
static bool rehearse(struct play *play, struct problem *problem)
{
    struct world *world = world_new(play->config, play->options->world, 0, problem);
    struct buffer said = {0};
    bool ok = world != NULL;

    for (size_t i = 0; ok && i < play->options->cue_count; i++)
        ok = console_run(world, play->options->cues[i].line, 0, &said, problem);
    buffer_free(&said);
    world_free(world);
    return ok;
}

static bool play_into_log(struct play *play, struct problem *problem)
{
    while (deadline(play) < play->options->log_length && !ferror(stdout))
        advance(play, deadline(play));
    if (fflush(stdout) != 0 || ferror(stdout))
        return refuse(problem, ERROR_BUS_DOWN, "cannot write the log: %s", strerror(errno));
    return true;
}

static void take_frame(void *context, const struct can_frame *frame)
{
    const struct play *play = context;
    uint64_t acted = world_receive(play->world, frame, play->now);

    for (size_t i = 0; i < play->config->device_count; i++)
        if (acted >> i & 1U)
            printf("%s acted on %s\n", play->config->devices[i].name, frame_text(frame).text);
}

/* Of a line that is too long, enough is kept for the console to refuse it. */
static void take_character(struct play *play, char character)
{
    if (character == '\n') {
        play->typed[play->typed_length] = '\0';
        play->typed_length = 0;
        run_command(play, play->typed, play->now);
    } else if (play->typed_length < sizeof play->typed - 1) {
        play->typed[play->typed_length++] = character;
    }
}

static void read_input(struct play *play)
{
    char data[1024];
    ssize_t size = read(play->input, data, sizeof data);

    for (ssize_t i = 0; i < size; i++)
        take_character(play, data[i]);
    if (size == 0 || (size < 0 && errno != EAGAIN)) {
        take_character(play, '\n');
        play->input = -1;
    }
}

static void catch_up(struct play *play)
{
    usec now = clock_now() - play->started;
    usec lag = now - earliest(now, deadline(play));

    if (lag > LAG_MAX) {
        play->started += lag;
        now -= lag;
    }
    advance(play, now);
}

static bool serve(struct play *play, int signal_fd, struct problem *problem)
{
    struct pollfd polls[POLLS] = {[POLL_SIGNALS] = {.fd = signal_fd, .events = POLLIN}};

    printf("playing on %s; \"help\" lists the commands\n", play->config->bus.interface);
    play->started = clock_now();
    while (!polls[POLL_SIGNALS].revents) {
        usec wait = earliest(sim_bus_prepare(&play->bus, polls), deadline(play) - play->now);

        polls[POLL_INPUT] = (struct pollfd){.fd = play->input, .events = POLLIN};
        if (poll(polls, POLLS, (int)((earliest(wait, SECONDS(3600)) + 999) / 1000)) < 0 &&
            errno != EINTR)
            return refuse(problem, ERROR_BUS_DOWN, "cannot wait: %s", strerror(errno));
        catch_up(play);
        if (polls[POLL_INPUT].revents)
            read_input(play);
        if (!sim_bus_serve(&play->bus, polls, problem))
            return false;
    }
    return true;
}

/* Plays in real time until SIGTERM or SIGINT, and takes commands from standard input. */
static bool play_on_bus(struct play *play, struct problem *problem)
{
    int signal_fd = unix_signals_open((const int[]){SIGTERM, SIGINT, 0});

    if (signal_fd < 0)
        return refuse(problem, ERROR_BUSY, "cannot catch signals: %s", strerror(errno));
    signal(SIGPIPE, SIG_IGN);
    signal(SIGTTIN, SIG_IGN); /* In the background, the terminal then reads as ended. */
    /* If standard input was closed, its number has just been reused. */
    play->input = signal_fd == STDIN_FILENO ? -1 : STDIN_FILENO;
    setvbuf(stdout, NULL, _IOLBF, 0);
    play->bus =
        (struct sim_bus){.config = &play->config->bus, .receive = take_frame, .context = play};
    bool ok = sim_bus_open(&play->bus, problem) && serve(play, signal_fd, problem);
    sim_bus_close(&play->bus);
    close(signal_fd);
    return ok;
}

static int run(const struct config *config, struct sim_options *options, struct problem *problem)
{
    struct play play = {.config = config, .options = options};

    options->world.emit = emit;
    options->world.context = &play;
    if (!rehearse(&play, problem))
        return STATUS_USAGE;
    play.world = world_new(config, options->world, 0, problem);
    if (!play.world)
        return STATUS_FAILED;
    bool ok = true;
    if (options->task == TASK_LIST)
        run_command(&play, "list", 0);
    else
        ok = (options->task == TASK_LOG ? play_into_log : play_on_bus)(&play, problem);
    world_free(play.world);
    return ok ? STATUS_DONE : STATUS_FAILED;
}

int main(int argc, char **argv)
{
    static struct sim_options options;
    struct problem problem;

    if (!sim_options_parse(&options, argc, argv, &problem)) {
        fprintf(stderr, "canbatt-sim: %s\nTry \"canbatt-sim --help\".\n", problem.message);
        return STATUS_USAGE;
    }
    if (options.task == TASK_HELP || options.task == TASK_VERSION) {
        fputs(options.task == TASK_HELP ? sim_options_help : "canbatt-sim " CANBATT_VERSION "\n",
              stdout);
        return STATUS_DONE;
    }
    struct config *config = config_load(options.config_path, &problem);
    int status = config ? run(config, &options, &problem) : STATUS_FAILED;
    if (status != STATUS_DONE)
        fprintf(stderr, "canbatt-sim: %s\n", problem.message);
    config_free(config);
    return status;
}
