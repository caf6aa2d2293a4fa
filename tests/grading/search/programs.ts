/** C whose deeper parts no blind change of a sample reaches. Each prints a word when it gets there. */

/** Lines of `BODY*SUM`, the sum in hexadecimal. Only a line with the right sum is obeyed. */
export const CHECKED_LINES = String.raw`#include <stdio.h>
#include <stdlib.h>
#include <string.h>
int main(int argc, char **argv) {
  char line[200], word[200];
  int opened = 0, number;
  if (argc > 1 && !strcmp(argv[1], "--seldom-used")) puts("option");
  while (fgets(line, sizeof line, stdin)) {
    char *star = strchr(line, '*');
    unsigned sum = 0;
    if (!star) return 1;
    for (char *at = line; at < star; at++) sum = (sum * 31 + (unsigned char)*at) % 65521;
    if (sum != strtoul(star + 1, 0, 16)) return 2;
    *star = 0;
    if (sscanf(line, "%s %d", word, &number) != 2) return 3;
    if (!strcmp(word, "unlock") && number == 738291) opened = puts("unlocked");
    else if (opened && !strcmp(word, "launch")) puts("sequence");
    else if (number > 50000) printf("large %d\n", number);
  }
  return 0;
}`;

export function checkedLine(body: string): string {
  const sum = Buffer.from(body).reduce((total, byte) => (total * 31 + byte) % 65521, 0);
  return `${body}*${sum.toString(16).padStart(4, "0")}\n`;
}

/** A magic number and a big-endian field, then a hang, a crash, and a path that turns on addresses and the time. */
export const BINARY_HEADER = String.raw`#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
int main(void) {
  unsigned char *bytes = calloc(16, 1);
  if (fread(bytes, 1, 16, stdin) < 9 || memcmp(bytes, "\x89OXB", 4)) return 1;
  puts("magic");
  if (((uint32_t)bytes[4] << 24 | bytes[5] << 16 | bytes[6] << 8 | bytes[7]) != 0xfeedc0de) return 2;
  puts("field");
  while (bytes[8] == 'H') continue;
  if (bytes[8] == 'C') abort();
  volatile int turns = (((uintptr_t)bytes >> 12) + ((uintptr_t)&bytes >> 12) + time(0)) % 251;
  while (turns > 0) turns--;
  return 0;
}`;
