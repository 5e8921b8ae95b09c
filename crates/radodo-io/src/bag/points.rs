//! Joining the messages of a driver that sends each point by itself.

use radodo_geometry::Stamp;
use radodo_ros::Body;
use radodo_sensors::Scan;

use crate::limits::MAX_DETECTIONS;

/// Seconds between two messages of one scan. A driver sends a scan's points at once, and at most 30 scans a second.
const MAX_POINT_INTERVAL: f64 = 0.025;

#[derive(Debug, Default)]
pub(super) struct Joiner {
    /// The newest scan, which the next message may continue.
    pub held: Option<Scan>,
    /// Where each message is one point: the last one's number and header stamp.
    last_point: Option<(u64, Stamp)>,
}

impl Joiner {
    /// Takes the `scan` that `body` gave, and returns the one before if that is now whole.
    pub(super) fn push(&mut self, scan: Scan, body: &Body, header: Stamp) -> Result<Option<Scan>, String> {
        let point = if let Body::Point(_, id) = body { Some((*id, header)) } else { None };
        // A driver's filter may take out any point, so a scan need not begin with number 0, nor with a lower one.
        let continues = point
            .zip(std::mem::replace(&mut self.last_point, point))
            .is_some_and(|(now, last)| now.0 > last.0 && now.1.seconds_since(last.1) <= MAX_POINT_INTERVAL);
        let Some(held) = self.held.as_mut().filter(|_| continues) else { return Ok(self.held.replace(scan)) };
        held.detections.extend(scan.detections);
        if held.detections.len() > MAX_DETECTIONS {
            self.held = None;
            return Err(format!("passes the limit of {MAX_DETECTIONS} detections"));
        }
        Ok(None)
    }
}
