// The process that the test started stays as the parent of the run. Only so can a pipe's bytes and a signal be seen.
#include "run-log.h"
#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>

#define PAGE 4096
#define BLOCK (64 << 10)
#define PATIENCE_MS 250

// The run reads a copy of the test's pipe. Bytes leave the test's only once the run has read them, since in
// `ls | while read name; do program "$name"; done` they are meant for another.
static struct {
  bool is_socket;
  int copy[2];
  // In the copy, and still in the test's pipe too.
  ssize_t offered;
  char *bytes;
  size_t size;
} input = {.copy = {-1, -1}};

static bool is_null(int descriptor) {
  char path[PATH_MAX];
  return descriptor_path(descriptor, path) && strcmp(path, "/dev/null") == 0;
}

// False if a vector cannot give the run such a stream.
static bool check_stream(int descriptor) {
  struct stat status;
  const char *reason = NULL;
  if (syscall(SYS_fstat, descriptor, &status) != 0) reason = descriptor == 0 ? NULL : "closed";
  else if (isatty(descriptor)) reason = "terminal";
  else if (S_ISDIR(status.st_mode) || (S_ISCHR(status.st_mode) && !is_null(descriptor))) reason = "device";
  if (reason) set_aside(reason);
  return !reason;
}

static void prepare_input(void) {
  struct stat status;
  char name[NAME_SIZE], path[PATH_MAX];
  if (syscall(SYS_fstat, 0, &status) != 0 || S_ISCHR(status.st_mode)) return;
  if (S_ISREG(status.st_mode)) {
    descriptor_path(0, path);
    if (keep_file(0, lseek(0, 0, SEEK_CUR), name)) note("stdin", name, path);
    else set_aside("large");
    return;
  }
  input.is_socket = S_ISSOCK(status.st_mode);
  // With room for one page, the copy can be written to just when the run has read all of it.
  if (pipe(input.copy) == 0) fcntl(input.copy[1], F_SETPIPE_SZ, PAGE);
  else set_aside("descriptor");
}

static bool take(size_t most) {
  static char spare[BLOCK];
  if (!input.bytes) input.bytes = malloc(LARGEST_FILE + BLOCK);
  ssize_t count = read(0, input.bytes && input.size <= LARGEST_FILE ? input.bytes + input.size : spare, most);
  if (count > 0) input.size += count;
  return count > 0;
}

static void offer(void) {
  char page[PAGE];
  ssize_t count = input.is_socket ? recv(0, page, PAGE, MSG_PEEK) : tee(0, input.copy[1], PAGE, SPLICE_F_NONBLOCK);
  if (count > 0) {
    input.offered = input.is_socket ? write(input.copy[1], page, count) : count;
  } else if (count == 0 || errno != EAGAIN) {
    close(input.copy[1]);
    input.copy[1] = -1;
  }
}

static void finish_input(void) {
  int unread = 0;
  ioctl(input.copy[0], FIONREAD, &unread);
  if (input.offered > unread) take(input.offered - unread);
  // How much a run that stopped early has read depends on how fast the writer was. The rest of the block does not.
  bool stopped_early = input.size > 0 && input.copy[1] >= 0 && (unread == 0 || unread == input.offered);
  struct pollfd more = {0, POLLIN, 0};
  while (stopped_early && input.size % BLOCK != 0 && poll(&more, 1, PATIENCE_MS) > 0) {
    if (!take(BLOCK - input.size % BLOCK)) break;
  }
  char name[NAME_SIZE];
  if (input.size == 0) return;
  if (input.bytes && keep(input.bytes, input.size, name)) note("stdin", name, "");
  else set_aside("large");
}

static int follow(pid_t child, int signals) {
  for (;;) {
    struct pollfd ready[] = {{signals, POLLIN, 0}, {input.copy[1] < 0 ? -1 : 0, POLLIN, 0}};
    if (input.offered > 0) ready[1] = (struct pollfd){input.copy[1], POLLOUT, 0};
    poll(ready, 2, -1);
    struct signalfd_siginfo got;
    int status;
    if (ready[0].revents && read(signals, &got, sizeof got) > 0) {
      if (got.ssi_signo != SIGCHLD) {
        set_aside("signal");
        kill(child, got.ssi_signo);
      } else if (waitpid(child, &status, WNOHANG) == child) {
        return status;
      }
    } else if (ready[1].revents && input.offered > 0) {
      take(input.offered);
      input.offered = 0;
    } else if (ready[1].revents) {
      offer();
    }
  }
}

static void end_as(int status) {
  char number[16];
  snprintf(number, sizeof number, "%d", WEXITSTATUS(status));
  if (WIFEXITED(status)) {
    note("exit", number, "");
    _exit(WEXITSTATUS(status));
  }
  // In `program | head`, it is chance whether the run gets to its end.
  if (WTERMSIG(status) == SIGPIPE) note("exit", "", "");
  else set_aside("signal");
  sigset_t none;
  sigemptyset(&none);
  signal(WTERMSIG(status), SIG_DFL);
  sigprocmask(SIG_SETMASK, &none, NULL);
  raise(WTERMSIG(status));
  _exit(128 + WTERMSIG(status));
}

void watch(void) {
  if (!check_stream(0) || !check_stream(1) || !check_stream(2)) return;
  prepare_input();
  sigset_t all, mask;
  sigfillset(&all);
  int signals = signalfd(-1, &all, 0);
  if (signals < 0) set_aside("descriptor");
  sigprocmask(SIG_SETMASK, &all, &mask);
  sighandler_t on_child = signal(SIGCHLD, SIG_DFL);
  pid_t child = signals < 0 ? -1 : fork();
  if (child > 0) {
    // Whoever reads the output must see its end when the run closes it.
    close(1);
    int status = follow(child, signals);
    if (input.copy[0] >= 0) finish_input();
    end_as(status);
  }
  if (child == 0) prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (child == 0 && input.copy[0] >= 0) dup2(input.copy[0], 0);
  close(input.copy[0]);
  close(input.copy[1]);
  close(signals);
  signal(SIGCHLD, on_child);
  sigprocmask(SIG_SETMASK, &mask, NULL);
}
