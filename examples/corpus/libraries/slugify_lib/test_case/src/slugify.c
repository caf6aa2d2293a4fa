#include "slugify.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

char *slugify(const char *title)
{
    char *slug = malloc(strlen(title) + 1);
    size_t length = 0;
    int gap = 0;

    if (slug == NULL)
        return NULL;
    for (; *title != '\0'; title++) {
        unsigned char c = (unsigned char)*title;

        if (!isalnum(c)) {
            gap = 1;
            continue;
        }
        if (gap && length > 0)
            slug[length++] = '-';
        slug[length++] = (char)tolower(c);
        gap = 0;
    }
    slug[length] = '\0';
    return slug;
}
