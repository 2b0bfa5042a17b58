// SPDX-License-Identifier: BSD-3-Clause
/* The benchmark over Fast DDS, as $FASTRTPS_DEFAULT_PROFILES_FILE configures it. */
#include <err.h>
#include <vector>

#include <fastcdr/Cdr.h>
#include <fastdds/dds/core/condition/WaitSet.hpp>
#include <fastdds/dds/domain/DomainParticipant.hpp>
#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/publisher/DataWriter.hpp>
#include <fastdds/dds/publisher/Publisher.hpp>
#include <fastdds/dds/subscriber/DataReader.hpp>
#include <fastdds/dds/subscriber/SampleInfo.hpp>
#include <fastdds/dds/subscriber/Subscriber.hpp>

#include "dds/tools/probe.h"

using namespace eprosima::fastdds::dds;
using eprosima::fastcdr::Cdr;
using eprosima::fastcdr::FastBuffer;
using eprosima::fastrtps::Duration_t;
using eprosima::fastrtps::rtps::SerializedPayload_t;

namespace
{

constexpr uint32_t ENCAPSULATION_SIZE = 4;

struct Sample {
	struct probe probe;
	std::vector<uint8_t> storage;
};

/* What fastddsgen would generate, which saves installing a Java runtime. */
struct ProbeType : TopicDataType {
	ProbeType()
	{
		setName(PROBE_TYPE_NAME);
		m_typeSize = ENCAPSULATION_SIZE + PROBE_HEADER_SIZE;
		m_isGetKeyDefined = false;
	}

	bool serialize(void *data, SerializedPayload_t *payload) override
	{
		const struct probe &probe = static_cast<Sample *>(data)->probe;
		FastBuffer buffer(reinterpret_cast<char *>(payload->data), payload->max_size);
		Cdr cdr(buffer, Cdr::LITTLE_ENDIANNESS, Cdr::DDS_CDR);

		cdr.serialize_encapsulation() << probe.sent_ns << probe.serial << probe.filler_len;
		cdr.serializeArray(probe.filler, probe.filler_len);
		payload->encapsulation = CDR_LE;
		payload->length = cdr.getSerializedDataLength();
		return true;
	}

	bool deserialize(SerializedPayload_t *payload, void *data) override
	{
		Sample *sample = static_cast<Sample *>(data);
		FastBuffer buffer(reinterpret_cast<char *>(payload->data), payload->length);
		Cdr cdr(buffer, Cdr::DEFAULT_ENDIAN, Cdr::DDS_CDR);

		try {
			cdr.read_encapsulation();
			cdr >> sample->probe.sent_ns >> sample->probe.serial >> sample->storage;
		} catch (const eprosima::fastcdr::exception::Exception &error) {
			warnx("cannot deserialise: %s", error.what());
			return false;
		}
		sample->probe.filler = sample->storage.data();
		sample->probe.filler_len = sample->storage.size();
		return true;
	}

	std::function<uint32_t()> getSerializedSizeProvider(void *data) override
	{
		uint32_t size = m_typeSize + static_cast<Sample *>(data)->probe.filler_len;

		return [size] { return size; };
	}

	void *createData() override
	{
		return new Sample();
	}

	void deleteData(void *data) override
	{
		delete static_cast<Sample *>(data);
	}

	bool getKey(void *, InstanceHandle_t *, bool) override
	{
		return false;
	}
};

DomainParticipant *participant;
DataReader *reader;
DataWriter *writer;
Sample taken;

Duration_t duration(int64_t ns)
{
	return Duration_t(ns / 1000000000, ns % 1000000000);
}

int checked(bool ok, const char *action)
{
	if (!ok)
		warnx("cannot %s", action);
	return ok ? 1 : -1;
}

template <typename Qos> Qos probe_qos(Qos qos)
{
	qos.reliability().kind = RELIABLE_RELIABILITY_QOS;
	qos.reliability().max_blocking_time = duration(PROBE_PATIENCE_NS);
	qos.history().kind = KEEP_ALL_HISTORY_QOS;
	qos.durability().kind = VOLATILE_DURABILITY_QOS;
	return qos;
}

Topic *open_topic(const char *name)
{
	if (!participant) {
		participant = DomainParticipantFactory::get_instance()->create_participant(
			0, PARTICIPANT_QOS_DEFAULT);
		if (!participant)
			return nullptr;
		TypeSupport(new ProbeType()).register_type(participant);
	}
	return participant->create_topic(name, PROBE_TYPE_NAME, TOPIC_QOS_DEFAULT);
}

int open_writer(const char *name)
{
	Topic *topic = open_topic(name);
	Publisher *parent = topic ? participant->create_publisher(PublisherQos()) : nullptr;

	if (parent)
		writer = parent->create_datawriter(topic,
						   probe_qos(parent->get_default_datawriter_qos()));
	return checked(writer, "create a writer");
}

int open_reader(const char *name)
{
	Topic *topic = open_topic(name);
	Subscriber *parent = topic ? participant->create_subscriber(SubscriberQos()) : nullptr;

	if (parent)
		reader = parent->create_datareader(topic,
						   probe_qos(parent->get_default_datareader_qos()));
	return checked(reader, "create a reader");
}

int wait_for_match(int64_t timeout_ns)
{
	ConditionSeq active;
	WaitSet waitset;

	writer->get_statuscondition().set_enabled_statuses(StatusMask::publication_matched());
	waitset.attach_condition(writer->get_statuscondition());
	return waitset.wait(active, duration(timeout_ns)) == ReturnCode_t::RETCODE_OK;
}

int write_probe(const struct probe *probe)
{
	Sample sample = { *probe, {} };

	return checked(writer->write(&sample), "write");
}

int take_probe(struct probe *probe, int64_t timeout_ns)
{
	SampleInfo info;
	ReturnCode_t ret;

	do {
		if (!reader->wait_for_unread_message(duration(timeout_ns)))
			return 0;
		ret = reader->take_next_sample(&taken, &info);
	} while (ret == ReturnCode_t::RETCODE_NO_DATA ||
		 (ret == ReturnCode_t::RETCODE_OK && !info.valid_data));
	*probe = taken.probe;
	return checked(ret == ReturnCode_t::RETCODE_OK, "take");
}

int wait_for_acks(int64_t timeout_ns)
{
	return writer->wait_for_acknowledgments(duration(timeout_ns)) == ReturnCode_t::RETCODE_OK;
}

void close_all()
{
	if (!participant)
		return;
	participant->delete_contained_entities();
	DomainParticipantFactory::get_instance()->delete_participant(participant);
}

} // namespace

int main(int argc, char **argv)
{
	static const struct probe_system fastdds = {
		open_writer,   open_reader, wait_for_match, write_probe, take_probe,
		wait_for_acks, close_all,   nullptr,	    nullptr,
	};

	return probe_main("fastdds-perf", argc, argv, &fastdds);
}
