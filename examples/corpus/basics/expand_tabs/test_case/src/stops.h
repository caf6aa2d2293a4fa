/* The first tab stop to the right of `column`, counting from 0. */
unsigned long next_stop(unsigned long column);
