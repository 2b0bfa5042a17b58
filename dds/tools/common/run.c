// SPDX-License-Identifier: BSD-3-Clause
#include "dds/tools/common/run.h"

#include <signal.h>
#include <time.h>

/* A signal that comes just before a sleep does not end it. */
#define MAX_SLEEP (100 * NSEC_PER_MSEC)

static bool interrupted;
static int64_t end_time = INT64_MAX;
static uint64_t end_count = UINT64_MAX;

static void interrupt(int signal __attribute__((unused)))
{
	WRITE_ONCE(interrupted, true);
}

void run_begin(const struct command_line *line)
{
	/* A second signal ends a command whose output is blocked. */
	const struct sigaction action = { .sa_handler = interrupt,
					  .sa_flags = SA_RESTART | SA_RESETHAND };

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	if (line->duration)
		end_time = monotonic_ns() + line->duration;
	end_count = line->count ?: UINT64_MAX;
}

bool is_over(uint64_t done)
{
	return READ_ONCE(interrupted) || done >= end_count || monotonic_ns() >= end_time;
}

bool run_pause(int64_t ns)
{
	for (int64_t until = monotonic_ns() + ns; ns > 0; ns = until - monotonic_ns()) {
		if (is_over(0))
			return false;
		nanosleep(&(struct timespec){ .tv_nsec = MIN(ns, MAX_SLEEP) }, NULL);
	}
	return true;
}
