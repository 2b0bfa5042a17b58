// SPDX-License-Identifier: BSD-3-Clause
/* Writers that gather their samples. */
#include "selftests/dds/fixture.h"
#include "selftests/dds/items.h"

#define NR_THREADS 3
#define PER_THREAD 3000

static hdds_entity_t batching(hdds_entity_t writer)
{
	must(hdds_set_batching(writer, true));
	return writer;
}

DDS_TEST(samples_wait_for_a_flush)
{
	hdds_entity_t topic = open_topic("t"), reader = open_reader(topic, LOSSLESS);
	hdds_entity_t writer = batching(open_writer(topic, LOSSLESS));

	must(send_range(writer, 0, 10, 64));
	EXPECT_EQ(-ENODATA, take_one(reader));
	ASSERT_EQ(0, hdds_flush(writer));
	ASSERT_EQ(0, receive_range(reader, 0, 10, 64));
	ASSERT_EQ(0, hdds_flush(writer));

	must(send_range(writer, 10, 11, 64));
	ASSERT_EQ(0, hdds_wait_for_acks(writer, HDDS_INFINITY));
	EXPECT_EQ(10, take_one(reader));

	must(send_range(writer, 11, 12, 64));
	ASSERT_EQ(0, hdds_set_batching(writer, false));
	EXPECT_EQ(11, take_one(reader));
	must(send_range(writer, 12, 13, 64));
	EXPECT_EQ(12, take_one(reader));
	EXPECT_EQ(0, hdds_flush(writer));
	EXPECT_EQ(-EBADF, hdds_flush(reader));
	EXPECT_EQ(-EBADF, hdds_set_batching(reader, true));
}

DDS_TEST(the_queue_has_limits)
{
	hdds_entity_t topic = open_topic("t"), reader = open_reader(topic, LOSSLESS);
	hdds_entity_t writer = batching(open_writer(topic, LOSSLESS));

	must(send_range(writer, 0, 256, 4));
	EXPECT_EQ(0, rig_counter("written"));
	must(send_range(writer, 256, 260, 16 * KIB));
	EXPECT_EQ(256, rig_counter("written"));
	must(send_range(writer, 260, 261, 4));
	EXPECT_EQ(260, rig_counter("written"));
	must(send_range(writer, 261, 262, 16 * KIB + 1));
	EXPECT_EQ(262, rig_counter("written"));
	for (int serial = 0; serial < 262; serial++)
		ASSERT_EQ(serial, take_one(reader));
}

DDS_TEST(a_disposal_and_deletion_come_after_what_was_queued)
{
	hdds_entity_t topic = item_topic(), reader = new_reader(topic, RELIABLY());
	hdds_entity_t writer = batching(new_writer(topic, RELIABLY(NO_AUTODISPOSE)));

	put(writer, 1, 10);
	put(writer, 2, 20);
	must(hdds_dispose(writer, KEY(1), HDDS_HANDLE_NIL));
	EXPECT_STREQ("1=10D 2=20", taken(reader));
	must(hdds_unregister_instance(writer, KEY(1), HDDS_HANDLE_NIL));
	put(writer, 2, 21);
	must(hdds_delete(writer));
	EXPECT_STREQ("2=21N", taken(reader));
}

DDS_TEST(a_flush_that_fails_loses_nothing)
{
	const struct policies tight = { .max_samples = 2, .blocking = HDDS_MSECS(1) };
	hdds_entity_t topic = open_topic("t"), reader = open_reader(topic, tight);
	hdds_entity_t writer = batching(open_writer(topic, tight));

	must(send_range(writer, 0, 256, 64));
	EXPECT_ERROR(-ETIMEDOUT, "max_samples", hdds_flush(writer));
	EXPECT_ERROR(-ETIMEDOUT, "max_samples", send_range(writer, 999, 1000, 64));
	EXPECT_EQ(-ETIMEDOUT, hdds_set_batching(writer, false));
	for (int serial = 0; serial < 256; serial++) {
		ASSERT_EQ(serial, take_one(reader));
		hdds_flush(writer);
	}
	EXPECT_EQ(0, hdds_flush(writer));
	EXPECT_EQ(-ENODATA, take_one(reader));
}

DDS_TEST(a_sample_that_never_fits_does_not_block_the_rest)
{
	hdds_entity_t topic = item_topic(), reader = new_reader(topic, RELIABLY());
	hdds_entity_t writer = batching(new_writer(
		topic, RELIABLY(DURABLE(TRANSIENT_LOCAL),
				LIMITS(HDDS_LENGTH_UNLIMITED, HDDS_LENGTH_UNLIMITED, 1))));

	put(writer, 1, 10);
	put(writer, 1, 11);
	put(writer, 2, 20);
	EXPECT_ERROR(-ENOSPC, "max_samples_per_instance", hdds_flush(writer));
	EXPECT_STREQ("1=10 2=20", taken(reader));
	EXPECT_EQ(0, hdds_flush(writer));

	put(writer, 2, 21);
	EXPECT_EQ(-ENOSPC, hdds_set_batching(writer, false));
	put(writer, 3, 30);
	EXPECT_STREQ("3=30", taken(reader));
}

DDS_TEST(what_cannot_be_flushed_leaves_the_buffer_with_its_writer)
{
	const struct policies tight = { .max_samples = 1, .blocking = HDDS_MSECS(1) };
	const struct hdds_opts opts = { .size = sizeof(opts), .buffer_size = MIB };
	hdds_entity_t topic;

	must(hdds_configure(&opts));
	topic = open_topic("t");
	for (int i = 0; i < 20; i++) {
		hdds_entity_t reader = open_reader(topic, tight);
		hdds_entity_t writer = batching(open_writer(topic, tight));

		ASSERT_EQ(0, send_range(writer, 0, 16, 4 * KIB));
		must(hdds_delete(writer));
		must(hdds_delete(reader));
	}
}

DDS_TEST(a_write_does_not_wait_for_its_own_queue)
{
	const struct hdds_opts opts = { .size = sizeof(opts), .buffer_size = MIB };
	hdds_entity_t writer;

	must(hdds_configure(&opts));
	writer = batching(open_writer(open_topic("t"), POLICIES(.blocking = HDDS_SECS(30))));
	must(send_range(writer, 0, 4, 16 * KIB));
	EXPECT_EQ(0, send_range(writer, 4, 5, 480 * KIB));
}

DDS_TEST(a_coherent_publisher_refuses)
{
	hdds_entity_t topic = item_topic();
	hdds_entity_t publisher = must(hdds_create_publisher(
		hdds_get_parent(topic), QOS(SET(presentation, HDDS_SCOPE_TOPIC, true, false))));

	EXPECT_ERROR(-EINVAL, "presentation",
		     hdds_set_batching(must(hdds_create_writer(publisher, topic, NULL)), true));
}

static hdds_entity_t shared_writer;

static void *write_share(void *index)
{
	uint32_t first = (uintptr_t)index * PER_THREAD;

	must(send_range(shared_writer, first, first + PER_THREAD, 64));
	must(hdds_flush(shared_writer));
	return NULL;
}

DDS_TEST(threads_keep_their_order_under_back_pressure)
{
	const struct policies tight = { .max_samples = 100 };
	hdds_entity_t topic = open_topic("t"), reader = open_reader(topic, tight);
	hdds_entity_t waitset = watch(reader, HDDS_DATA_AVAILABLE_STATUS);
	pthread_t threads[NR_THREADS];
	int counts[NR_THREADS] = { 0 };

	shared_writer = batching(open_writer(topic, tight));
	for (uintptr_t i = 0; i < NR_THREADS; i++)
		ASSERT_EQ(0, pthread_create(&threads[i], NULL, write_share, (void *)i));
	for (int i = 0; i < NR_THREADS * PER_THREAD; i++) {
		int serial;

		while ((serial = take_one(reader)) == -ENODATA)
			must(wait_for_ever(waitset));
		ASSERT_EQ(counts[must(serial) / PER_THREAD]++, serial % PER_THREAD);
	}
	for (int i = 0; i < NR_THREADS; i++)
		pthread_join(threads[i], NULL);
}

TEST_HARNESS_MAIN
