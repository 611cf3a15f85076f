/* memory.h: showing that neither a table nor a transaction has to fit in twophase's memory. */
#ifndef TP_COMPARE_MEMORY_H
#define TP_COMPARE_MEMORY_H

#include "base/base.h"

#define COMPARE_MEMORY_ROWS 3000000

/* Loads `rows` rows through a small cache, rewrites a third of them in one transaction, rolls it
 * back, audits, and prints the peak resident size. Fails if that is over the bound. */
tp_status compare_memory(uint64_t rows);

#endif
