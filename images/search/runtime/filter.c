/* Has the kernel stop every system call whose effect could outlast a run. calls.c then decides. */
#include "server.h"
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

/* The one place from which the filter lets any call pass. */
HIDDEN extern char after_system_call[];
#ifdef __x86_64__
#define ARCHITECTURE AUDIT_ARCH_X86_64
__asm__(".text; .globl system_call; .hidden system_call; system_call:\n"
        "mov %rdi, %rax; mov %rsi, %rdi; mov %rdx, %rsi; mov %rcx, %rdx; mov %r8, %r10; mov %r9, %r8; mov 8(%rsp), %r9\n"
        "syscall\n"
        "after_system_call: ret");
#else
#define ARCHITECTURE AUDIT_ARCH_AARCH64
__asm__(".text; .balign 4; .globl system_call; .hidden system_call; system_call:\n"
        "mov x8, x0; mov x0, x1; mov x1, x2; mov x2, x3; mov x3, x4; mov x4, x5; mov x5, x6\n"
        "svc 0\n"
        "after_system_call: ret");
#endif

/* They only ask, or act on descriptors, the working folder or the umask, all of which each run gets anew. */
static const int HARMLESS[] = {
    SYS_read,       SYS_write,        SYS_readv,      SYS_writev,        SYS_pread64,         SYS_pwrite64,
    SYS_lseek,      SYS_close,        SYS_dup,        SYS_dup3,          SYS_fcntl,           SYS_pipe2,
    SYS_ioctl,      SYS_ppoll,        SYS_fsync,      SYS_fdatasync,     SYS_fadvise64,       SYS_ftruncate,
    SYS_sendfile,   SYS_splice,       SYS_flock,      SYS_getdents64,    SYS_copy_file_range, SYS_fstat,
    SYS_newfstatat, SYS_statx,        SYS_statfs,     SYS_fstatfs,       SYS_faccessat,       SYS_faccessat2,
    SYS_readlinkat, SYS_getcwd,       SYS_chdir,      SYS_fchdir,        SYS_umask,           SYS_getpid,
    SYS_gettid,     SYS_getppid,      SYS_getuid,     SYS_geteuid,       SYS_getgid,          SYS_getegid,
    SYS_uname,      SYS_sysinfo,      SYS_getrandom,  SYS_clock_gettime, SYS_sched_yield,     SYS_sched_getaffinity,
    SYS_futex,      SYS_rt_sigreturn,
#ifdef __x86_64__
    SYS_dup2,       SYS_pipe,         SYS_poll,       SYS_stat,          SYS_lstat,           SYS_access,
    SYS_readlink,
#endif
};
enum { COUNT = sizeof HARMLESS / sizeof *HARMLESS };

#define LOAD(field, offset) (struct sock_filter) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field) + offset)
#define SKIP(value, if_equal, if_not) (struct sock_filter) BPF_JUMP(BPF_JMP | BPF_JEQ, value, if_equal, if_not)
#define RETURN(action) (struct sock_filter) BPF_STMT(BPF_RET, action)

/* Says whether the kernel took it. */
int install_filter(void) {
  struct sock_filter steps[COUNT + 9], *next = steps;
  *next++ = LOAD(arch, 0);
  *next++ = SKIP(ARCHITECTURE, 0, COUNT + 5);
  *next++ = LOAD(nr, 0);
  for (int i = 0; i < COUNT; i++) *next++ = SKIP(HARMLESS[i], COUNT - i + 4, 0);
  *next++ = LOAD(instruction_pointer, 0);
  *next++ = SKIP((uint32_t)(uintptr_t)after_system_call, 0, 2);
  *next++ = LOAD(instruction_pointer, 4);
  *next++ = SKIP((uintptr_t)after_system_call >> 32, 1, 0);
  *next++ = RETURN(SECCOMP_RET_TRAP);
  *next++ = RETURN(SECCOMP_RET_ALLOW);
  struct sock_fprog filter = {next - steps, steps};
  return prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) == 0 && prctl(PR_SET_SECCOMP, (long)SECCOMP_MODE_FILTER, &filter) == 0;
}
