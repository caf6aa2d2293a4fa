/* Adds up the numbers on standard input in 16 bits, as far as the first that cannot be read. */
#include <stdint.h>
#include <stdio.h>

int main(void)
{
    uint16_t sum = 0;
    unsigned long count = 0;
    int value;

    while (scanf("%9d", &value) == 1) {
        sum += value;
        count++;
    }
    printf("count=%lu sum=%u\n", count, (unsigned)sum);
    return 0;
}
