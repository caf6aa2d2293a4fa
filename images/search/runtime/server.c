/* Takes the place of `main`, and forks a fresh copy of the loaded program for each input. */
#define _GNU_SOURCE
#include "shared.h"
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

#define STACK_ADDRESS ((void *)0xf00000000)
/* The alarm is for a program that waits or spins outside its own code, where no step is counted. */
enum { STACK_SIZE = 8 << 20, LARGEST_FILE = 1 << 20, PIPE_SIZE = 4096, ALARM_SECS = 10 };

int __real_main(int, char **, char **);

static void feed(const int ends[2], const char *bytes, uint32_t length) {
  if (length > PIPE_SIZE && fcntl(ends[1], F_SETPIPE_SZ, length) < 0) abort();
  if (write(ends[1], bytes, length) != (ssize_t)length) abort();
  dup2(ends[0], STDIN_FILENO);
  close(ends[0]);
  close(ends[1]);
}

static char *take_word(const char **next) {
  char *word = strdup(*next);
  *next += strlen(word) + 1;
  return word;
}

static void run_input(const int ends[2]) {
  const struct shared *shared = oxbench_shared;
  const char *next = shared->input;
  if (chdir(take_word(&next)) != 0) abort();
  char **arguments = calloc(shared->argument_count + 2, sizeof *arguments);
  for (uint32_t i = 0; i <= shared->argument_count; i++) arguments[i] = take_word(&next);
  for (uint32_t i = 0; i < shared->variable_count; i++) putenv(take_word(&next));
  program_invocation_name = arguments[0];
  program_invocation_short_name = basename(arguments[0]);
  feed(ends, next, shared->stdin_length);
  exit(__real_main(shared->argument_count + 1, arguments, environ));
}

/* Standard input is a socket: each byte from it asks for a run, and is answered by the run's status. */
static void serve(void) {
  setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
  setrlimit(RLIMIT_FSIZE, &(struct rlimit){LARGEST_FILE, LARGEST_FILE});
  free(malloc(1));
  int status = 0;
  char request;
  while (write(STDIN_FILENO, &status, sizeof status) == sizeof status && read(STDIN_FILENO, &request, 1) == 1) {
    int ends[2];
    if (pipe(ends) != 0) break;
    pid_t child = fork();
    if (child == 0) {
      setpgid(0, 0);
      alarm(ALARM_SECS);
      run_input(ends);
    }
    close(ends[1]);
    if (child < 0 || waitpid(child, &status, 0) < 0) break;
    kill(-child, SIGKILL);
    ioctl(ends[0], FIONREAD, &oxbench_shared->stdin_unread);
    close(ends[0]);
  }
  _exit(0);
}

int __wrap_main(int count, char **arguments, char **variables) {
  if (!getenv("OXBENCH_SERVE")) return __real_main(count, arguments, variables);
  unsetenv("OXBENCH_SERVE");

  /* The stack has a fixed address for the same reason as the heap. */
  static ucontext_t context;
  getcontext(&context);
  context.uc_stack.ss_sp = mmap(STACK_ADDRESS, STACK_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  context.uc_stack.ss_size = STACK_SIZE;
  makecontext(&context, serve, 0);
  return setcontext(&context);
}
