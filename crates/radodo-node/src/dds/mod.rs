//! Carrying the node's messages over DDS.

mod inbox;
mod join;
mod raw;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context as _, ensure};
use radodo_geometry::Stamp;
use radodo_topics::{Message, Topic};
use ros2_client::dds::rustdds::{self, Timestamp};
use ros2_client::qos::{Durability, History, WhenFull};
use ros2_client::{Context, MessageTypeName, Name, Node, Publisher, QosProfile, Server, ServiceTypeName};

use crate::logic::{Arrival, Logic};
use crate::ros_args::RosArgs;
use inbox::{Inbox, Letter, Origin};
use raw::Encoded;

const OUTPUTS: [Topic; 5] =
    [Topic::Odometry, Topic::Twist, Topic::Tf, Topic::StaticPoints, Topic::Diagnostics];
/// How often the graph and the service are looked at, and how often the diagnostics go out.
const LOOK_EVERY: Duration = Duration::from_millis(250);
const REPORT_EVERY: Duration = Duration::from_millis(500);
/// The most messages that wait on a radar's topic, and on any other.
const RADAR_DEPTH: usize = 256;
const DEPTH: usize = 1024;

struct Transport {
    context: Context,
    node: Node,
    inbox: Inbox,
    publishers: BTreeMap<Topic, Publisher<Encoded>>,
    /// A `std_srvs/Empty`, whose request and reply are one byte each.
    reset: Server<u8, u8>,
    /// Each input's type, once it is subscribed to.
    kinds: Vec<Option<String>>,
    /// What `/clock` said last, with `use_sim_time`.
    sim_time: Option<Stamp>,
}

/// Runs the node until `stop` is set.
pub(crate) fn serve(logic: &mut Logic, ros: &RosArgs, stop: &AtomicBool) -> anyhow::Result<()> {
    let mut transport = Transport::new(logic, ros)?;
    let spinner = transport.node.spinner()?;
    thread::Builder::new().spawn(|| futures::executor::block_on(spinner.spin()))?;

    let (mut look_at, mut report_at) = (Instant::now(), Instant::now());
    while !stop.load(Ordering::Relaxed) {
        let collected_at = Timestamp::now();
        for letter in transport.inbox.collect(collected_at) {
            transport.deliver(&letter, logic)?;
        }
        let now = Instant::now();
        if now >= look_at {
            look_at = now + LOOK_EVERY;
            transport.look_around(logic)?;
        }
        if now >= report_at {
            report_at = now + REPORT_EVERY;
            // Not the present, or a backlog would pass for silence.
            transport.publish(logic.diagnostics(transport.time_at(collected_at)));
        }
        thread::park_timeout(look_at.min(report_at).saturating_duration_since(now));
    }
    Ok(())
}

impl Transport {
    fn new(logic: &Logic, ros: &RosArgs) -> anyhow::Result<Self> {
        let outputs = OUTPUTS.into_iter().filter(|&topic| topic != Topic::Tf || ros.publish_tf);
        let outputs: Vec<_> = outputs.map(|topic| (topic, ros.resolve(topic.name()))).collect();
        for (input, _) in logic.topics() {
            parse(input)?;
            ensure!(
                outputs.iter().all(|(_, output)| output != input),
                "{input} is both an input and an output; move the node with --ros-args -r __ns:=/radodo"
            );
        }
        let (context, mut node) = join::join(ros)?;
        let reliable = QosProfile::publisher_default()
            .reliability_reliable(WhenFull::Fail)
            .history(History::KeepLast { depth: 10 });
        let mut publishers = BTreeMap::new();
        for (topic, name) in outputs {
            let dds_topic = topic_of(&node, &name, topic.kind(), &reliable)?;
            publishers.insert(topic, node.create_publisher(&dds_topic, Some(reliable.clone()))?);
        }
        let (name, kind) = (parse(&ros.resolve("~/reset"))?, ServiceTypeName::new("std_srvs", "Empty"));
        let reset =
            node.create_server(join::service_mapping(), &name, &kind, reliable.clone(), reliable.clone())?;
        let inbox =
            Inbox::new(context.domain_participant().create_subscriber(&(&best_effort(DEPTH)).into())?);
        let (kinds, sim_time) = (vec![None; logic.topics().count()], ros.use_sim_time.then(Stamp::default));
        let mut transport = Self { context, node, inbox, publishers, reset, kinds, sim_time };
        if ros.use_sim_time {
            transport.subscribe(
                Origin::Clock,
                &ros.resolve("/clock"),
                "rosgraph_msgs/Clock",
                &best_effort(DEPTH),
            )?;
        }
        if logic.awaits_mountings() {
            let latched =
                reliable.durability(Durability::TransientLocal).history(History::KeepLast { depth: DEPTH });
            let (name, kind) = (ros.resolve(Topic::TfStatic.name()), Topic::TfStatic.kind());
            transport.subscribe(Origin::Transforms, &name, kind, &latched)?;
        }
        Ok(transport)
    }

    fn subscribe(&mut self, origin: Origin, name: &str, kind: &str, qos: &QosProfile) -> anyhow::Result<()> {
        self.inbox.subscribe(origin, &topic_of(&self.node, name, kind, qos)?, qos.into())
    }

    fn time_at(&self, instant: Timestamp) -> Stamp {
        self.sim_time.unwrap_or(Stamp::from_nanos(instant.duration_since(Timestamp::ZERO).to_nanoseconds()))
    }

    fn deliver(&mut self, letter: &Letter, logic: &mut Logic) -> anyhow::Result<()> {
        match letter.origin {
            Origin::Clock => self.sim_time = clock_time(&letter.bytes).or(self.sim_time),
            Origin::Transforms => logic.take_transforms(&letter.bytes),
            Origin::Input(input) => {
                let waited = Timestamp::now().duration_since(letter.received).to_nanoseconds();
                let (time, waited) =
                    (self.time_at(letter.received), Duration::from_nanos(waited.max(0) as u64));
                let mut out = Vec::new();
                logic.take(
                    &Arrival { input, bytes: &letter.bytes, time, waited, missed: letter.missed },
                    &mut out,
                )?;
                out.into_iter().for_each(|message| self.publish(message));
            }
        }
        Ok(())
    }

    fn publish(&self, message: Message) {
        if let Some(publisher) = self.publishers.get(&message.topic) {
            // A listener that cannot keep up must not stop the node.
            let _ = publisher.publish(Encoded(message.bytes));
        }
    }

    /// Subscribes to each input with the type that its publisher has, and answers the service.
    fn look_around(&mut self, logic: &mut Logic) -> anyhow::Result<()> {
        let writers = self.context.domain_participant().discovered_writers();
        let topics: Vec<_> = logic.topics().map(|(name, is_radar)| (name.to_owned(), is_radar)).collect();
        for (input, (name, is_radar)) in topics.into_iter().enumerate() {
            let writers = writers.iter().map(|writer| &writer.publication_topic_data);
            let offered: Vec<_> = writers
                .filter(|writer| writer.topic_name.strip_prefix("rt") == Some(&name))
                .map(|writer| writer.type_name.trim_end_matches('_').replace("::msg::dds_::", "/"))
                .collect();
            if self.kinds[input].as_ref().is_some_and(|kind| offered.contains(kind) || offered.is_empty()) {
                continue;
            }
            self.kinds[input] = offered.into_iter().find(|kind| logic.accept_type(input, kind));
            if let Some(kind) = self.kinds[input].clone() {
                let qos = best_effort(if is_radar { RADAR_DEPTH } else { DEPTH });
                self.subscribe(Origin::Input(input), &name, &kind, &qos)?;
            }
        }
        logic.wants_points = self.publishers[&Topic::StaticPoints].get_subscription_count(&self.node) > 0;
        if let Ok(Some((request, _))) = self.reset.receive_request() {
            logic.reset("the service was called");
            let _ = self.reset.send_response(request, 0);
        }
        Ok(())
    }
}

/// It matches reliable publishers too.
fn best_effort(depth: usize) -> QosProfile {
    QosProfile::subscription_default().history(History::KeepLast { depth })
}

fn parse(name: &str) -> anyhow::Result<Name> {
    Name::parse(name).with_context(|| format!("`{name}` is not a ROS name"))
}

fn topic_of(node: &Node, name: &str, kind: &str, qos: &QosProfile) -> anyhow::Result<rustdds::Topic> {
    let (package, kind) = kind.split_once('/').unwrap_or_default();
    Ok(node.create_topic(&parse(name)?, MessageTypeName::new(package, kind), qos)?)
}

fn clock_time(bytes: &[u8]) -> Option<Stamp> {
    let ([[_, form, ..], seconds, nanos, ..], _) = bytes.as_chunks::<4>() else { return None };
    let read = if form % 2 == 0 { i32::from_be_bytes } else { i32::from_le_bytes };
    Some(Stamp::from_nanos(i64::from(read(*seconds)) * 1_000_000_000 + i64::from(read(*nanos))))
}
