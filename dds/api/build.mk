# SPDX-License-Identifier: BSD-3-Clause

API_SOURCES := $(wildcard dds/api/*.c) $(CDR_SOURCES)

$(call shared_library,hodordds,$(call whole,api,$(API_SOURCES)),dds/api/libhodordds.map,protlib,\
	$(CDR_LIBS))
