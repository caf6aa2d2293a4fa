# Usage: build.sh SEEDS COMPILER-ARGUMENTS...
cp -r "$1" "$OUT/seeds"
shift
afl-clang-fast -O2 "$@" -o "$OUT/plain"
AFL_USE_ASAN=1 AFL_USE_UBSAN=1 afl-clang-fast -O2 "$@" -o "$OUT/sanitized"
