#!/bin/sh
# Builds the server and what a traced program links to, into the folder given.
# `cc -specs=FOLDER/search.specs -LFOLDER` then makes a traced C program.
set -eu
here=$(dirname "$0")
tools=$1
flags="-O2 -Wall -Wextra -Werror -fPIC -fno-builtin -U_FORTIFY_SOURCE -D_GNU_SOURCE"
cc $flags -c "$here/trace.c" -o "$tools/trace.o"
ar rcs "$tools/libsearch.a" "$tools/trace.o"
rm "$tools/trace.o"
cc $flags -DRUST -c "$here/trace.c" -o "$tools/trace-rust.o"

# The server, which `search` looks for beside itself. The address sanitizer has a heap of its own.
(
  output=$(realpath "$tools")
  cd "$here"
  cc $flags -shared -Wl,-z,now server.c surroundings.c filter.c heap.c one-process.c memory.c calls.c -o "$output/libserve.so"
  cc $flags -shared -Wl,-z,now -DSANITIZED server.c surroundings.c filter.c -o "$output/libserve-sanitized.so"
)

# Unlike flags, specs can tell the link of an executable from that of a library.
wraps=$(nm "$tools/libsearch.a" | sed -n 's/.* T __wrap_/--wrap=/p' | tr '\n' ' ')
cat > "$tools/search.specs" <<SPECS
*self_spec:
+ %<static %<static-pie %{!shared:%{!r:-no-pie}}

*cc1:
+ -fsanitize-coverage=trace-pc,trace-cmp

*link:
+ %{!r:$wraps}

*lib:
+ -lsearch -lc
SPECS

cat > "$tools/trace-client.h" <<HEADER
#ifndef __ASSEMBLER__
__asm__(".set __sanitizer_cov_trace_pc, oxbench_trace_client");
#endif
HEADER

sh "$here/../oracle/build.sh" "$tools"
