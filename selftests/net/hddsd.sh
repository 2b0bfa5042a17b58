#!/bin/sh
# SPDX-License-Identifier: BSD-3-Clause
# hddsd's command line, its life with no network, and what it says of PCI devices it cannot use.
. tap.sh
. selftests/net/daemon.sh

# exits_with STATUS ARGUMENT...
exits_with() {
	expected=$1
	shift
	timeout 60 hddsd --unprotected "$@"
	[ $? = "$expected" ]
}

# bad REGEX ARGUMENT...
bad() {
	regex=$1
	shift
	check_output "refuses $*" "$regex" exits_with 2 "$@"
}

check_output "--help lists the options" "^  --ready-fd N" exits_with 0 --help
bad "unknown option '--colour'" --colour
bad "unexpected argument 'now'" now
bad "--port needs a value" --port
for port in eth0 00:03 xdp: xdp:a-name-that-is-too-long vhost: vhost:a,client=1; do
	bad "--port takes a PCI address" --port $port --address 192.0.2.1/24
done
bad "--port needs an address" --port xdp:nic
bad "--address needs a port" --address 192.0.2.1/24
bad "--rx-mode needs a port" --rx-mode poll
for address in 192.0.2.1 192.0.2/24 192.0.2.1/0 192.0.2.1/32 192.0.2.1/x 224.0.0.1/24 \
	127.0.0.1/8 192.0.2.0/24 192.0.2.255/24; do
	bad "--address takes a host's IPv4 address" --port xdp:nic --address $address
done
for gateway in 198.51.100.1 192.0.2.1 192.0.2.255; do
	bad "must be another host" --port xdp:nic --address 192.0.2.1/24 --gateway $gateway
done
bad "--gateway takes" --gateway router
for size in 1M -8M 8X 8MM 99999999999999G; do
	bad "--heap takes a whole number and a unit" --heap $size
done
bad "from 1 to 1024" --max-clients 0
bad "from 1 to 1024" --max-clients 1025
bad "from 576 to 9000" --mtu 9001
bad "adaptive, interrupt or poll" --rx-mode fast
bad "clients or daemon" --driven-by anyone
bad "--poll-rate takes a number" --poll-rate 1k
bad "is no descriptor open for writing" --ready-fd 77

# A made-up sysfs: the first NIC has no IOMMU, and the second is still the kernel's.
export SYSFS_PCI_DEVICES="$TMPDIR/devices"
for slot in 1 2 3; do
	mkdir -p "$SYSFS_PCI_DEVICES/0000:00:0$slot.0"
	echo 0x020000 >"$SYSFS_PCI_DEVICES/0000:00:0$slot.0/class"
done
ln -s ../iommu_groups/7 "$SYSFS_PCI_DEVICES/0000:00:02.0/iommu_group"
ln -s ../drivers/ixgbe "$SYSFS_PCI_DEVICES/0000:00:02.0/driver"
echo 0x010802 >"$SYSFS_PCI_DEVICES/0000:00:03.0/class"

unusable() {
	check_output "$1 is named" "$3" exits_with 1 --address 192.0.2.1/24 --port "$2"
}

unusable "a missing IOMMU" 00:01.0 "0000:00:01.0 is behind no IOMMU: .*intel_iommu=on"
unusable "the kernel's driver" 0000:00:02.0 "bound to ixgbe, not to vfio-pci: run"
unusable "a device that is no NIC" 0000:00:03.0 "is no Ethernet NIC"
unusable "a missing device" 0000:00:04.0 "there is no PCI device 0000:00:04.0: 'lspci"

check "it starts with no port" start hddsd --unprotected --heap 16MiB --max-clients 3
check_output "and logs that" "^hddsd: ready$" log
check "its socket is there" test -S "$PROTLIB_DIR/hodordds"
check_output "DPDK has started no thread" "^hddsd pager $" \
	sh -c "sort /proc/$(pid)/task/*/comm | tr '\n' ' '"
check "neither thread has a capability" has_no_privileges 0 0
check "SIGUSR1 logs counters" counter_is instance.clients -eq 0
signal HUP
check "SIGHUP with no file is harmless" wait_for 30 grep "nothing to reload" "$PROTLIB_DIR/log"
check "it sleeps when idle" is_idle
check "SIGTERM ends it cleanly" stop
check "and removes the socket" test ! -e "$PROTLIB_DIR/hodordds"

# notifies SOCKET: prints what a service manager hears of a start, a reload and a stop.
notifies() {
	: >"$TMPDIR/states"
	selftests/net/manager.py "$1" >"$TMPDIR/states" &
	manager=$!
	wait_for 60 grep -q listening "$TMPDIR/states" &&
		start env NOTIFY_SOCKET="$1" hddsd --unprotected --heap 16MiB && signal HUP &&
		wait_for 60 has_logged 1 "nothing to reload" && stop && wait "$manager" &&
		xargs <"$TMPDIR/states"
}

states="^listening READY=1 RELOADING=1,MONOTONIC_USEC=[0-9]+ READY=1 STOPPING=1$"
check_output "a service manager hears each state" "$states" notifies "$TMPDIR/notify"
check_output "on an abstract socket too" "$states" notifies @hddsd-test
check "it starts although the manager is gone" start env NOTIFY_SOCKET="$TMPDIR/none" hddsd \
	--unprotected --heap 16MiB
check_output "and says so" "cannot write to NOTIFY_SOCKET, $TMPDIR/none: No such file" log
check "SIGTERM ends it all the same" stop

tap_done
