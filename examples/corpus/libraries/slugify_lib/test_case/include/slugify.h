/* Lowercases the ASCII letters and digits of `title` and joins their runs with
 * hyphens. The caller frees the result. Returns NULL when out of memory. */
char *slugify(const char *title);
