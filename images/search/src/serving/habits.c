/* For tests.rs. Each letter of the first argument does something that could outlast a run, and prints what it finds. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <fenv.h>
#include <locale.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static int counter = 5, constructed;
static char large[4 << 20];
static __thread int of_thread;

__attribute__((constructor)) static void construct(void) { constructed++; }
static void say_goodbye(void) { puts("goodbye"); }
static void on_signal(int number) { _exit(number); }
static void *in_thread(void *unused) { return counter++, unused; }
static int recurse(int depth) { return depth < 0 ? 0 : recurse(depth + 1) + 1; }

static void act(char letter) {
  char line[64] = "", *memory;
  pthread_t thread;
  struct stat file;
  FILE *stream;
  switch (letter) {
  case 's': printf("%d %d %d %d %d\n", counter++, constructed, of_thread++, large[3 << 20]++, rand()); break;
  case 'i': printf("%s", fgets(line, sizeof line, stdin)); break;
  case 'a': atexit(say_goodbye); break;
  case 'l': memory = malloc(100), printf("%p %d\n", memory, memory[50]++); break;
  case 'L': memory = calloc(8, 1 << 20), printf("%d %d\n", memory[0]++, memory[5 << 20]++); break;
  case 'm': memory = mmap(0, 1 << 30, 3, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0), printf("%d\n", ++*memory); break;
  case 'o': stream = fopen("data", "r"), printf("%d %s", fileno(stream), fgets(line, sizeof line, stream)); break;
  // A read sets the time of access to now, which two runs need not share.
  case 'O':
    stat("data", &file);
    printf("%ld %ld %o\n", file.st_atime > file.st_mtime ? -1 : file.st_atime, file.st_mtime, file.st_mode);
    break;
  case 'w': fputs("more", fopen("data", "a")); break;
  case 'n': printf("%d\n", open("new", O_CREAT | O_EXCL | O_WRONLY, 0666)); break;
  case 'r': printf("%d\n", unlink("data")); break;
  case 'M': fchmod(open("data", O_RDONLY), 0600); break;
  case 'u': printf("%o\n", umask(077)); break;
  case 'd': printf("%d\n", chdir("folder")); break;
  case 'e': printf("%d %d\n", !getenv("SET"), !getenv("LD_PRELOAD")), setenv("SET", "1", 1); break;
  case 'c': puts(setlocale(LC_ALL, 0)), setlocale(LC_ALL, "C.UTF-8"), printf("%zu\n", MB_CUR_MAX); break;
  case 'f': printf("%d\n", fegetround()), fesetround(FE_UPWARD); break;
  case 'D': printf("%d\n", !dlopen("libresolv.so.2", RTLD_NOW | RTLD_NOLOAD)), dlopen("libresolv.so.2", RTLD_NOW); break;
  case 'T': printf("%ld %d\n", time(0), getpid()); break;
  case 'g': printf("%d\n", signal(SIGINT, on_signal) == SIG_DFL); break;
  case 'C': fclose(stdout), fclose(stdin); break;
  case 'E': fprintf(stderr, "%d", counter); break;
  case 'x': _exit(3);
  case 'A': abort();
  case 'S': *(volatile int *)8 = 0; break;
  case 'R': recurse(0); break;
  case 'F': for (;;) fwrite(large, 1, sizeof large, stdout);
  case 'H': for (;;) continue;
  /* These need a process of their own. */
  case 'G': raise(SIGINT); break;
  case 'V': signal(SIGSEGV, on_signal), *(volatile int *)8 = 0; break;
  case 't': pthread_create(&thread, 0, in_thread, 0), pthread_join(thread, 0); break;
  case 'p': fflush(stdout), printf("%d\n", system("echo child")); break;
  case 'Z': for (int descriptor = 3; descriptor < 300; descriptor++) close(descriptor); break;
  case 'K': kill(getppid(), SIGKILL), pause();
  }
}

int main(int count, char **arguments) {
  for (const char *letter = arguments[count - 1]; *letter; letter++) act(*letter);
  return 0;
}
