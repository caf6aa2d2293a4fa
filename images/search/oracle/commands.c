/* Notes the commands that the program starts, and those that this sandbox lacks. */
#include "oracle.h"
#include <stdarg.h>
#include <sys/wait.h>

/* A shell ends so when it finds no such command. */
static int checked_status(int status, const char *command) {
  if (status > 0 && WIFEXITED(status) && WEXITSTATUS(status) == 127) oxbench_note("lacks", command);
  return status;
}

WRAPPER(int, system, const char *command) {
  if (command) oxbench_note("starts", command);
  return checked_status(REAL(system)(command), command);
}

static char piped[200];

WRAPPER(FILE *, popen, const char *command, const char *mode) {
  oxbench_note("starts", command);
  strncpy(piped, command, sizeof piped - 1);
  return REAL(popen)(command, mode);
}

WRAPPER(int, pclose, FILE *stream) { return checked_status(REAL(pclose)(stream), piped); }

/* For `sh -c COMMAND`, it is the command that matters. */
static void note_start(const char *program, char *const *words) {
  bool is_shell = words && words[0] && words[1] && strstr(words[1], "-c") == words[1] && words[2];
  oxbench_note("starts", is_shell && strstr(program, "sh") ? words[2] : program);
}

#define WRAP_EXEC(name)                                                                 \
  WRAPPER(int, name, const char *program, char *const *words, char *const *variables) { \
    note_start(program, words);                                                         \
    REAL(name)(program, words, variables);                                              \
    if (errno == ENOENT) oxbench_note("lacks", program);                                \
    return -1;                                                                          \
  }
WRAP_EXEC(execv)
WRAP_EXEC(execve)
WRAP_EXEC(execvp)
WRAP_EXEC(execvpe)

enum { MOST_WORDS = 256 };

#define WRAP_LISTED_EXEC(name, with_array)                                                \
  WRAPPER(int, name, const char *program, char *first, ...) {                             \
    char *words[MOST_WORDS + 1] = {first};                                                \
    va_list rest;                                                                         \
    va_start(rest, first);                                                                \
    for (int i = 1; i < MOST_WORDS && words[i - 1]; i++) words[i] = va_arg(rest, char *); \
    va_end(rest);                                                                         \
    return wrap_##with_array(program, words, environ);                                    \
  }
WRAP_LISTED_EXEC(execl, execv)
WRAP_LISTED_EXEC(execlp, execvp)

#define WRAP_SPAWN(name)                                                                                         \
  WRAPPER(int, name, void *child, const char *program, void *actions, void *options, char **words, char **env) { \
    note_start(program, words);                                                                                  \
    int error = REAL(name)(child, program, actions, options, words, env);                                        \
    if (error == ENOENT) oxbench_note("lacks", program);                                                         \
    return error;                                                                                                \
  }
WRAP_SPAWN(posix_spawn)
WRAP_SPAWN(posix_spawnp)
