/*
 * Runs one input after another with no fork. A run always ends in a signal handler, be it by exit, a crash or a limit.
 * That undoes what the run did and starts the next, and never returns.
 */
#include "server.h"
#include <fcntl.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/single_threaded.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <ucontext.h>
#include <unistd.h>

enum { SIGNAL_STACK_SIZE = 256 << 10, TICK_MILLIS = 20, FIRST_FILE = 3, BY_SECCOMP = 1 };

static mode_t first_umask;
static volatile int is_running, ticks;

static long close_descriptors(long first, long last) { return system_call(SYS_close_range, first, last, 0, 0, 0, 0); }

/* On x86-64 the kernel has done so for the handler. */
static void reset_floating_point(void) {
#ifdef __aarch64__
  __asm__ volatile("msr fpcr, xzr; msr fpsr, xzr");
#endif
}

static _Noreturn void run_next(int reply) {
  close_descriptors(STDIN_FILENO, SHARED_DESCRIPTOR - 1);
  close_descriptors(PAGE_MAP + 1, ~0U);
  int has_streams = dup2(SAVED_STDOUT, STDOUT_FILENO) >= 0 && dup2(SAVED_STDERR, STDERR_FILENO) >= 0;
  if (!has_streams || !next_request(reply)) leave();
  open_stdin();
  if (dup2(STDIN_FILENO, SAVED_STDIN) < 0) leave();
  umask(first_umask);
  reset_floating_point();
  oxbench_shared->changed_files = 0;
  is_running = 1;
  run_input();
}

void end_run(int reply) {
  if (!is_running) leave();
  is_running = 0;
  undo_mappings();
  restore_snapshot();
  ioctl(SAVED_STDIN, FIONREAD, &oxbench_shared->stdin_unread);
  run_next(reply);
}

static void on_call(int signal, siginfo_t *call, void *context) {
  if (call->si_code != BY_SECCOMP) end_by_signal(signal);
  mcontext_t *machine = &((ucontext_t *)context)->uc_mcontext;
#ifdef __x86_64__
  greg_t *registers = machine->gregs;
  long with[] = {registers[REG_RDI], registers[REG_RSI], registers[REG_RDX],
                 registers[REG_R10], registers[REG_R8],  registers[REG_R9]};
  registers[REG_RAX] = make_call(call->si_syscall, with);
#else
  machine->regs[0] = make_call(call->si_syscall, (long *)machine->regs);
#endif
}

/* The first tick of a run may come at once. */
static void on_tick(int signal) {
  if (is_running && is_out_of_time((uint64_t)TICK_MILLIS * ticks++)) end_run(signal);
}

/* No signal is blocked in a handler, since none would be unblocked again. */
static void catch_signals(void) {
  static const int FAULTS[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGPIPE, SIGXFSZ};
  int flags = SA_NODEFER | SA_ONSTACK | SA_RESTART;
  sigaction(SIGSYS, &(struct sigaction){.sa_sigaction = on_call, .sa_flags = flags | SA_SIGINFO}, 0);
  sigaction(SIGPROF, &(struct sigaction){.sa_handler = on_tick, .sa_flags = flags}, 0);
  for (size_t i = 0; i < sizeof FAULTS / sizeof *FAULTS; i++) {
    sigaction(FAULTS[i], &(struct sigaction){.sa_handler = end_by_signal, .sa_flags = flags}, 0);
  }
}

/* Where it cannot, it says so for every input. */
void serve_in_one_process(void) {
  /* A library's constructor may have started what cannot be put back. */
  int is_plain = __libc_single_threaded && fcntl(FIRST_FILE, F_GETFD) < 0;
  own_process = syscall(SYS_getpid);
  first_umask = umask(0);
  note_signal_actions();
  sigaltstack(&(stack_t){.ss_sp = map_at(OWN_MEMORY, SIGNAL_STACK_SIZE), .ss_size = SIGNAL_STACK_SIZE}, 0);
  catch_signals();
  struct timeval tick = {0, TICK_MILLIS * 1000};
  setitimer(ITIMER_PROF, &(struct itimerval){tick, tick}, 0);
  dup2(STDOUT_FILENO, SAVED_STDOUT);
  dup2(STDERR_FILENO, SAVED_STDERR);
  if (is_plain && close_descriptors(PAGE_MAP + 1, ~0U) == 0 && take_snapshot() && install_filter()) run_next(0);
  for (int reply = 0; next_request(reply);) reply = NEEDS_FORK;
  leave();
}
