//! One stream of samples per sensor, fed from a single pass over the bag.
//!
//! Messages for other sensors wait in queues. If too many pile up, because a sensor died or the bag was written topic
//! by topic, the sensor that is being waited for leaves the common pass for one of its own. So memory is bounded
//! and nothing is lost, whatever the order in the file.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use radodo_ros::Body;
use radodo_sensors::Sample;

use super::clock::{Clock, Times};
use super::container::Message;
use super::message::{Decoder, restamp};
use super::messages::{Bag, Messages};
use super::points::Joiner;
use crate::container::Stream;
use crate::error::{Error, Warning};
use crate::paired::Paired;
use crate::sensor::Sensor;

const MAX_QUEUED_BYTES: usize = 4 << 20;

/// All that is needed to read one topic. A gyro with a topic of its own follows its accelerometer.
#[derive(Clone, Debug)]
pub(super) struct Plan {
    pub sensor: Sensor,
    pub topic: String,
    pub decoder: Decoder,
    pub clock: Clock,
    pub warnings: Vec<Warning>,
}

impl Plan {
    /// Decodes the topic's message number `count`, counted from 1.
    pub(super) fn decode<'a>(
        &'a self,
        bag: &Bag,
        data: &'a [u8],
        count: u64,
    ) -> Result<(Sample, Body<'a>), Error> {
        let error = |cause| Error::invalid(&bag.path, format!("message {count} of {}: {cause}", self.topic));
        let message = self.decoder.ros.decode(data).map_err(error)?;
        Ok((self.decoder.sample(&message).map_err(error)?, message.body))
    }
}

pub(super) fn streams(bag: &Arc<Bag>, plans: &[Plan]) -> Vec<(Sensor, Box<dyn Stream>)> {
    let common = Arc::new(Mutex::new(CommonPass {
        messages: bag.messages(plans.iter().map(|plan| plan.topic.clone()).collect()),
        queues: plans.iter().map(|_| Some(VecDeque::new())).collect(),
        queued_bytes: 0,
    }));
    let mut streams: Vec<(Sensor, Box<dyn Stream>)> = Vec::new();
    for (index, plan) in plans.iter().enumerate() {
        let mut stream: Box<dyn Stream> = Box::new(TopicStream {
            bag: bag.clone(),
            plan: plan.clone(),
            index,
            common: common.clone(),
            own: None,
            count: 0,
            joiner: Joiner::default(),
        });
        if let Some((_, accelerometer)) = streams.pop_if(|(sensor, _)| *sensor == plan.sensor) {
            stream = Box::new(Paired::new(&bag.path, accelerometer, stream));
        }
        streams.push((plan.sensor, stream));
    }
    streams
}

struct CommonPass {
    messages: Messages,
    /// `None` for a sensor that has left.
    queues: Vec<Option<VecDeque<Message>>>,
    queued_bytes: usize,
}

enum Turn {
    Message(Message),
    End,
    Leave,
}

impl CommonPass {
    fn next(&mut self, topic: usize) -> Result<Turn, Error> {
        let size = |message: &Message| message.data.len() + size_of::<Message>();
        loop {
            if let Some(message) = self.queues[topic].as_mut().and_then(VecDeque::pop_front) {
                self.queued_bytes -= size(&message);
                return Ok(Turn::Message(message));
            }
            if self.queued_bytes > MAX_QUEUED_BYTES {
                self.queues[topic] = None;
                return Ok(Turn::Leave);
            }
            let Some(message) = self.messages.next()? else { return Ok(Turn::End) };
            if let Some(queue) = &mut self.queues[message.topic] {
                self.queued_bytes += size(&message);
                queue.push_back(message);
            }
        }
    }
}

struct TopicStream {
    bag: Arc<Bag>,
    plan: Plan,
    index: usize,
    common: Arc<Mutex<CommonPass>>,
    own: Option<Messages>,
    count: u64,
    joiner: Joiner,
}

impl TopicStream {
    fn common(&self) -> MutexGuard<'_, CommonPass> {
        self.common.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn next_message(&mut self) -> Result<Option<Message>, Error> {
        if let Some(own) = &mut self.own {
            return own.next();
        }
        let turn = self.common().next(self.index)?;
        match turn {
            Turn::Message(message) => Ok(Some(message)),
            Turn::End => Ok(None),
            Turn::Leave => {
                let own = self.own.insert(self.bag.messages(vec![self.plan.topic.clone()]));
                for _ in 0..self.count {
                    own.next()?;
                }
                own.next()
            }
        }
    }

    fn with_pass<T>(&self, look: impl Fn(&Messages) -> T) -> T {
        self.own.as_ref().map_or_else(|| look(&self.common().messages), &look)
    }
}

impl Stream for TopicStream {
    fn next_sample(&mut self) -> Result<Option<Sample>, Error> {
        while let Some(message) = self.next_message()? {
            self.count += 1;
            let (mut sample, body) = self.plan.decode(&self.bag, &message.data, self.count)?;
            let header = sample.stamp();
            restamp(&mut sample, self.plan.clock.stamp(Times { header, recorded: message.recorded }));
            let Sample::Scan(scan) = sample else { return Ok(Some(sample)) };
            let too_large =
                |cause| Error::limit(&self.bag.path, format!("a scan of {} {cause}", self.plan.topic));
            if let Some(whole) = self.joiner.push(scan, &body, header).map_err(too_large)? {
                return Ok(Some(Sample::Scan(whole)));
            }
        }
        Ok(self.joiner.held.take().map(Sample::Scan))
    }

    fn progress(&self) -> f64 {
        self.with_pass(Messages::progress)
    }

    fn warnings(&self) -> Vec<Warning> {
        // Every pass meets the same files, so the first stream speaks for all.
        let of_files =
            self.with_pass(|pass| if self.index == 0 { pass.warnings.clone() } else { Vec::new() });
        [of_files, self.plan.warnings.clone()].concat()
    }
}
