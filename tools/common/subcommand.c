/* Reads a subcommand's options and operands, and prints error messages. */
#include "tools/common/subcommand.h"

#include "lib/base/text.h"
#include "tools/common/progress.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void complain(const char *format, ...)
{
    char text[2048];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_clean(text, sizeof text, text, strlen(text));
    progress_make_way();
    fflush(stdout);
    fprintf(stderr, "canbatt: %s\n", text);
}

void point_to_help(const char *subcommand)
{
    fprintf(stderr, "Try \"canbatt %s%s--help\".\n", subcommand, *subcommand ? " " : "");
}

static void complain_of_option(char **argv, const struct option *options)
{
    const char *word = argv[optind - 1];
    struct nearest nearest = {.word = word + strspn(word, "-")};
    char hint[64] = "";

    if (optopt > 0 && optopt <= 255 && strncmp(word, "--", 2) != 0) {
        complain_of_usage(argv[0], "-%c is not an option of %s", optopt, argv[0]);
        return;
    }
    for (; options->name; options++)
        nearest_offer(&nearest, options->name);
    if (nearest.best)
        snprintf(hint, sizeof hint, "; did you mean --%s?", nearest.best);
    complain_of_usage(argv[0], "%s is not an option of %s%s", word, argv[0], hint);
}

/* getopt_long takes any unique prefix, but --y must not mean --yes, and a new option must not
 * break a script. */
static bool is_abbreviated(char **argv, const struct option *option)
{
    const char *word = argv[optind - (optarg && optarg == argv[optind - 1] ? 2 : 1)] + 2;

    if (strcspn(word, "=") == strlen(option->name))
        return false;
    complain_of_usage(argv[0], "--%s is not an option of %s; did you mean --%s?", word, argv[0],
                      option->name);
    return true;
}

int next_option(int argc, char **argv, const char *letters, const struct option *options)
{
    static const struct option none[] = {{0}};
    char quiet_letters[64];
    int index = -1;

    if (!options)
        options = none;
    snprintf(quiet_letters, sizeof quiet_letters, ":%s", letters);
    int option = getopt_long(argc, argv, quiet_letters, options, &index);
    if (option == ':') {
        complain_of_usage(argv[0], "%s needs a value", argv[optind - 1]);
        return '?';
    }
    if (option == '?')
        complain_of_option(argv, options);
    else if (index >= 0 && is_abbreviated(argv, &options[index]))
        return '?';
    return option;
}

bool takes_flags(int argc, char **argv, const struct option *options, int *given)
{
    for (int option = 0; (option = next_option(argc, argv, "", options)) != -1; *given |= option)
        if (option == '?')
            return false;
    return true;
}

bool has_operands(int argc, char **argv, int least, int most)
{
    int count = argc - optind;

    if (count < least)
        complain_of_usage(argv[0], "%s needs more arguments", argv[0]);
    else if (count > most)
        complain_of_usage(argv[0], "\"%s\" is one argument too many for %s", argv[optind + most],
                          argv[0]);
    return count >= least && count <= most;
}

bool takes_operands(int argc, char **argv, int least, int most)
{
    return next_option(argc, argv, "", NULL) == -1 && has_operands(argc, argv, least, most);
}
