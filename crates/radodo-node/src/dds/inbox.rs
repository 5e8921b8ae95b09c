//! The subscriptions, as one queue in order of arrival.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Wake, Waker};
use std::thread::{self, Thread};

use ros2_client::dds::rustdds::no_key::SimpleDataReader;
use ros2_client::dds::rustdds::{GUID, QosPolicies, Subscriber, Timestamp, Topic};

use super::raw::Undecoded;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Origin {
    Clock,
    Transforms,
    Input(usize),
}

pub(super) struct Letter {
    pub origin: Origin,
    pub bytes: Vec<u8>,
    pub received: Timestamp,
    /// How many before it never came.
    pub missed: u64,
}

pub(super) struct Inbox {
    subscriber: Subscriber,
    readers: BTreeMap<Origin, Reader>,
    /// Those that came while the readers were being emptied.
    early: Vec<Letter>,
}

struct Reader {
    reader: SimpleDataReader<Vec<u8>, Undecoded>,
    bell: Arc<Bell>,
    /// The writer and the number of the last message.
    last: Option<(GUID, i64)>,
}

/// Wakes the node's thread, and tells it which reader to look at.
struct Bell {
    has_rung: AtomicBool,
    thread: Thread,
}

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.has_rung.store(true, Ordering::SeqCst);
        self.thread.unpark();
    }
}

impl Inbox {
    pub(super) fn new(subscriber: Subscriber) -> Self {
        Self { subscriber, readers: BTreeMap::new(), early: Vec::new() }
    }

    /// Replaces an earlier subscription. A message unparks the calling thread.
    pub(super) fn subscribe(
        &mut self,
        origin: Origin,
        topic: &Topic,
        qos: QosPolicies,
    ) -> anyhow::Result<()> {
        let reader = self.subscriber.create_simple_datareader_no_key(topic, Some(qos))?;
        let bell = Arc::new(Bell { has_rung: AtomicBool::new(true), thread: thread::current() });
        self.readers.insert(origin, Reader { reader, bell, last: None });
        Ok(())
    }

    /// All that has come by `now`. The depth of each subscription bounds it.
    pub(super) fn collect(&mut self, now: Timestamp) -> Vec<Letter> {
        let mut letters = Vec::new();
        for (&origin, Reader { reader, bell, last }) in &mut self.readers {
            if !bell.has_rung.swap(false, Ordering::SeqCst) {
                continue;
            }
            reader.set_waker(Some(Waker::from(bell.clone())));
            reader.drain_read_notifications();
            while let Some(change) = reader.try_take_one().transpose() {
                // What is not CDR at all goes on as an empty message, to be counted as malformed.
                let mut letter = Letter { origin, bytes: Vec::new(), received: now, missed: 0 };
                let Ok(change) = change else {
                    letters.push(letter);
                    bell.clone().wake();
                    break;
                };
                let (writer, number) = (change.writer_guid, i64::from(change.sequence_number));
                let before = last.replace((writer, number)).filter(|(other, _)| *other == writer);
                letter.missed =
                    before.map_or(0, |(_, before)| number.saturating_sub(before).max(1) as u64 - 1);
                letters.push(Letter { bytes: change.sample, received: change.receive_instant, ..letter });
                if change.receive_instant > now {
                    bell.clone().wake();
                    break;
                }
            }
        }
        let (early, mut due): (Vec<_>, Vec<_>) =
            letters.into_iter().partition(|letter| letter.received > now);
        if !early.is_empty() {
            thread::current().unpark();
        }
        due.splice(..0, std::mem::replace(&mut self.early, early));
        due.sort_by_key(|letter| letter.received);
        due
    }
}
