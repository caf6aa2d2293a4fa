#!/bin/sh
# Builds liboracle.a into the folder given, and lists in oracle-wraps each function that it wraps, after its file's name.
set -eu
here=$(dirname "$0")
tools=$1
: > "$tools/oracle-wraps"
for part in calls scanf choices clock frames; do
  object=$tools/$part.o
  # The last flag keeps a loop from becoming a call of memset, which the address sanitizer would check.
  cc -O2 -Wall -Wextra -Werror -fPIC -fvisibility=hidden -fno-builtin -U_FORTIFY_SOURCE \
    -fno-tree-loop-distribute-patterns -c "$here/$part.c" -o "$object"
  nm "$object" | sed -n "s/.* T __wrap_/$part /p" >> "$tools/oracle-wraps"
  ar rcs "$tools/liboracle.a" "$object"
  rm "$object"
done
