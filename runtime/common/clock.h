/* SPDX-License-Identifier: BSD-3-Clause */
/* Time in nanoseconds, for code outside the library. Inside, it is protlib_now(). */
#ifndef PROTLIB_CLOCK_H
#define PROTLIB_CLOCK_H

#include <time.h>

#include "runtime/common/util.h"

static inline int64_t clock_ns(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * NSEC_PER_SEC + now.tv_nsec;
}

static inline int64_t monotonic_ns(void)
{
	return clock_ns(CLOCK_MONOTONIC);
}

static inline struct timespec to_timespec(int64_t ns)
{
	return (struct timespec){ .tv_sec = ns / NSEC_PER_SEC, .tv_nsec = ns % NSEC_PER_SEC };
}

#endif /* PROTLIB_CLOCK_H */
