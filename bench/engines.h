/* engines.h: the engines that are compared, twophase first. */
#ifndef TP_COMPARE_ENGINES_H
#define TP_COMPARE_ENGINES_H

#include "bench/driver.h"

extern const bench_driver bench_berkeley;
extern const bench_driver bench_lmdb;

#define COMPARE_ENGINES &bench_twophase, &bench_berkeley, &bench_lmdb

#endif
