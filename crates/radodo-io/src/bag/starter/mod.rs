//! A rig to start from, for a bag that has none: its topics, and the mountings where `/tf_static` gives them.

mod seen;
mod tables;

use std::sync::Arc;

use super::frames::Frames;
use seen::Seen;

use super::messages::Bag;

/// Enough to describe a bag; reading more would only delay the answer.
const MAX_BYTES_READ: usize = 1 << 30;

pub(super) fn rig(bag: &Arc<Bag>) -> String {
    let mut seen: Vec<_> = bag.topics.iter().map(Seen::new).collect();
    let mut messages = bag.messages(bag.topics.iter().map(|topic| topic.name.clone()).collect());
    let (mut frames, mut bytes) = (Frames::default(), 0);
    let extent = loop {
        match messages.next() {
            Ok(Some(message)) if bytes < MAX_BYTES_READ => {
                bytes += message.data.len();
                seen[message.topic].note(&message, &mut frames);
            }
            Ok(None) if messages.warnings.is_empty() => break "The bag holds",
            Ok(Some(_)) => break "The first gigabyte of the bag holds",
            _ => break "The part of the bag that can be read holds",
        }
    };
    format!(
        "# {extent}:\n{}{}",
        seen.iter().map(Seen::describe).collect::<String>(),
        tables::write(&seen, &frames)
    )
}
