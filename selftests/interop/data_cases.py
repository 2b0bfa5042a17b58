# SPDX-License-Identifier: BSD-3-Clause
"""The matrix's cases for types, instances and filters."""

from functools import partial

from selftests.interop.trial import (
    BY_NAME, BY_NUMBER, DISPOSE, FILTER, GROWING, GROWN, KEYLESS, NO_DATA, READER, SECOND,
    SUBSCRIBER, TAGGED, UNREGISTER, WRITE, Case, State, Trial, pairs, same)

# As names, the first two make keys of under 16 bytes, and the last a longer one.
KEYS = (1, 2, 40)


def keyless(t: Trial) -> None:
    writer, reader = t.pair({}, {"depth": 1}, type=KEYLESS)
    writer.write((1, 10), (2, 20))
    reader.await_contents((2, 20))


def instances(offered: int, requested: int, xcdr: int, t: Trial) -> None:
    """A depth of 1 shows that the reader tells the keys apart, and knows each again."""
    writer, reader = t.pair({"type": offered, "xcdr": xcdr}, {"type": requested, "depth": 1})
    writer.write(*((key, value + key) for value in (100, 200) for key in KEYS))
    reader.await_contents(*((key, 200 + key) for key in KEYS))


def large_samples(t: Trial) -> None:
    writer, reader = t.pair(type=BY_NAME)
    sizes = [(1, 1 << 20), (2, 70_001), (40, 1500)]
    for key, size in sizes:
        writer.change(WRITE, key, key, size)
    same("keys, values and sizes", sorted(sample[:3] for sample in reader.collect(3)),
         [(key, key, size) for key, size in sizes])


def large_history(t: Trial) -> None:
    writer = t.writer(durability=1, depth=1)
    writer.change(WRITE, 1, 7, 300_000)
    same("key, value and size", t.reader(durability=1).collect(1)[0][:3], (1, 7, 300_000))


def end_instances(change: int, state: State, kind: int, xcdr: int, t: Trial) -> None:
    """The reader is empty, so it must make samples that have only the key."""
    writer, reader = t.pair({"xcdr": xcdr}, type=kind)
    writer.write(*((key, key) for key in KEYS))
    reader.expect(*((key, key) for key in KEYS))
    writer.change(change, 1)
    writer.change(change, 40)
    writer.write((2, 5))
    t.eventually("keys, values and states",
                 lambda: sorted((each.key, each.value, State(each.state))
                                for each in reader.read()),
                 [(1, NO_DATA, state), (2, 5, State.ALIVE), (40, NO_DATA, state)])
    writer.write((1, 6))
    reader.await_states({1: State.ALIVE, 2: State.ALIVE, 40: state})


def one_of_two_unregisters(t: Trial) -> None:
    first, second, reader = t.writer(), t.writer(), t.reader()
    t.connect([first, second], [reader])
    first.write((1, 1), (2, 2))
    second.write((1, 3))
    t.eventually("samples", lambda: len(pairs(reader.read())), 3)
    first.change(UNREGISTER, 1)
    first.change(UNREGISTER, 2)
    reader.await_states({1: State.ALIVE, 2: State.NO_WRITERS})
    second.change(UNREGISTER, 1)
    reader.await_states({1: State.NO_WRITERS, 2: State.NO_WRITERS})


def writer_deleted(t: Trial) -> None:
    writer, reader = t.pair()
    writer.write((1, 1), (2, 2))
    reader.await_contents((1, 1), (2, 2))
    writer.delete()
    reader.await_states({1: State.NO_WRITERS, 2: State.NO_WRITERS})
    reader.await_status("matched", 0)


def late_disposal(t: Trial) -> None:
    writer = t.writer(durability=1)
    writer.write((1, 1), (2, 2))
    writer.change(DISPOSE, 1)
    t.reader(durability=1).await_states({1: State.DISPOSED, 2: State.ALIVE})


def content_filter(t: Trial) -> None:
    part = t.topic(t.sink).create(FILTER, above=10)
    writer, reader = t.writer(), t.sink.create(SUBSCRIBER).create(READER, part)
    t.connect([writer], [reader])
    writer.write((1, 5), (1, 11), (2, 10), (2, 30))
    reader.expect((1, 11), (2, 30))
    part.update(above=20)
    writer.write((1, 15), (1, 25))
    reader.expect((1, 25))


def timestamp(t: Trial) -> None:
    """A late reader gets them in one packet, where equal times share their INFO_TS."""
    # A whole number of the wire's fractions of a second.
    first = 1_700_000_000_500_000_000
    times = [(1, first), (2, first), (3, first + SECOND), (4, first + SECOND)]
    writer = t.writer(durability=1, depth=1)
    for key, time in times:
        writer.change(WRITE, key, at=time)
    same("keys and timestamps",
         sorted((each.key, each.timestamp) for each in t.reader(durability=1).collect(4)), times)


CASES: dict[str, Case] = {
    "No key": keyless,
    "Short key, XCDR1": partial(instances, BY_NUMBER, BY_NUMBER, 1),
    "MD5 key, XCDR1": partial(instances, BY_NAME, BY_NAME, 1),
    "Short key, XCDR2": partial(instances, BY_NUMBER, BY_NUMBER, 2),
    "MD5 key, XCDR2": partial(instances, BY_NAME, BY_NAME, 2),
    "Appendable, XCDR1": partial(instances, GROWING, GROWING, 1),
    "Appendable, XCDR2": partial(instances, GROWING, GROWING, 2),
    "Appendable, longer at the writer": partial(instances, GROWN, GROWING, 2),
    "Appendable, longer at the reader": partial(instances, GROWING, GROWN, 2),
    "Mutable, XCDR2": partial(instances, TAGGED, TAGGED, 2),
    "Samples of up to 1 MiB": large_samples,
    "Large sample for a late reader": large_history,
    "Source timestamp": timestamp,
    "Dispose, short key": partial(end_instances, DISPOSE, State.DISPOSED, BY_NUMBER, 1),
    "Dispose, MD5 key": partial(end_instances, DISPOSE, State.DISPOSED, BY_NAME, 1),
    "Dispose, appendable": partial(end_instances, DISPOSE, State.DISPOSED, GROWING, 2),
    "Dispose, mutable": partial(end_instances, DISPOSE, State.DISPOSED, TAGGED, 2),
    "Dispose, for a late reader": late_disposal,
    "Unregister, short key": partial(end_instances, UNREGISTER, State.NO_WRITERS, BY_NUMBER, 1),
    "Unregister, MD5 key": partial(end_instances, UNREGISTER, State.NO_WRITERS, BY_NAME, 1),
    "Unregister, one of two writers": one_of_two_unregisters,
    "Writer deleted": writer_deleted,
    "Content filter": content_filter,
}
