/* Is preloaded into a program, takes over before its constructors and its `main`, and runs it once for each input. */
#include "server.h"
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

enum { LARGEST_FILE = 1 << 20, PIPE_SIZE = 4096, STEPS_PER_MILLISECOND = 20000 };

struct shared *oxbench_shared;
#define shared oxbench_shared

/* Ends the server, where `_exit` would only end the run. */
void leave(void) {
  for (;;) system_call(SYS_exit_group, 1, 0, 0, 0, 0, 0);
}

void *map_at(char *start, size_t size) {
  int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE;
  if (mmap(start, size, PROT_READ | PROT_WRITE, flags, -1, 0) != start) leave();
  return start;
}

/* A traced library's constructor may call it before ours would run. */
void *oxbench_attach(void) {
  if (!shared) shared = mmap(0, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED, SHARED_DESCRIPTOR, 0);
  if (shared == MAP_FAILED) leave();
  return shared;
}

typedef int Start(void *main, int count, char **arguments, void *init, void *fini, void *loader_fini, void *stack_end);
static struct {
  Start *start;
  void *main, *init, *fini, *loader_fini, *stack_end;
} program;

int next_request(int reply) {
  char request;
  return write(REPLIES, &reply, sizeof reply) == sizeof reply && read(REQUESTS, &request, 1) == 1;
}

/* A pipe, as a vector's is. It takes the lowest descriptor that is free. */
void open_stdin(void) {
  const char *bytes = shared->input;
  for (uint32_t i = 0; i < 2 + shared->argument_count + shared->variable_count; i++) bytes += strlen(bytes) + 1;
  uint32_t length = shared->stdin_length;
  int ends[2];
  if (pipe(ends) != 0 || ends[0] != STDIN_FILENO) leave();
  if (length > PIPE_SIZE && fcntl(ends[1], F_SETPIPE_SZ, length) < 0) leave();
  if (length > 0 && write(ends[1], bytes, length) != (ssize_t)length) leave();
  close(ends[1]);
}

static char *take_word(const char **next) {
  char *word = strdup(*next);
  *next += strlen(word) + 1;
  return word;
}

static _Noreturn void start_program(void) {
  const char *next = shared->input;
  if (chdir(take_word(&next)) != 0) abort();
  char **arguments = calloc(shared->argument_count + 2, sizeof *arguments);
  for (uint32_t i = 0; i <= shared->argument_count; i++) arguments[i] = take_word(&next);
  for (uint32_t i = 0; i < shared->variable_count; i++) putenv(take_word(&next));
  program_invocation_name = arguments[0];
  program_invocation_short_name = basename(arguments[0]);
  errno = 0;
  program.start(program.main, shared->argument_count + 1, arguments, program.init, program.fini, program.loader_fini,
                program.stack_end);
  abort();
}

#ifdef SANITIZED
void run_input(void) { start_program(); }
#else
void run_input(void) {
#ifdef __x86_64__
  __asm__ volatile("mov %0, %%rsp; call *%1" : : "r"(STACK + STACK_SIZE), "r"(start_program) : "memory");
#else
  __asm__ volatile("mov sp, %0; blr %1" : : "r"(STACK + STACK_SIZE), "r"(start_program) : "memory");
#endif
  __builtin_unreachable();
}

/* Rust asks at every start, and the C library would read /proc/self/maps to answer. */
static pthread_t first_thread;
int pthread_getattr_np(pthread_t thread, pthread_attr_t *attributes) {
  if (thread == first_thread) return pthread_attr_init(attributes) || pthread_attr_setstack(attributes, STACK, STACK_SIZE);
  return ((int (*)(pthread_t, pthread_attr_t *))dlsym(RTLD_NEXT, "pthread_getattr_np"))(thread, attributes);
}

/* The fault comes again, and ends the process. Rust sets up no stack for signals where it finds a handler. */
static void on_fault(int signal) { raise(signal); }

static void prepare_stack(void) {
  map_at(STACK, STACK_SIZE);
  first_thread = pthread_self();
  struct sigaction action = {.sa_handler = on_fault, .sa_flags = SA_RESETHAND};
  sigaction(SIGSEGV, &action, 0);
  sigaction(SIGBUS, &action, 0);
}
#endif

/* Steps have a limit of their own, so the time that they take is allowed on top. */
int is_out_of_time(uint64_t millis) { return millis >= shared->cpu_millis + shared->steps / STEPS_PER_MILLISECOND; }

static void on_timer(int number) {
  static uint64_t millis;
  if (!is_out_of_time(millis += shared->cpu_millis)) return;
  signal(number, SIG_DFL);
  raise(number);
}

static _Noreturn void run_child(void) {
  setpgid(0, 0);
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  close(REQUESTS);
  close(REPLIES);
  own_process = syscall(SYS_getpid);
  signal(SIGPROF, on_timer);
  struct timeval limit = {shared->cpu_millis / 1000, shared->cpu_millis % 1000 * 1000};
  setitimer(ITIMER_PROF, &(struct itimerval){limit, limit}, 0);
  run_input();
}

static _Noreturn void serve_by_forking(void) {
  int status = 0;
  while (next_request(status)) {
    close(STDIN_FILENO);
    open_stdin();
    pid_t child = fork();
    if (child == 0) run_child();
    shared->child = child;
    if (child < 0 || waitpid(child, &status, 0) < 0) break;
    kill(-child, SIGKILL);
    shared->child = 0;
    ioctl(STDIN_FILENO, FIONREAD, &shared->stdin_unread);
  }
  leave();
}

/* The program sees the variables that a vector's run has, and what it starts is not served. */
static void hide_variables(void) {
  const char *preload = getenv("OXBENCH_PRELOAD");
  if (preload) setenv("LD_PRELOAD", preload, 1);
  else unsetenv("LD_PRELOAD");
  const char *ours[] = {"OXBENCH_PRELOAD", "OXBENCH_LIBRARY", "OXBENCH_STAY", "LD_BIND_NOW"};
  for (size_t i = 0; i < sizeof ours / sizeof *ours; i++) unsetenv(ours[i]);
}

int __libc_start_main(void *main, int count, char **arguments, void *init, void *fini, void *loader_fini, void *end) {
  (void)count, (void)arguments;
  program = (typeof(program)){dlsym(RTLD_NEXT, "__libc_start_main"), main, init, fini, loader_fini, end};
  oxbench_attach();
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
  setrlimit(RLIMIT_FSIZE, &(struct rlimit){LARGEST_FILE, LARGEST_FILE});
  const char *library = getenv("OXBENCH_LIBRARY");
  int stays = getenv("OXBENCH_STAY") != 0;
  hide_variables();
  if (library) dlopen(library, RTLD_NOW);
  free(malloc(1));
#ifndef SANITIZED
  prepare_stack();
  if (stays) serve_in_one_process();
#endif
  (void)stays;
  serve_by_forking();
}
