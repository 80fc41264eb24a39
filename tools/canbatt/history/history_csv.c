/* Prints a history as a table, with a row for each step and a column for each signal. */
#include "tools/canbatt/files/csv_cell.h"
#include "tools/canbatt/history/output.h"
#include "tools/canbatt/history/when.h"
#include "tools/common/subcommand.h"

#include <errno.h>
#include <stdlib.h>

static size_t columns_of(const struct csv_rows *rows, const struct time_series *series)
{
    return rows->with_extremes && series->kind == KIND_NUMBER ? 3 : 1;
}

/* Each line of the temporary file starts with the number of its cells and its time. */
static void take_row(void *context, const struct report *report, usec time)
{
    struct csv_rows *rows = context;
    struct buffer *line = &rows->line;
    size_t count = 0;

    line->length = 0;
    for (const struct time_series *series = report->first; series; series = series->next) {
        const struct stretch *row = &series->row;
        const decimal figures[] = {stretch_mean(series, row), row->min, row->max};

        for (size_t i = 0; i < columns_of(rows, series); i++, count++) {
            buffer_add_char(line, ',');
            if (row->known && series->kind == KIND_NUMBER)
                buffer_add_text(line, decimal_text(figures[i]).text);
            else if (row->known)
                csv_add_cell(line, stretch_label(series, row));
        }
    }
    fprintf(rows->file, "%zu %lld%s\n", count, (long long)time, buffer_text(line));
}

/* Returns the number of columns after the time. */
static size_t print_header(struct csv_rows *rows, const struct report *report)
{
    static const char *const endings[] = {"", " min", " max"};
    size_t count = 0;

    rows->line.length = 0;
    for (const struct time_series *series = report->first; series; series = series->next) {
        for (size_t i = 0; i < columns_of(rows, series); i++, count++) {
            char name[sizeof series->name + 4];

            snprintf(name, sizeof name, "%s%s", series->name, endings[i]);
            buffer_add_char(&rows->line, ',');
            csv_add_cell(&rows->line, name);
        }
    }
    printf("time%s\n", buffer_text(&rows->line));
    return count;
}

bool csv_rows_open(struct csv_rows *rows, struct report *report)
{
    rows->file = tmpfile();
    report->take_row = take_row;
    report->context = rows;
    return rows->file || fail(false, "cannot make a temporary file: %s", strerror(errno));
}

static void print_time(const struct report *report, usec time, bool with_offset)
{
    fputs(time_text(time, DATE_AND_TIME).text, stdout);
    if (report->step % SECONDS(1) != 0)
        printf(".%03d", (int)((time % SECONDS(1) + SECONDS(1)) % SECONDS(1) / MILLISECONDS(1)));
    if (with_offset)
        fputs(offset_text(time).text, stdout);
}

bool history_print_csv(struct csv_rows *rows, const struct report *report)
{
    bool with_offset = report->crosses_zones || local_is_repeated(report->from) ||
                       local_is_repeated(report->to - 1);
    char *line = NULL;
    size_t room = 0;

    if (fflush(rows->file) != 0 || ferror(rows->file) || fseek(rows->file, 0, SEEK_SET) != 0)
        return fail(false, "cannot write a temporary file: %s", strerror(errno));
    size_t columns = print_header(rows, report);
    for (ssize_t length = 0; (length = getline(&line, &room, rows->file)) > 0;) {
        char *cells = NULL;
        size_t count = strtoul(line, &cells, 10);
        usec time = strtoll(cells, &cells, 10);

        line[length - 1] = '\0';
        print_time(report, time, with_offset);
        fputs(cells, stdout);
        for (; count < columns; count++)
            putchar(',');
        putchar('\n');
    }
    free(line);
    return !rows->line.failed || fail(false, "%s", strerror(ENOMEM));
}

void csv_rows_close(struct csv_rows *rows)
{
    if (rows->file)
        fclose(rows->file);
    buffer_free(&rows->line);
}
