CFLAGS = -O2 -Wall -Wextra
CPPFLAGS = -I.
TESTS = tests/test_counts tests/test_visits

libtally.a: tally.o
	$(AR) rcs $@ $^

tally.o: tally.h

tests/%: tests/%.c libtally.a
	$(CC) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ $^

check: $(TESTS)
	tests/test_counts
	tests/test_visits

# With clang's libFuzzer: make fuzz/fuzz_tally && fuzz/fuzz_tally fuzz/corpus
fuzz/fuzz_tally: fuzz/fuzz_tally.c tally.c
	clang $(CPPFLAGS) -fsanitize=fuzzer,address -o $@ $^

clean:
	rm -f tally.o libtally.a $(TESTS) fuzz/fuzz_tally

.PHONY: check clean
