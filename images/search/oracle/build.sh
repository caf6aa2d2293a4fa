#!/bin/sh
# Builds what the oracle's builds of the C link to, into the folder given, and the clock for vectors that set the date.
# `cc -specs=FOLDER/oracle.specs -LFOLDER` then makes such a build.
set -eu
here=$(dirname "$0")
tools=$1
# The last flag keeps a loop from becoming a call of memset, which the address sanitizer would check.
flags="-O2 -Wall -Wextra -Werror -fPIC -fno-builtin -U_FORTIFY_SOURCE -fno-tree-loop-distribute-patterns"
set --
for part in notes calls scanf frames choices wording clock machine paths inodes commands; do
  set -- "$@" "$here/$part.c"
done
cc $flags -fvisibility=hidden -r -nostdlib "$@" -o "$tools/oracle.o"
cc $flags -shared "$here/fixed-clock.c" -o "$tools/libfixedclock.so"

# A call that the compiler works out itself would not reach its wrapper. Nor does a wrapper work in a static program,
# and a stripped one cannot say where a finding is.
builtins=$(nm "$tools/oracle.o" | sed -n 's/.* W \([a-z]\)/-fno-builtin-\1/p' | tr '\n' ' ')
cat > "$tools/oracle.specs" <<SPECS
*self_spec:
+ %<static %<static-pie %<s

*cc1:
+ $builtins

%rename lib without_oracle

*lib:
-l:oracle.o %(without_oracle)
SPECS

# Where the kernel randomises 32 bits of an address, as Ubuntu 24.04's does, a position-independent executable may land
# in the sanitizer's own memory and hang. A plain -no-pie would cancel the -shared of a library in the same build.
printf '*self_spec:\n+ %%{!shared:%%{!r:-no-pie}}\n\n' > "$tools/fixed-address.specs"

# For a sandbox that has no /etc, so that it knows its user as the image does.
echo 'nobody:x:65534:65534:nobody:/nonexistent:/usr/sbin/nologin' > "$tools/passwd"
echo 'nogroup:x:65534:' > "$tools/group"
