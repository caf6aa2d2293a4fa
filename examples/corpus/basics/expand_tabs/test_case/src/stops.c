#include "stops.h"

#ifndef TAB_WIDTH
#define TAB_WIDTH 8
#endif

unsigned long next_stop(unsigned long column)
{
    return (column / TAB_WIDTH + 1) * TAB_WIDTH;
}
