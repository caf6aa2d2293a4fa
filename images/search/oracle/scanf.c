/* Ends the program when scanf reads a number that does not fit. To see each number, it makes one conversion at a time. */
#include "oracle.h"
#include <stdarg.h>

/* A stream or else a text, and the C library's own functions for them. */
struct source {
  FILE *stream;
  const char *text;
  int (*scan_stream)(FILE *, const char *, va_list);
  int (*scan_text)(const char *, const char *, va_list);
};

/* A stretch of the format, up to and including the next conversion that takes an argument. */
struct piece {
  /* Where the conversion's `l` or `h` would stand, where its letter does, and what follows it. */
  const char *size, *letter, *end;
};

static int scan_list(const struct source *from, const char *format, va_list arguments) {
  if (from->stream) return from->scan_stream(from->stream, format, arguments);
  return from->scan_text(from->text, format, arguments);
}

static int scan(const struct source *from, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  int result = scan_list(from, format, arguments);
  va_end(arguments);
  return result;
}

/* With no conversion left, all three point at the format's end. */
static struct piece next_piece(const char *at) {
  while (*(at = strchrnul(at, '%'))) {
    bool is_suppressed = at[1] == '*';
    const char *size = at + 1 + strspn(at + 1, "*'0123456789m");
    const char *letter = size + strspn(size, "hlLqjzt");
    at = letter;
    if (*letter == '[') {
      at += 1 + (letter[1] == '^');
      at = strchrnul(at + (*at == ']'), ']');
    }
    if (*at) at++;
    if (*letter && *letter != '%' && !is_suppressed) return (struct piece){size, letter, at};
  }
  return (struct piece){at, at, at};
}

static bool is_among(char letter, const char *letters) { return letter && strchr(letters, letter); }

static size_t integer_size(struct piece piece) {
  if (piece.size == piece.letter) return sizeof(int);
  if (piece.size[0] != 'h') return sizeof(long long);
  return piece.size[1] == 'h' ? sizeof(char) : sizeof(short);
}

static bool fits(long long value, struct piece piece) {
  int bits = 8 * integer_size(piece);
  if (bits == 64) return true;
  if (is_among(*piece.letter, "di")) return value >= -(1LL << (bits - 1)) && value < 1LL << (bits - 1);
  return value >= 0 && value < 1LL << bits;
}

/* What is about to be read, as far as it is at hand. */
static const char *upcoming(const struct source *from, size_t *length) {
  if (!from->stream) {
    *length = strlen(from->text);
    return from->text;
  }
  ungetc(getc(from->stream), from->stream);
  *length = from->stream->_IO_read_end - from->stream->_IO_read_ptr;
  return from->stream->_IO_read_ptr;
}

/* glibc takes `1e` and `0x` for numbers. The standard does not. */
static bool is_unfinished(const char *read, size_t length, bool is_integer) {
  char last = read[length - 1];
  if (is_integer) return is_among(last, "xX");
  bool is_hexadecimal = memchr(read, 'x', length) || memchr(read, 'X', length);
  return is_among(last, is_hexadecimal ? "xXpP+-" : "eE+-");
}

static int checked_scan(struct source from, const char *format, va_list arguments) {
  if (!oxbench_settings()->checks_calls || strchr(format, '$')) return scan_list(&from, format, arguments);
  int assigned = 0;
  long long total = 0;
  char part[strlen(format) + sizeof "ll%n"];
  while (*format) {
    struct piece piece = next_piece(format);
    bool is_integer = is_among(*piece.letter, "diuoxX"), is_count = *piece.letter == 'n';
    bool is_number = is_integer || is_among(*piece.letter, "aefgAEFG");
    void *target = *piece.letter ? va_arg(arguments, void *) : NULL;

    /* An integer is read as the widest there is, and each part ends by saying how much it has read. */
    bool is_widened = is_integer || is_count;
    char *end = mempcpy(part, format, (is_widened ? piece.size : piece.end) - format);
    if (is_widened) end = mempcpy(stpcpy(end, "ll"), piece.letter, 1);
    strcpy(end, "%n");

    size_t at_hand = 0;
    const char *read = is_number ? upcoming(&from, &at_hand) : NULL;
    long long wide;
    int length = -1, earlier = errno;
    errno = 0;
    int result = *piece.letter ? scan(&from, part, is_widened ? &wide : target, &length) : scan(&from, part, &length);
    if (length < 0) return assigned == 0 && result == EOF ? EOF : assigned;

    if (is_number && (errno == ERANGE || (is_integer && !fits(wide, piece)))) {
      GIVE_UP("scanf meets a number out of range");
    }
    if (is_number && (size_t)length <= at_hand && is_unfinished(read, length, is_integer)) {
      GIVE_UP("scanf meets an unfinished number");
    }
    errno = earlier;
    total += length;
    /* The low bytes come first. */
    if (is_widened) memcpy(target, is_count ? &total : &wide, integer_size(piece));
    if (!from.stream) from.text += length;
    assigned += result;
    format = piece.end;
  }
  return assigned;
}

#define PASS_ON(call)          \
  va_list arguments;           \
  va_start(arguments, format); \
  int result = call;           \
  va_end(arguments);           \
  return result;

/* glibc has these functions once for each edition of the standard, and its headers choose. */
#define STREAM(edition, file) (struct source){.stream = file, .scan_stream = REAL(edition##vfscanf)}
#define TEXT(edition, string) (struct source){.text = string, .scan_text = REAL(edition##vsscanf)}
#define WRAP_SCANF(edition)                                                                 \
  WRAPPER(int, edition##vfscanf, FILE *stream, const char *format, va_list arguments) {     \
    return checked_scan(STREAM(edition, stream), format, arguments);                        \
  }                                                                                         \
  WRAPPER(int, edition##vsscanf, const char *text, const char *format, va_list arguments) { \
    return checked_scan(TEXT(edition, text), format, arguments);                            \
  }                                                                                         \
  WRAPPER(int, edition##vscanf, const char *format, va_list arguments) {                    \
    return checked_scan(STREAM(edition, stdin), format, arguments);                         \
  }                                                                                         \
  WRAPPER(int, edition##scanf, const char *format, ...) {                                   \
    PASS_ON(checked_scan(STREAM(edition, stdin), format, arguments))                        \
  }                                                                                         \
  WRAPPER(int, edition##fscanf, FILE *stream, const char *format, ...) {                    \
    PASS_ON(checked_scan(STREAM(edition, stream), format, arguments))                       \
  }                                                                                         \
  WRAPPER(int, edition##sscanf, const char *text, const char *format, ...) {                \
    PASS_ON(checked_scan(TEXT(edition, text), format, arguments))                           \
  }
WRAP_SCANF()
WRAP_SCANF(__isoc99_)
WRAP_SCANF(__isoc23_)
