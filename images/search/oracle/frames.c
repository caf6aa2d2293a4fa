/* The compiler's own filling of variables leaves their padding zero, so the address sanitizer's frames are filled. */
#include "oracle.h"

/* Between the frame's header and its trailer. */
#define WRAP_FRAME_MAKER(size_class)                                     \
  WRAPPER(char *, __asan_stack_malloc_##size_class, size_t size) {       \
    char *frame = REAL(__asan_stack_malloc_##size_class)(size);          \
    for (size_t at = 32; frame && at + 8 < size; at++) frame[at] = 0x5b; \
    return frame;                                                        \
  }
WRAP_FRAME_MAKER(0)
WRAP_FRAME_MAKER(1)
WRAP_FRAME_MAKER(2)
WRAP_FRAME_MAKER(3)
WRAP_FRAME_MAKER(4)
WRAP_FRAME_MAKER(5)
WRAP_FRAME_MAKER(6)
WRAP_FRAME_MAKER(7)
WRAP_FRAME_MAKER(8)
WRAP_FRAME_MAKER(9)
WRAP_FRAME_MAKER(10)
