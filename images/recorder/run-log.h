// What the parts of run-log.so share.
#include "recorder.h"

// src/add/recording/limits.ts has the same figure, and those of a whole vector.
#define LARGEST_FILE (4 << 20)
#define NAME_SIZE 48

// run-log.c
// The entries of the environment that a process needs in order to be recorded, with a null after them.
extern char *settings[];
void note(const char *kind, const char *first, const char *second);
// Why no vector can hold this run.
void set_aside(const char *reason);
bool is_program(const char *path);
bool is_in_roots(const char *path);
// Stores the bytes once, and gives their name. False if they are too many.
bool keep(const char *bytes, size_t size, char name[NAME_SIZE]);

// snapshot.c
void snapshot(enum use use, const char *absolute);
bool keep_file(int descriptor, off_t from, char name[NAME_SIZE]);

// watch.c
// Forks, and returns in the child. The parent notes the run's standard input and its end, and ends in the same way.
void watch(void);
