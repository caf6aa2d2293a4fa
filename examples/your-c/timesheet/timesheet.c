/* Adds up the durations in a sheet, such as "1h30m" or "2 days", and writes the total to SHEET.total. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void fail(const char *what, const char *where) {
    fprintf(stderr, "timesheet: %s: %s\n", what, where);
    exit(1);
}

static FILE *open_file(const char *path, const char *mode) {
    FILE *file = fopen(path, mode);
    if (!file) fail("cannot open", path);
    return file;
}

/* Each line of units.txt has a unit and its minutes. */
static int minutes_in(const char *unit) {
    FILE *units = open_file("units.txt", "r");
    char name[8];
    int minutes;
    while (fscanf(units, "%7s %4d", name, &minutes) == 2) {
        if (strcmp(name, unit) != 0) continue;
        fclose(units);
        return minutes;
    }
    fail("unknown unit", unit);
    return 0;
}

static int parse(const char *line) {
    const unsigned char *at = (const unsigned char *)line;
    int total = 0;
    while (*at != '\0') {
        char unit[8];
        size_t length = 0;
        int count = 0;
        if (!isdigit(*at)) fail("a number is missing", line);
        while (isdigit(*at)) count = count * 10 + (*at++ - '0');
        while (*at == ' ') at++;
        while (isalpha(*at) && length < sizeof unit - 1) unit[length++] = (char)*at++;
        unit[length] = '\0';
        total += count * minutes_in(unit);
    }
    return total;
}

int main(int argc, char **argv) {
    char line[80], path[256];
    int total = 0;
    FILE *file;
    if (argc < 2) fail("usage", "timesheet [--clock] SHEET");

    file = open_file(argv[argc - 1], "r");
    while (fgets(line, sizeof line, file)) {
        line[strcspn(line, "\n")] = '\0';
        if (line[0] != '#') total += parse(line);
    }
    fclose(file);

    snprintf(path, sizeof path, "%s.total", argv[argc - 1]);
    file = open_file(path, "w");
    if (strcmp(argv[1], "--clock") == 0) fprintf(file, "%d:%02d\n", total / 60, total % 60);
    else fprintf(file, "%d\n", total);
    return fclose(file) != 0;
}
