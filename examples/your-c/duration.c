/* Reads a duration on each line, such as "1h30m" or "2 days", and prints it in seconds. */
#include <ctype.h>
#include <stdio.h>
#include <string.h>

static int unit_in_seconds(const char *unit) {
    if (strcmp(unit, "s") == 0) return 1;
    if (strcmp(unit, "m") == 0) return 60;
    if (strcmp(unit, "h") == 0) return 3600;
    if (strcmp(unit, "days") == 0) return 86400;
    if (strcmp(unit, "weeks") == 0) return 604800;
    return 0;
}

static int complain(const char *what) {
    fprintf(stderr, "duration: %s\n", what);
    return -1;
}

static int parse(const unsigned char *at) {
    int total = 0;
    while (*at != '\0') {
        char unit[8];
        size_t length = 0;
        int count = 0;
        if (!isdigit(*at)) return complain("a number is missing");
        while (isdigit(*at)) count = count * 10 + (*at++ - '0');
        while (*at == ' ') at++;
        while (isalpha(*at) && length < sizeof unit - 1) unit[length++] = (char)*at++;
        unit[length] = '\0';
        if (unit_in_seconds(unit) == 0) return complain("unknown unit");
        total += count * unit_in_seconds(unit);
    }
    return total;
}

static void print_as_clock(int seconds) {
    printf("%d:%02d:%02d\n", seconds / 3600, seconds / 60 % 60, seconds % 60);
}

int main(int argc, char **argv) {
    int as_clock = argc > 1 && strcmp(argv[1], "--clock") == 0;
    char line[80];
    while (fgets(line, sizeof line, stdin)) {
        int seconds;
        line[strcspn(line, "\n")] = '\0';
        seconds = parse((const unsigned char *)line);
        if (seconds < 0) return 1;
        if (as_clock) print_as_clock(seconds);
        else printf("%d\n", seconds);
    }
    return 0;
}
