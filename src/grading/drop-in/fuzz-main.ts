/** The `main` of a fuzz target. The input has a block of its exact size, so that a sanitizer sees a read past it. */
export const FUZZ_MAIN = `
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *, size_t);
__attribute__((weak)) int LLVMFuzzerInitialize(int *, char ***);

int main(int count, char **arguments) {
  if (LLVMFuzzerInitialize) LLVMFuzzerInitialize(&count, &arguments);
  size_t size = 0, room = 4096;
  uint8_t *all = malloc(room);
  for (ssize_t got; all && (got = read(0, all + size, room - size)) > 0;) {
    size += got;
    if (size == room) all = realloc(all, room *= 2);
  }
  uint8_t *input = malloc(size);
  if (!all || !input) abort();
  memcpy(input, all, size);
  free(all);
  LLVMFuzzerTestOneInput(input, size);
  free(input);
  return 0;
}
`;
