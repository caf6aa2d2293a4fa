/* Describes and lists files as another file system would, on another day. */
#include "oracle.h"
#include <dirent.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <time.h>

/* Equal numbers stay equal, so a program still knows one file by two names. */
enum { OTHER_INODES = 7654321 };

/* A vector's files have one fixed time. Only a time that this run has set is moved. */
static long other_time(long seconds) {
  struct timespec now;
  syscall(SYS_clock_gettime, CLOCK_REALTIME, &now);
  bool is_recent = seconds > now.tv_sec - 3600 && seconds < now.tv_sec + 3600;
  return is_recent ? seconds + (410 * 24 + 5) * 3600 + 7 * 60 + 11 : seconds;
}

static int described(int result, struct stat *file) {
  if (result != 0) return result;
  file->st_uid = oxbench_shown_id(file->st_uid);
  file->st_gid = oxbench_shown_id(file->st_gid);
  if (!VARIES(inodes)) return 0;
  file->st_ino += OTHER_INODES;
  file->st_dev += 1;
  file->st_atime = other_time(file->st_atime);
  file->st_mtime = other_time(file->st_mtime);
  file->st_ctime = other_time(file->st_ctime);
  file->st_blocks += 8;
  if (S_ISDIR(file->st_mode)) file->st_size += 4096;
  return 0;
}

#define WRAP_STAT(suffix)                                                                                 \
  WRAPPER(int, stat##suffix, const char *path, struct stat *file) {                                       \
    return oxbench_hides(AT_FDCWD, path, false) ? -1 : described(REAL(stat##suffix)(path, file), file);   \
  }                                                                                                       \
  WRAPPER(int, lstat##suffix, const char *path, struct stat *file) {                                      \
    return oxbench_hides(AT_FDCWD, path, false) ? -1 : described(REAL(lstat##suffix)(path, file), file);  \
  }                                                                                                       \
  WRAPPER(int, fstat##suffix, int descriptor, struct stat *file) {                                        \
    return described(REAL(fstat##suffix)(descriptor, file), file);                                        \
  }                                                                                                       \
  WRAPPER(int, fstatat##suffix, int at, const char *path, struct stat *file, int flags) {                 \
    if (oxbench_hides(at, path, false)) return -1;                                                        \
    return described(REAL(fstatat##suffix)(at, path, file, flags), file);                                 \
  }                                                                                                       \
  WRAPPER(int, statvfs##suffix, const char *path, struct statvfs *disk) {                                 \
    int result = REAL(statvfs##suffix)(path, disk);                                                       \
    if (result == 0 && VARIES(machine)) disk->f_frsize *= 3, disk->f_bsize *= 3, disk->f_bavail += 12345; \
    return result;                                                                                        \
  }
WRAP_STAT()
WRAP_STAT(64)

WRAPPER(int, statx, int at, const char *path, int flags, unsigned mask, struct statx *file) {
  if (oxbench_hides(at, path, false) || REAL(statx)(at, path, flags, mask, file) != 0) return -1;
  file->stx_uid = oxbench_shown_id(file->stx_uid);
  file->stx_gid = oxbench_shown_id(file->stx_gid);
  if (!VARIES(inodes)) return 0;
  file->stx_ino += OTHER_INODES;
  struct statx_timestamp *times[] = {&file->stx_atime, &file->stx_btime, &file->stx_ctime, &file->stx_mtime};
  for (int i = 0; i < 4; i++) times[i]->tv_sec = other_time(times[i]->tv_sec);
  return 0;
}

/* All the entries of an open folder, which are handed out from the last. */
struct listing {
  DIR *folder;
  struct dirent *entries;
  size_t left;
  struct listing *next;
};
static struct listing *listings;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static struct listing **link_to(DIR *folder) {
  struct listing **link = &listings;
  while (*link && (*link)->folder != folder) link = &(*link)->next;
  return link;
}

static struct dirent *last_entry(DIR *folder, struct dirent *(*read_entry)(DIR *)) {
  pthread_mutex_lock(&lock);
  struct listing **link = link_to(folder), *listing = *link;
  if (!listing) {
    listing = *link = calloc(1, sizeof *listing);
    listing->folder = folder;
    for (struct dirent *entry; (entry = read_entry(folder)); listing->left++) {
      if (listing->left % 64 == 0) listing->entries = realloc(listing->entries, (listing->left + 64) * sizeof *entry);
      memcpy(listing->entries + listing->left, entry, entry->d_reclen);
    }
  }
  pthread_mutex_unlock(&lock);
  return listing->left > 0 ? listing->entries + --listing->left : NULL;
}

static void forget(DIR *folder) {
  pthread_mutex_lock(&lock);
  struct listing **link = link_to(folder), *listing = *link;
  if (listing) {
    *link = listing->next;
    free(listing->entries);
    free(listing);
  }
  pthread_mutex_unlock(&lock);
}

/* The second way has its files placed in reverse, which the C library's own walks see too. */
#define WRAP_READDIR(name)                                                                 \
  WRAPPER(struct dirent *, name, DIR *folder) {                                            \
    bool reverses = VARIES(listing) && !IS_SECOND_WAY;                                     \
    struct dirent *entry = reverses ? last_entry(folder, REAL(name)) : REAL(name)(folder); \
    if (entry && VARIES(inodes)) entry->d_ino += OTHER_INODES;                             \
    return entry;                                                                          \
  }
WRAP_READDIR(readdir)
WRAP_READDIR(readdir64)

WRAPPER(void, rewinddir, DIR *folder) {
  forget(folder);
  REAL(rewinddir)(folder);
}

WRAPPER(int, closedir, DIR *folder) {
  forget(folder);
  return REAL(closedir)(folder);
}
