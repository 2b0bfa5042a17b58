// SPDX-License-Identifier: BSD-3-Clause
/* The access policy and the quotas, as the daemon's configuration sets them. */
#include "selftests/dds/fixture.h"
#include "selftests/dds/items.h"

enum {
	APP1 = 1001,
	APP2,
	APP3
};

static void configure(const char *config)
{
	rig_stop();
	rig_start(config);
}

static int try_endpoint(long publish)
{
	hdds_entity_t topic = open_topic("sensors/a");
	int ret = (publish ? hdds_create_writer : hdds_create_reader)(hdds_get_parent(topic), topic,
								      NULL);

	return MIN(ret, 0);
}

static int try_domain(long domain)
{
	int ret = hdds_create_participant(domain, NULL);

	return MIN(ret, 0);
}

DDS_TEST(the_policy_says_who_may_do_what)
{
	configure("[access]\n"
		  "allow = publish user:1001 0 sensors/*\n"
		  "allow = subscribe group:1002 0-1 *\n");
	EXPECT_EQ(0, rig_reap(rig_child(APP1, try_endpoint, true)));
	EXPECT_EQ(EACCES, rig_reap(rig_child(APP1, try_endpoint, false)));
	EXPECT_EQ(EACCES, rig_reap(rig_child(APP2, try_endpoint, true)));
	EXPECT_EQ(0, rig_reap(rig_child(APP2, try_endpoint, false)));
	EXPECT_EQ(0, rig_reap(rig_child(APP2, try_domain, 1)));
	EXPECT_EQ(EACCES, rig_reap(rig_child(APP2, try_domain, 2)));
	EXPECT_EQ(EACCES, rig_reap(rig_child(APP3, try_domain, 0)));
	UNTIL(rig_log_count("user 1002 may not publish, in domain 0, 'sensors/a'"));
}

DDS_TEST(refusals_are_counted_but_not_all_logged)
{
	configure("[access]\nallow = both user:1001 0 *\n");
	for (int i = 0; i < 200; i++) {
		EXPECT_ERROR(-EACCES, "access policy", try_domain(0));
		/* The daemon keeps up, so it is not a full ring that drops the lines. */
		if (i % 10 == 0)
			rig_counter("access_refused");
	}
	EXPECT_EQ(200, rig_counter("access_refused"));
	EXPECT_GT(rig_log_count("access refused"), 0);
	EXPECT_LT(rig_log_count("access refused"), 150);
}

DDS_TEST(a_reload_revokes_a_reader_that_waits)
{
	hdds_entity_t topic, reader, writer;
	struct sleeper sleeper;

	configure("[access]\nallow = both anyone * *\n");
	topic = open_topic("t");
	reader = open_reader(topic, LOSSLESS);
	writer = open_writer(topic, LOSSLESS);
	sleeper_start(&sleeper, wait_for_ever, watch(reader, HDDS_DATA_AVAILABLE_STATUS));
	rig_reconfigure("[access]\nallow = publish anyone * *\n");
	EXPECT_EQ(1, sleeper_join(&sleeper));
	EXPECT_EQ(0, send_range(writer, 0, 1, 4));
	EXPECT_EQ(-EACCES, take_one(reader));
}

static int create_until_refused(long expected)
{
	hdds_entity_t participant = hdds_create_participant(0, NULL), last = participant;
	long count = 0;

	for (; last > 0; count++)
		last = hdds_create_waitset(participant);
	return last != -EDQUOT || count != expected || !strstr(hdds_last_error(), "entities quota");
}

DDS_TEST(a_client_and_its_user_each_have_a_quota)
{
	configure("[quota.client]\nentities = 100\n[quota.user]\nentities = 150\n");
	EXPECT_EQ(0, create_until_refused(100));
	EXPECT_EQ(0, rig_reap(rig_child(APP1, create_until_refused, 100)));
	EXPECT_EQ(0, rig_reap(rig_child(0, create_until_refused, 50)));
}

DDS_TEST(errors_name_the_quota)
{
	hdds_entity_t topic, reader, writer;

	configure("[quota.client]\nparticipants = 1\nheap = 256KiB\nbacklog = 64KiB\n");
	topic = open_topic("t");
	EXPECT_ERROR(-EDQUOT, "participants quota", hdds_create_participant(0, NULL));
	reader = open_reader(topic, LOSSLESS);
	writer = open_writer(topic, POLICIES(.blocking = HDDS_MSECS(30)));
	EXPECT_ERROR(-ETIMEDOUT, "heap quota", send_range(writer, 0, 10000, 4));
	EXPECT_ERROR(-EDQUOT, "heap quota",
		     hdds_create_writer(hdds_get_parent(topic), topic, NULL));
	UNTIL(rig_log_count("is at its backlog or heap quota"));

	for (int serial = 0; serial < 500; serial++)
		ASSERT_EQ(serial, take_one(reader));
	EXPECT_EQ(0, send_range(writer, 0, 100, 4));
}

DDS_TEST(a_flush_that_meets_a_quota_still_tells_what_it_discarded)
{
	hdds_entity_t topic, reader, hog, writer;
	int err;

	configure("[quota.client]\nheap = 256KiB\n");
	writer = new_writer(item_topic(),
			    RELIABLY(DURABLE(TRANSIENT_LOCAL),
				     LIMITS(HDDS_LENGTH_UNLIMITED, HDDS_LENGTH_UNLIMITED, 1),
				     SET(reliability, HDDS_RELIABILITY_RELIABLE, HDDS_MSECS(30))));
	put(writer, 1, 10);
	must(hdds_set_batching(writer, true));
	put(writer, 1, 11);
	for (int id = 2; id < 50; id++)
		put(writer, id, 0);

	topic = open_topic("t");
	reader = open_reader(topic, LOSSLESS);
	hog = open_writer(topic, POLICIES(.blocking = HDDS_MSECS(30)));
	EXPECT_ERROR(-ETIMEDOUT, "heap quota", send_range(hog, 0, 10000, 4));
	EXPECT_ERROR(-ETIMEDOUT, "heap quota", hdds_flush(writer));
	must(hdds_delete(reader));
	UNTIL((err = hdds_flush(writer)) != -ETIMEDOUT);
	EXPECT_ERROR(-ENOSPC, "max_samples_per_instance", err);
	EXPECT_EQ(0, hdds_flush(writer));
}

TEST_HARNESS_MAIN
