//! A first look at the topics that the rig names, to settle how each is read: its type, its axes and its clock.

use std::sync::Arc;

use radodo_sensors::Sample;

use super::clock::{self, Clock, Delay, Ends, Times, WINDOW};
use super::message::{Decoder, NO_IMU, has_imu};
use super::messages::Bag;
use super::sight::Sight;
use super::streams::Plan;
use crate::error::{Error, Warning};
use crate::rig::{RigFile, Stamps};

/// What the messages of a topic show.
#[derive(Default)]
struct Look {
    ends: Ends,
    sight: Sight,
}

/// A plan for each topic of the rig, with its clock still to be chosen.
fn drafts(bag: &Bag, rig: &RigFile) -> Result<Vec<Plan>, Error> {
    let invalid = |problem: String| Error::invalid(&bag.path, format!("{problem}. {}", bag.listing()));
    if !has_imu(&bag.topics) {
        return Err(invalid(NO_IMU.into()));
    }
    let mut plans: Vec<Plan> = Vec::new();
    for (sensor, source) in rig.sensors() {
        let name = source
            .topic
            .as_ref()
            .ok_or_else(|| rig.error(sensor, format!("needs `topic`. {}", bag.listing())))?;
        for name in [name].into_iter().chain(&source.gyro_topic) {
            let topic = bag
                .topic(name)
                .ok_or_else(|| invalid(format!("the rig's topic {name} is not in the bag")))?;
            let decoder =
                Decoder::new(topic, sensor, source).map_err(|cause| invalid(format!("{name} {cause}")))?;
            if plans.iter().any(|plan| topic.is_named(&plan.topic)) {
                return Err(invalid(format!("the rig gives {name} to two sensors")));
            }
            let clock = Clock::Header { own: Delay::default() };
            plans.push(Plan { sensor, topic: name.clone(), decoder, clock, warnings: Vec::new() });
        }
    }
    Ok(plans)
}

/// One plan per topic, the IMU's first. Where a radar's axes are recognised, `rig` is told.
pub(super) fn plan(bag: &Arc<Bag>, rig: &mut RigFile) -> Result<Vec<Plan>, Error> {
    let mut plans = drafts(bag, rig)?;
    let mut looks = look(bag, &plans, false)?;
    if let Some((plan, _)) = plans.iter().zip(&looks).find(|(_, seen)| seen.ends.len() == 0) {
        return Err(Error::invalid(&bag.path, format!("{} has no messages. {}", plan.topic, bag.listing())));
    }
    let needs_ends = |(plan, seen): (&Plan, &Look)| {
        seen.ends.is_unstamped()
            || seen.ends.delay().is_foreign_to(&looks[0].ends.delay(), rig.time_offset(plan.sensor))
    };
    let asks_for_record = rig.sensors().any(|(_, source)| source.stamps == Some(Stamps::Record));
    if asks_for_record || plans.iter().zip(&looks).any(needs_ends) {
        looks = look(bag, &plans, true)?;
    }

    let mut imu = None;
    let topics: Vec<_> = plans.iter().map(|plan| plan.topic.clone()).collect();
    for (index, (plan, Look { ends, sight })) in plans.iter_mut().zip(&looks).enumerate() {
        let mut notes = Vec::new();
        let offset = rig.time_offset(plan.sensor);
        let source = rig.source_mut(plan.sensor);
        plan.clock = choose_clock(ends, imu.as_ref(), source.stamps, offset, &mut notes);
        imu.get_or_insert((ends, plan.clock.clone()));
        if let Some(first) = looks[..index].iter().position(|other| other.sight.repeats(sight)) {
            notes.push(format!(
                "repeats the detections of {}, so one radar counts twice and the estimate claims too much; keep one of \
                 them in the rig",
                topics[first]
            ));
        }
        notes.extend(sight.settle(&mut plan.decoder.layout, source).into_iter().map(String::from));
        plan.warnings =
            notes.iter().map(|note| Warning::new(&bag.path, format!("{} {note}", plan.topic))).collect();
    }
    Ok(plans)
}

/// Reads the first messages of each topic, or the whole bag if its last ones are needed too.
fn look(bag: &Arc<Bag>, plans: &[Plan], to_the_end: bool) -> Result<Vec<Look>, Error> {
    let mut looks: Vec<_> = plans.iter().map(|_| Look::default()).collect();
    let mut counts = vec![0; plans.len()];
    let mut messages = bag.messages(plans.iter().map(|plan| plan.topic.clone()).collect());
    while to_the_end || looks.iter().any(|seen| seen.ends.len() < WINDOW) {
        let Some(message) = messages.next()? else { break };
        let (plan, seen) = (&plans[message.topic], &mut looks[message.topic]);
        counts[message.topic] += 1;
        if seen.ends.len() == WINDOW && !to_the_end {
            continue;
        }
        let (sample, body) = plan.decode(bag, &message.data, counts[message.topic])?;
        if let Sample::Scan(scan) = &sample
            && seen.ends.len() < WINDOW
        {
            seen.sight.add(scan, &body);
        }
        seen.ends.push(Times { header: sample.stamp(), recorded: message.recorded });
    }
    Ok(looks)
}

/// `imu` is the IMU's messages and clock, unless it is the IMU's that is being chosen.
fn choose_clock(
    ends: &Ends,
    imu: Option<&(&Ends, Clock)>,
    asked: Option<Stamps>,
    time_offset: f64,
    notes: &mut Vec<String>,
) -> Clock {
    let own = ends.delay();
    let imu_delay = match imu {
        Some((_, Clock::Header { own })) => own.clone(),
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
