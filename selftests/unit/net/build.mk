# SPDX-License-Identifier: BSD-3-Clause

$(foreach test,arp grant host igmp reassembly receive send,\
	$(call unit_test,net-$(test),selftests/unit/net/$(test).c selftests/unit/net/rig.c \
		$(NET_SOURCES) $(NET_SIM_SOURCES) $(RUNTIME_INPROC)))
$(call unit_test,net-threads,selftests/unit/net/threads.c $(NET_SOURCES) $(RUNTIME_INPROC),-pthread)
$(call unit_test,daemon-polling,selftests/unit/net/polling.c dds/daemon/polling.c)
