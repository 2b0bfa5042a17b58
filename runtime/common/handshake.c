// SPDX-License-Identifier: BSD-3-Clause
#include "runtime/common/handshake.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

ssize_t protlib_receive(int connection, void *data, size_t len, int *fds, size_t *nr_fds)
{
	struct iovec part = { .iov_base = data, .iov_len = len };
	union protlib_control control;
	struct msghdr message = {
		.msg_iov = &part,
		.msg_iovlen = 1,
		.msg_control = &control,
		.msg_controllen = CMSG_LEN(*nr_fds * sizeof(*fds)),
	};
	ssize_t ret = TEMP_FAILURE_RETRY(recvmsg(connection, &message, MSG_CMSG_CLOEXEC));

	*nr_fds = 0;
	if (ret < 0)
		return -errno;
	if (message.msg_controllen && control.header.cmsg_type == SCM_RIGHTS) {
		*nr_fds = (control.header.cmsg_len - CMSG_LEN(0)) / sizeof(*fds);
		memcpy(fds, control.space + CMSG_LEN(0), *nr_fds * sizeof(*fds));
	}
	return message.msg_flags & MSG_CTRUNC ? -EMFILE : ret;
}

const char *protlib_socket_dir(void)
{
	const char *dir = secure_getenv("PROTLIB_DIR");

	return dir && *dir ? dir : "/run/protlib";
}

int protlib_socket_address(const char *name, struct sockaddr_un *address)
{
	int len;

	if (!name || !*name || strchr(name, '/'))
		return -EINVAL;
	*address = (struct sockaddr_un){ .sun_family = AF_UNIX };
	len = snprintf(address->sun_path, sizeof(address->sun_path), "%s/%s", protlib_socket_dir(),
		       name);
	return len < (int)sizeof(address->sun_path) ? 0 : -ENAMETOOLONG;
}

int protlib_region_prot(uint32_t flags)
{
	return PROT_READ | (flags & PROTLIB_REGION_WRITE ? PROT_WRITE : 0) |
	       (flags & PROTLIB_REGION_EXEC ? PROT_EXEC : 0);
}

int protlib_probe(void)
{
	if (prctl(PR_PROTLIB, PROTLIB_PR_VERSION, 0UL, 0UL, 0UL) >= PROTLIB_ABI_VERSION)
		return 0;
	return errno == EOPNOTSUPP ? -EOPNOTSUPP : -ENOSYS;
}

const char *protlib_probe_error(int error)
{
	if (error == -EOPNOTSUPP)
		return "the CPU has no memory protection keys: use a machine whose /proc/cpuinfo lists ospke, or start the daemon with --unprotected to do without isolation";
	return "the kernel lacks the protlib patch series: boot one built with CONFIG_PROTLIB, or start the daemon with --unprotected to do without isolation";
}
