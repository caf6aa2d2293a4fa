#!/bin/sh
# Builds what a traced C program links to, into the folder given. `cc -specs=FOLDER/search.specs` then makes one.
set -eu
here=$(dirname "$0")
tools=$1
for part in trace server heap; do
  cc -O2 -Wall -Wextra -Werror -fPIC -fno-builtin -U_FORTIFY_SOURCE -c "$here/$part.c" -o "$tools/$part.o"
done
# The server and the heap are one member, so that only a program with a `main` gets either.
ld -r "$tools/server.o" "$tools/heap.o" -o "$tools/main.o"
ar rcs "$tools/libsearch.a" "$tools/trace.o" "$tools/main.o"
rm "$tools/trace.o" "$tools/server.o" "$tools/heap.o" "$tools/main.o"

# Unlike flags, specs can tell the link of an executable from that of a library.
wraps=$(nm "$tools/libsearch.a" | sed -n '/__wrap_main$/d; s/.* T __wrap_/--wrap=/p' | tr '\n' ' ')
cat > "$tools/search.specs" <<SPECS
*self_spec:
+ %{!shared:%{!r:-no-pie}}

*cc1:
+ -fsanitize-coverage=trace-pc,trace-cmp

*link:
+ %{!r:$wraps %{!shared:--undefined=main --wrap=main}}

*lib:
+ -lsearch -lc
SPECS

cat > "$tools/trace-client.h" <<HEADER
#ifndef __ASSEMBLER__
__asm__(".set __sanitizer_cov_trace_pc, oxbench_trace_client");
#endif
HEADER

sh "$here/../oracle/build.sh" "$tools"
