// The calls that start a program. They hand our variables on, where a test has cleared them as `env -i` does.
#include "run-log.h"
#include <stdarg.h>

#define MOST_SETTINGS 6

static size_t count(char *const *list) {
  size_t length = 0;
  while (list && list[length]) length++;
  return length;
}

static char *const *with_settings(char *const *given, char **all, char preload[PATH_MAX]) {
  if (!settings[0]) return given;
  size_t length = 0;
  for (; given && given[length]; length++) all[length] = given[length];
  size_t own = length;
  for (char **setting = settings; *setting; setting++) {
    size_t name = strcspn(*setting, "=") + 1, at = 0;
    while (at < own && strncmp(all[at], *setting, name) != 0) at++;
    if (at == own) {
      all[length++] = *setting;
    } else if (setting == settings && !strstr(all[at], *setting + name)) {
      if (snprintf(preload, PATH_MAX, "%s:%s", all[at], *setting + name) < PATH_MAX) all[at] = preload;
    }
  }
  all[length] = NULL;
  return all;
}

#define PREPARE                                                    \
  char *all[count(environment) + MOST_SETTINGS], preload[PATH_MAX]; \
  environment = with_settings(environment, all, preload);          \
  if (strchr(path, '/')) before_use(LOOK, AT_FDCWD, path)

#define EXEC(name) \
  WRAP(int, name, (const char *path, char *const *words, char *const *environment), (path, words, environment), PREPARE)

#define SPAWN(name)                                                                                                 \
  WRAP(int, name,                                                                                                   \
       (pid_t *pid, const char *path, void *actions, void *attributes, char *const *words, char *const *environment), \
       (pid, path, actions, attributes, words, environment), PREPARE)

EXEC(execve)
EXEC(execvpe)
SPAWN(posix_spawn)
SPAWN(posix_spawnp)

EXPORT int execv(const char *path, char *const *words) { return wrap_execve(path, words, environ); }
EXPORT int execvp(const char *path, char *const *words) { return wrap_execvpe(path, words, environ); }

#define EXEC_LIST(name, exec, environment)                                     \
  EXPORT int name(const char *path, const char *first, ...) {                  \
    va_list rest;                                                              \
    size_t length = 0;                                                         \
    va_start(rest, first);                                                     \
    for (const char *word = first; word; word = va_arg(rest, char *)) length++; \
    va_end(rest);                                                              \
    char *words[length + 1];                                                   \
    words[0] = (char *)first;                                                  \
    va_start(rest, first);                                                     \
    for (size_t i = 1; i <= length; i++) words[i] = va_arg(rest, char *);      \
    char *const *chosen = environment;                                         \
    va_end(rest);                                                              \
    return exec(path, words, chosen);                                          \
  }

EXEC_LIST(execl, wrap_execve, environ)
EXEC_LIST(execlp, wrap_execvpe, environ)
EXEC_LIST(execle, wrap_execve, va_arg(rest, char *const *))
