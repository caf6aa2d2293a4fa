C="$SUBJECT/../../../../../../examples/tally/c"

# The port is instrumented as cargo-afl would do it.
cargo rustc --quiet --release --target-dir target -- -Cpasses=sancov-module -Clink-arg=-Wl,-z,undefs \
    -Cllvm-args=-sanitizer-coverage-level=3 -Cllvm-args=-sanitizer-coverage-trace-pc-guard
cp target/release/libtally.so "$OUT"
cd "$OUT"
cp -r "$C/fuzz/corpus" seeds

# The C's symbols are made local, so that the second copy of the target calls the port.
afl-clang-fast -O2 -I"$C" -DLLVMFuzzerTestOneInput=on_c -c "$C/tally.c" "$C/fuzz/fuzz_tally.c"
ld -r tally.o fuzz_tally.o -o c.o
objcopy --keep-global-symbol on_c c.o
afl-clang-fast -O2 -I"$C" -DLLVMFuzzerTestOneInput=on_port "$SUBJECT/harness.c" "$C/fuzz/fuzz_tally.c" c.o \
    -L. -ltally '-Wl,-rpath,$ORIGIN' -o harness
