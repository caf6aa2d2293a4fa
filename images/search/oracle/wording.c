/* The C library's own messages, in other words. */
#include "oracle.h"
#include <sys/stat.h>
#include <sys/syscall.h>

static char OTHER_WORDS[] = "Other words for an error";

#define WRAP_MESSAGE(name) \
  WRAPPER(char *, name, ANY_PARAMETERS) { return VARIES(wording) ? OTHER_WORDS : REAL(name)(ANY_ARGUMENTS); }
WRAP_MESSAGE(strerror)
WRAP_MESSAGE(strerror_r)
WRAP_MESSAGE(strsignal)
WRAP_MESSAGE(gai_strerror)

WRAPPER(int, __xpg_strerror_r, int number, char *buffer, size_t size) {
  int result = REAL(__xpg_strerror_r)(number, buffer, size);
  if (size > 1 && VARIES(wording)) *buffer = '?';
  return result;
}

WRAPPER(size_t, regerror, int number, const void *regex, char *buffer, size_t size) {
  size_t length = REAL(regerror)(number, regex, buffer, size);
  if (size > 1 && VARIES(wording)) *buffer = '?';
  return length;
}

/* The rest print to standard error, which some programs join to their standard output. */
static void add_words(void) {
  struct stat output, errors;
  int earlier = errno;
  bool are_open = !syscall(SYS_fstat, STDOUT_FILENO, &output) && !syscall(SYS_fstat, fileno(stderr), &errors);
  if (are_open && output.st_ino == errors.st_ino && VARIES(wording)) fputs(OTHER_WORDS, stderr);
  errno = earlier;
}

WRAPPER(void, perror, const char *prefix) {
  add_words();
  REAL(perror)(prefix);
}

#define WRAP_GETOPT(name)                   \
  WRAPPER(int, name, ANY_PARAMETERS) {      \
    int option = REAL(name)(ANY_ARGUMENTS); \
    if (option == '?') add_words();         \
    return option;                          \
  }
WRAP_GETOPT(getopt)
WRAP_GETOPT(__posix_getopt)
WRAP_GETOPT(getopt_long)
WRAP_GETOPT(getopt_long_only)
