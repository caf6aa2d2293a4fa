// Notes what a path leads to, and each link on the way, before the run can change it. The first note of a path counts.
#include "run-log.h"
#include <dirent.h>
#include <stdint.h>
#include <sys/mman.h>

#define MOST_LINKS 40
#define DEEPEST 32
#define SLOTS 16384

static const char *const USES[] = {"look", "read", "write", "update", "list", "move"};

// It only saves work, so a path that has lost its slot is noted again.
static bool is_new(enum use use, const char *path) {
  static uint64_t seen[SLOTS];
  uint64_t hash = 0xcbf29ce484222325 + use;
  for (; *path; path++) hash = (hash ^ (unsigned char)*path) * 0x100000001b3;
  return __atomic_load_n(&seen[hash % SLOTS], __ATOMIC_RELAXED) != hash &&
         __atomic_exchange_n(&seen[hash % SLOTS], hash, __ATOMIC_RELAXED) != hash;
}

bool keep_file(int descriptor, off_t from, char name[NAME_SIZE]) {
  struct stat status;
  if (syscall(SYS_fstat, descriptor, &status) != 0 || status.st_size - from > LARGEST_FILE) return false;
  if (status.st_size <= from) return keep("", 0, name);
  char *bytes = mmap(NULL, LARGEST_FILE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (bytes == MAP_FAILED) return false;
  ssize_t size = pread(descriptor, bytes, LARGEST_FILE, from);
  bool is_kept = size >= 0 && keep(bytes, size, name);
  munmap(bytes, LARGEST_FILE);
  return is_kept;
}

static void describe_file(const char *path, unsigned mode, char state[PATH_MAX]) {
  char name[NAME_SIZE];
  int descriptor = open_unseen(path, O_RDONLY);
  if (descriptor < 0) strcpy(state, "unreadable");
  else if (is_program(path)) strcpy(state, "program");
  else if (keep_file(descriptor, 0, name)) sprintf(state, "file %o %s", mode, name);
  else strcpy(state, "large");
  if (descriptor >= 0) close(descriptor);
}

static void note_state(enum use use, const char *path) {
  if (!is_new(use, path)) return;
  struct stat status;
  char state[PATH_MAX + 8];
  if (lstat_unseen(path, &status) != 0) strcpy(state, "absent");
  else if (!is_in_roots(path)) strcpy(state, "outside");
  else if (S_ISDIR(status.st_mode)) sprintf(state, "folder %o", status.st_mode & 07777);
  else if (S_ISLNK(status.st_mode)) read_link(path, stpcpy(state, "link "));
  else if (S_ISREG(status.st_mode)) describe_file(path, status.st_mode & 07777, state);
  else strcpy(state, "special");
  note(USES[use], path, state);
}

static void note_entries(char path[PATH_MAX], int depth) {
  int folder = open_unseen(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
  if (folder < 0) return;
  size_t length = strlen(path);
  _Alignas(struct dirent64) char entries[1024];
  for (long size; (size = syscall(SYS_getdents64, folder, entries, sizeof entries)) > 0;) {
    for (long at = 0; at < size; at += ((struct dirent64 *)(entries + at))->d_reclen) {
      const char *name = ((struct dirent64 *)(entries + at))->d_name;
      if (strcmp(name, ".") == 0 || strcmp(name, "..") == 0 || length + strlen(name) + 2 > PATH_MAX) continue;
      sprintf(path + length, "/%s", name);
      note_state(LOOK, path);
      if (depth > 1) note_entries(path, depth - 1);
    }
  }
  path[length] = 0;
  close(folder);
}

// What lies there depends on who asks, so its links are not followed.
static bool is_kernels(const char *path) { return strcmp(path, "/dev") == 0 || strcmp(path, "/proc") == 0; }

static void note_folder(const char *path) {
  if (is_in_roots(path)) note_state(LOOK, path);
}

// Resolves the path as the kernel does. `done` never holds a link.
void snapshot(enum use use, const char *absolute) {
  char done[PATH_MAX] = "", left[PATH_MAX], target[PATH_MAX];
  char *rest = strcpy(left, absolute);
  for (int links = 0; *(rest += strspn(rest, "/"));) {
    size_t length = strcspn(rest, "/"), parent = strlen(done);
    const char *name = rest;
    rest += length;
    if (length == 1 && name[0] == '.') continue;
    if (length == 2 && name[0] == '.' && name[1] == '.') {
      note_folder(done);
      if (parent > 0) *strrchr(done, '/') = 0;
      note_folder(done);
      continue;
    }
    if (parent + strlen(name) + 2 > PATH_MAX) return;
    sprintf(done + parent, "/%.*s", (int)length, name);
    struct stat status;
    bool exists = !is_kernels(done) && lstat_unseen(done, &status) == 0;
    if (exists && S_ISDIR(status.st_mode)) continue;

    done[parent] = 0;
    note_folder(done);
    done[parent] = '/';
    if (!exists || !S_ISLNK(status.st_mode)) {
      if (*rest) note_state(LOOK, done);
      strcat(done, rest);
      break;
    }
    note_state(LOOK, done);
    if (++links > MOST_LINKS || !read_link(done, target) || strlen(target) + strlen(rest) >= PATH_MAX) return;
    done[target[0] == '/' ? 0 : parent] = 0;
    rest = strcpy(left, strcat(target, rest));
  }
  if (!done[0]) strcpy(done, "/");
  note_state(use, done);
  if ((use == LIST || use == MOVE) && is_in_roots(done)) note_entries(done, use == MOVE ? DEEPEST : 1);
}
