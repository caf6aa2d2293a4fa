/* Ends the program at a call for which C defines no answer, and which the sanitizers let pass. */
#include "oracle.h"
#include <limits.h>
#include <math.h>
#include <printf.h>
#include <stdarg.h>

static void check_integer(const char *text, long long least, long long most) {
  int earlier = errno;
  errno = 0;
  long long value = strtoll(text, NULL, 10);
  if (errno == ERANGE || value < least || value > most) GIVE_UP("atoi or atol meets a number out of range");
  errno = earlier;
}

#define WRAP_TO_INTEGER(name, type, least, most)                            \
  WRAPPER(type, name, const char *text) {                                   \
    if (oxbench_settings()->checks_calls) check_integer(text, least, most); \
    return REAL(name)(text);                                                \
  }
WRAP_TO_INTEGER(atoi, int, INT_MIN, INT_MAX)
WRAP_TO_INTEGER(atol, long, LONG_MIN, LONG_MAX)
WRAP_TO_INTEGER(atoll, long long, LLONG_MIN, LLONG_MAX)

WRAPPER(double, atof, const char *text) {
  int earlier = errno;
  errno = 0;
  double value = REAL(atof)(text);
  if (oxbench_settings()->checks_calls && errno == ERANGE) GIVE_UP("atof meets a number out of range");
  if (errno == 0) errno = earlier;
  return value;
}

#define WRAP_IF(name, result, parameter, is_undefined, reason)               \
  WRAPPER(result, name, parameter value) {                                   \
    if (oxbench_settings()->checks_calls && (is_undefined)) GIVE_UP(reason); \
    return REAL(name)(value);                                                \
  }

#define WRAP_ABS(name, type, least) WRAP_IF(name, type, type, value == least, #name " is given the lowest integer")
WRAP_ABS(abs, int, INT_MIN)
WRAP_ABS(labs, long, LONG_MIN)
WRAP_ABS(llabs, long long, LLONG_MIN)

#define WRAP_ROUNDING(name, result, parameter) \
  WRAP_IF(name, result, parameter, !(value >= -0x1p63 && value < 0x1p63), #name " is given a number out of range")
WRAP_ROUNDING(lround, long, double)
WRAP_ROUNDING(lroundf, long, float)
WRAP_ROUNDING(llround, long long, double)
WRAP_ROUNDING(llroundf, long long, float)
WRAP_ROUNDING(lrint, long, double)
WRAP_ROUNDING(lrintf, long, float)
WRAP_ROUNDING(llrint, long long, double)
WRAP_ROUNDING(llrintf, long long, float)

#define WRAP_CTYPE(name) \
  WRAP_IF(name, int, int, value < EOF || value > UCHAR_MAX, #name " is given what is no unsigned char")
WRAP_CTYPE(isalnum)
WRAP_CTYPE(isalpha)
WRAP_CTYPE(isblank)
WRAP_CTYPE(iscntrl)
WRAP_CTYPE(isdigit)
WRAP_CTYPE(isgraph)
WRAP_CTYPE(islower)
WRAP_CTYPE(isprint)
WRAP_CTYPE(ispunct)
WRAP_CTYPE(isspace)
WRAP_CTYPE(isupper)
WRAP_CTYPE(isxdigit)
WRAP_CTYPE(tolower)
WRAP_CTYPE(toupper)

enum { MOST_ARGUMENTS = 64 };

/* `overwritten` is the buffer that is printed to, if there is one. */
static void check_printed(const char *format, va_list given, const char *overwritten) {
  if (strstr(format, "%m") && VARIES(wording)) errno = EDOM;
  if (!oxbench_settings()->checks_calls) return;
  int types[MOST_ARGUMENTS] = {0};
  size_t count = parse_printf_format(format, MOST_ARGUMENTS, types);
  va_list arguments;
  va_copy(arguments, given);
  for (size_t i = 0; i < count && i < MOST_ARGUMENTS; i++) {
    int type = types[i] & ~PA_FLAG_MASK;
    if (type == PA_STRING || type == PA_WSTRING || type == PA_POINTER) {
      const void *pointer = va_arg(arguments, const void *);
      if (!pointer) GIVE_UP("printf is given a null pointer");
      if (type == PA_STRING && pointer == overwritten) GIVE_UP("a string is printed over itself");
    } else if (type == PA_DOUBLE) {
      long double value = types[i] & PA_FLAG_LONG_DOUBLE ? va_arg(arguments, long double) : va_arg(arguments, double);
      if (isnan(value)) GIVE_UP("the C prints a NaN, whose sign is not defined");
    } else {
      /* Any integer or other pointer takes one slot. */
      va_arg(arguments, long);
    }
  }
  va_end(arguments);
}

/* `sprintf(text, "%s and more", text)` appends wherever it is run, and many programs build all their output so. */
static const char *unless_appending(const char *text, const char *format) {
  return format[0] == '%' && format[1] == 's' ? NULL : text;
}

#define LIST(...) __VA_ARGS__
#define WRAP_PRINTF(name, parameters, leading, overwritten)                 \
  WRAPPER(int, v##name, parameters const char *format, va_list arguments) { \
    check_printed(format, arguments, overwritten);                          \
    return REAL(v##name)(leading format, arguments);                        \
  }                                                                         \
  WRAPPER(int, name, parameters const char *format, ...) {                  \
    va_list arguments;                                                      \
    va_start(arguments, format);                                            \
    check_printed(format, arguments, overwritten);                          \
    int printed = REAL(v##name)(leading format, arguments);                 \
    va_end(arguments);                                                      \
    return printed;                                                         \
  }
WRAP_PRINTF(printf, , , NULL)
WRAP_PRINTF(fprintf, LIST(FILE *stream, ), LIST(stream, ), NULL)
WRAP_PRINTF(dprintf, LIST(int descriptor, ), LIST(descriptor, ), NULL)
WRAP_PRINTF(asprintf, LIST(char **text, ), LIST(text, ), NULL)
WRAP_PRINTF(sprintf, LIST(char *text, ), LIST(text, ), unless_appending(text, format))
WRAP_PRINTF(snprintf, LIST(char *text, size_t size, ), LIST(text, size, ), text)
