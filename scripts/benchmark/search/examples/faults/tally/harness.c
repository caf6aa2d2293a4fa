/* Runs the fuzz target on the C and on the port, and aborts if they print differently. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef int target(const uint8_t *data, size_t size);
target on_c, on_port;

static char *output_of(target *run, const uint8_t *data, size_t size) {
    char *text;
    size_t length;
    stdout = open_memstream(&text, &length);
    run(data, size);
    fflush(stdout);
    return strdup(text);
}

int main(void) {
    static uint8_t input[1 << 20];
    size_t size = fread(input, 1, sizeof input, stdin);
    if (strcmp(output_of(on_c, input, size), output_of(on_port, input, size)) != 0) abort();
    _Exit(0);
}
