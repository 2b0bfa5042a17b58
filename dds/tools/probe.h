/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The round-trip benchmark, over any DDS: a driver writes topic "out", a relay
 * copies it to "back", and a listener on the driver's machine reads that.
 */
#ifndef HDDS_PROBE_H
#define HDDS_PROBE_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PROBE_TYPE_NAME "Probe"
/* In CDR, the bytes before the filler's own. */
#define PROBE_HEADER_SIZE 16
#define PROBE_MAX_SIZE (16U << 20)

/* @final struct Probe { unsigned long long sent_ns; unsigned long serial; sequence<octet> filler; } */
struct probe {
	uint64_t sent_ns;
	uint32_t serial;
	uint32_t filler_len;
	const uint8_t *filler;
};

/**
 * struct probe_system - a DDS, used reliable, KEEP_ALL and volatile on domain 0
 * @open_writer: creates the one writer
 * @open_reader: creates the one reader
 * @wait_for_match: returns 1 once the writer has a reader, or 0 after the timeout
 * @write: waits for room, up to PROBE_PATIENCE_NS
 * @take: returns 1, or 0 after the timeout. The filler lasts until the next take.
 * @wait_for_acks: returns 1, or 0 after the timeout
 * @close: deletes everything
 * @batch: optional: before anything is opened: prepares to gather samples of this size
 * @flush: optional: sends what was batched, before the driver sleeps
 *
 * A function that fails prints why, and returns a negative number.
 */
struct probe_system {
	int (*open_writer)(const char *topic);
	int (*open_reader)(const char *topic);
	int (*wait_for_match)(int64_t timeout_ns);
	int (*write)(const struct probe *probe);
	int (*take)(struct probe *probe, int64_t timeout_ns);
	int (*wait_for_acks)(int64_t timeout_ns);
	void (*close)(void);
	void (*batch)(uint32_t size);
	void (*flush)(void);
};

#define PROBE_PATIENCE_S 30
#define PROBE_PATIENCE_NS (PROBE_PATIENCE_S * INT64_C(1000000000))

/* Runs the role that argv[1] names, and returns the exit status. */
int probe_main(const char *command, int argc, char **argv, const struct probe_system *system);

#ifdef __cplusplus
}
#endif

#endif /* HDDS_PROBE_H */
