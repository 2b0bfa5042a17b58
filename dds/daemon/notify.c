// SPDX-License-Identifier: BSD-3-Clause
/* The protocol of sd_notify(3): one datagram a state. libsystemd cannot be linked statically. */
#include "dds/daemon/notify.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "runtime/common/clock.h"
#include "runtime/daemon/daemon.h"

static int send_state(const char *path, const char *state)
{
	/* A manager that does not read must not stop the loop for good. */
	const struct timeval patience = { .tv_sec = 5 };
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	size_t len = strlen(path);
	int fd, err = 0;

	if (path[0] != '/' && path[0] != '@')
		return -EAFNOSUPPORT;
	if (len >= sizeof(address.sun_path))
		return -ENAMETOOLONG;
	memcpy(address.sun_path, path, len + 1);
	if (path[0] == '@')
		address.sun_path[0] = '\0';
	fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return -errno;
	if (setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience)) ||
	    sendto(fd, state, strlen(state), MSG_NOSIGNAL, (struct sockaddr *)&address,
		   offsetof(struct sockaddr_un, sun_path) + len) < 0)
		err = -errno;
	close(fd);
	return err;
}

static void notify(const char *state)
{
	const char *path = getenv("NOTIFY_SOCKET");
	int err = path && *path ? send_state(path, state) : 0;

	if (err)
		protlib_daemon_log("cannot write to NOTIFY_SOCKET, %.120s: %s", path,
				   strerror(-err));
}

void notify_ready(void)
{
	notify("READY=1");
}

void notify_reloading(void)
{
	char state[64];

	/* By the time, a manager tells this reload from one that it did not ask for. */
	snprintf(state, sizeof(state), "RELOADING=1\nMONOTONIC_USEC=%ld",
		 monotonic_ns() / NSEC_PER_USEC);
	notify(state);
}

void notify_stopping(void)
{
	notify("STOPPING=1");
}
