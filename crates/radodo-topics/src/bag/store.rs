//! The files of a ROS 2 bag: one MCAP, and the `metadata.yaml` that lists it.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::io::{self, Seek, Write};

use mcap::records::MessageHeader;
use mcap::{McapError, WriteOptions, Writer};

use crate::definitions::definition;
use crate::topic::{Message, Topic};

pub(super) struct Store<W: Write + Seek> {
    writer: Writer<W>,
    /// Each topic's channel, and its number of messages.
    channels: BTreeMap<Topic, (u16, u64)>,
    /// The first and the last record time.
    span: Option<[u64; 2]>,
}

impl<W: Write + Seek> Store<W> {
    pub(super) fn new(file: W) -> io::Result<Self> {
        let library = concat!("radodo ", env!("CARGO_PKG_VERSION"));
        let writer = WriteOptions::new().profile("ros2").library(library).create(file).map_err(to_io)?;
        Ok(Self { writer, channels: BTreeMap::new(), span: None })
    }

    /// `time` never decreases.
    pub(super) fn write(&mut self, time: u64, Message { topic, bytes }: &Message) -> io::Result<()> {
        let (channel_id, count) = match self.channels.entry(*topic) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert((add_channel(&mut self.writer, *topic).map_err(to_io)?, 0)),
        };
        let header = MessageHeader {
            channel_id: *channel_id,
            sequence: *count as u32,
            log_time: time,
            publish_time: time,
        };
        *count += 1;
        self.span.get_or_insert([time; 2])[1] = time;
        self.writer.write_to_known_channel(&header, bytes).map_err(to_io)
    }

    /// The metadata is in Humble's form, which later releases read too.
    pub(super) fn finish(mut self, file_name: &str) -> io::Result<String> {
        self.writer.finish().map_err(to_io)?;
        self.writer.into_inner().flush()?;
        let [start, end] = self.span.unwrap_or_default();
        let count: u64 = self.channels.values().map(|(_, count)| count).sum();
        let extent = format!(
            "starting_time: {{nanoseconds_since_epoch: {start}}}\n  duration: {{nanoseconds: {}}}\n  message_count: {count}",
            end - start
        );
        let topics = self.channels.iter().map(|(&topic, (_, count))| {
            format!(
                "\n    {{message_count: {count}, topic_metadata: {{name: {}, type: {}, serialization_format: cdr, \
                 offered_qos_profiles: {:?}}}}},",
                full_name(topic),
                full_kind(topic),
                qos(topic)
            )
        });
        Ok(format!(
            "rosbag2_bagfile_information:\n  version: 5\n  storage_identifier: mcap\n  {extent}\n  \
             compression_format: \"\"\n  compression_mode: \"\"\n  relative_file_paths: [{file_name:?}]\n  \
             files: [{{path: {file_name:?}, {}}}]\n  topics_with_message_count: [{}]\n",
            extent.replace("\n ", ","),
            topics.collect::<String>().trim_end_matches(',')
        ))
    }
}

fn add_channel<W: Write + Seek>(writer: &mut Writer<W>, topic: Topic) -> Result<u16, McapError> {
    let schema = writer.add_schema(&full_kind(topic), "ros2msg", definition(topic.kind()).as_bytes())?;
    let metadata = BTreeMap::from([("offered_qos_profiles".to_owned(), qos(topic))]);
    writer.add_channel(schema, &full_name(topic), "cdr", &metadata)
}

fn full_name(topic: Topic) -> String {
    format!("/{}", topic.name().trim_start_matches('/'))
}

fn full_kind(topic: Topic) -> String {
    topic.kind().replace('/', "/msg/")
}

/// Reliable, and transient-local for the mountings, or rviz would never get them.
fn qos(topic: Topic) -> String {
    let durability = if topic == Topic::TfStatic { 1 } else { 2 };
    let never = "{sec: 9223372036, nsec: 854775807}";
    format!(
        "- {{history: 1, depth: 10, reliability: 1, durability: {durability}, deadline: {never}, lifespan: {never}, \
         liveliness: 1, liveliness_lease_duration: {never}, avoid_ros_namespace_conventions: false}}"
    )
}

fn to_io(error: McapError) -> io::Error {
    match error {
        McapError::Io(cause) => cause,
        other => io::Error::other(other),
    }
}
