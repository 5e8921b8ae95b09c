//! A first look at the topics that the rig names, to settle how each is read: its type, its axes and its clock.

use std::sync::Arc;

use radodo_sensors::{Detection, Sample};

use super::clock::{self, Clock, Delay, Ends, Times, WINDOW};
use super::message::{Decoder, types_for};
use super::messages::Bag;
use super::streams::Plan;
use crate::container::Sensor;
use crate::error::{Error, Warning};
use crate::rig::{Boresight, RigFile, Stamps};

/// Fewer detections than this say nothing about a radar.
const MIN_DETECTIONS: usize = 200;

/// What the first messages of a topic show.
#[derive(Default)]
struct Sight {
    ends: Ends,
    detections: usize,
    /// With an elevation of exactly zero.
    level: usize,
    /// With negative x, and with negative y.
    behind: usize,
    right: usize,
    /// The fields are those of a driver whose radar looks along y.
    y_driver: bool,
}

impl Sight {
    fn count(&mut self, detection: &Detection) {
        self.detections += 1;
        self.level += usize::from(detection.elevation == Some(0.0));
        self.behind += usize::from(detection.azimuth.cos() < 0.0);
        self.right += usize::from(detection.azimuth.sin() < 0.0);
    }

    fn is_flat(&self) -> bool {
        self.detections >= MIN_DETECTIONS && self.level == self.detections
    }

    /// No radar sees behind itself, so points on both sides of x = 0 and on one side of y = 0 give its axis away.
    fn looks_along_y(&self) -> bool {
        self.detections >= MIN_DETECTIONS
            && self.behind * 20 > self.detections
            && self.right * 100 < self.detections
    }
}

/// One plan per sensor, the IMU's first. Where a radar's axes are recognised, `rig` is told.
pub(super) fn plan(bag: &Arc<Bag>, rig: &mut RigFile) -> Result<Vec<Plan>, Error> {
    let mut plans: Vec<Plan> = Vec::new();
    for (sensor, source) in rig.sensors() {
        let name = source
            .topic
            .as_deref()
            .ok_or_else(|| rig.error(sensor, format!("needs `topic`. {}", bag.listing())))?;
        let invalid = |problem: String| Error::invalid(&bag.path, format!("{problem}. {}", bag.listing()));
        let topic =
            bag.topic(name).ok_or_else(|| invalid(format!("the rig's topic {name} is not in the bag")))?;
        let decoder = Decoder::new(topic, sensor, source).ok_or_else(|| {
            let form = if topic.encoding.is_some() { "" } else { ", not serialised as a ROS message" };
            invalid(format!("{name} holds {}{form}, where the rig needs {}", topic.kind, types_for(sensor)))
        })?;
        if plans.iter().any(|plan| topic.is_named(&plan.topic)) {
            return Err(invalid(format!("the rig gives {name} to two sensors")));
        }
        let clock = Clock::Header { own: Delay::default() };
        plans.push(Plan { sensor, topic: name.to_owned(), decoder, clock, warnings: Vec::new() });
    }

    let mut sights = look(bag, &plans, false)?;
    if let Some((plan, _)) = plans.iter().zip(&sights).find(|(_, sight)| sight.ends.len() == 0) {
        return Err(Error::invalid(&bag.path, format!("{} has no messages. {}", plan.topic, bag.listing())));
    }
    let needs_ends = |(plan, sight): (&Plan, &Sight)| {
        sight.ends.is_unstamped()
            || sight.ends.delay().is_foreign_to(&sights[0].ends.delay(), time_offset(rig, plan.sensor))
    };
    let asks_for_record = rig.sensors().any(|(_, source)| source.stamps == Some(Stamps::Record));
    if asks_for_record || plans.iter().zip(&sights).any(needs_ends) {
        sights = look(bag, &plans, true)?;
    }

    let mut imu = None;
    for (plan, sight) in plans.iter_mut().zip(&sights) {
        let mut notes = Vec::new();
        let offset = time_offset(rig, plan.sensor);
        let source = rig.source_mut(plan.sensor);
        plan.clock = choose_clock(&sight.ends, imu, source.stamps, offset, &mut notes);
        imu.get_or_insert((&sight.ends, plan.clock));
        if sight.is_flat() {
            plan.decoder.layout.flat = true;
            notes.push(
                "has all its points at zero elevation, so it is taken for a radar that measures none".into(),
            );
        }
        if sight.looks_along_y() && source.boresight.is_none() {
            source.boresight = sight.y_driver.then_some(Boresight::Y);
            notes.push(String::from(if sight.y_driver {
                "has its points ahead along y; they are turned so that the radar looks along x (`boresight = \"y\"`)"
            } else {
                "has its points ahead along y, but a radar looks along x; if the driver is the cause, set `boresight = \"y\"`"
            }));
        }
        plan.warnings =
            notes.iter().map(|note| Warning::new(&bag.path, format!("{} {note}", plan.topic))).collect();
    }
    Ok(plans)
}

fn time_offset(rig: &RigFile, sensor: Sensor) -> f64 {
    if let Sensor::Radar(index) = sensor { rig.rig.radars[index].time_offset } else { 0.0 }
}

/// Reads the first messages of each topic, or the whole bag if its last ones are needed too.
fn look(bag: &Arc<Bag>, plans: &[Plan], to_the_end: bool) -> Result<Vec<Sight>, Error> {
    let mut sights: Vec<_> = plans.iter().map(|_| Sight::default()).collect();
    let mut counts = vec![0; plans.len()];
    let mut messages = bag.messages(plans.iter().map(|plan| plan.topic.clone()).collect());
    while to_the_end || sights.iter().any(|sight| sight.ends.len() < WINDOW) {
        let Some(message) = messages.next()? else { break };
        let (plan, sight) = (&plans[message.topic], &mut sights[message.topic]);
        counts[message.topic] += 1;
        if sight.ends.len() == WINDOW && !to_the_end {
            continue;
        }
        let sample = plan.decode(bag, &message, counts[message.topic])?.sample;
        if let Sample::Scan(scan) = &sample
            && sight.ends.len() < WINDOW
        {
            scan.detections.iter().for_each(|detection| sight.count(detection));
            sight.y_driver |=
                plan.decoder.with_cloud(&message.data, |_, cloud| cloud.is_of_y_driver()) == Ok(true);
        }
        sight.ends.push(Times { header: sample.stamp(), recorded: message.recorded });
    }
    Ok(sights)
}

/// `imu` is the IMU's messages and clock, unless it is the IMU's that is being chosen.
fn choose_clock(
    ends: &Ends,
    imu: Option<(&Ends, Clock)>,
    asked: Option<Stamps>,
    time_offset: f64,
    notes: &mut Vec<String>,
) -> Clock {
    let own = ends.delay();
    let imu_delay = match imu {
        Some((_, Clock::Header { own })) => own,
        _ => Delay::default(),
    };
    match (asked, imu) {
        (Some(Stamps::Record), _) => return Clock::Record { imu: imu_delay },
        (Some(Stamps::Header), _) => {}
        _ if ends.is_unstamped() => {
            let moved = if imu.is_some() { ", moved to the IMU's clock" } else { "" };
            notes.push(format!(
                "has no usable stamps, so its record times are taken{moved}; they run a little late"
            ));
            return Clock::Record { imu: imu_delay };
        }
        (_, Some((imu_ends, imu_clock))) if own.is_foreign_to(&imu_delay, time_offset) => {
            // In a bag merged from two recorders it is the record times that disagree, and the stamps that are right.
            let by_header = ends.span(|times| times.header.plus_seconds(time_offset));
            let by_header = clock::overlap(by_header, imu_ends.span(|times| imu_clock.stamp(*times)));
            if clock::overlap(ends.span(|times| times.recorded), imu_ends.span(|times| times.recorded))
                > by_header
            {
                notes.push(format!(
                    "is stamped on another clock, {:+.3} s from the IMU's; it is moved to the IMU's by way of the record \
                     times (`stamps = \"header\"` prevents that)",
                    own.lead_over(&imu_delay)
                ));
                return Clock::Foreign { own, imu: imu_delay };
            }
        }
        _ => {}
    }
    Clock::Header { own }
}
