#!/bin/sh
# Builds the two preloaded libraries into the folder given. src/grading/recorder.ts starts and reads them.
set -eu
tools=$(cd "$1" && pwd)
cd "$(dirname "$0")"
library() {
  name=$1
  shift
  # The C library declares that paths are never null, but a caller may pass one and expect an error.
  cc -O2 -Wall -Wextra -Werror -Wno-nonnull-compare -fno-delete-null-pointer-checks -U_FORTIFY_SOURCE -D_GNU_SOURCE \
    -shared -fPIC -fvisibility=hidden "$@" -o "$tools/$name" -ldl
}
library file-log.so log.c opens.c file-log.c
library run-log.so log.c opens.c looks.c starts.c run-log.c snapshot.c watch.c
