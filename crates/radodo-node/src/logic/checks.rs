//! The input checks on live data.

use std::thread::{self, JoinHandle};

use radodo_check::{Checker, Fault, Finding, Report};
use radodo_geometry::Stamp;
use radodo_odometry::Settings;
use radodo_sensors::{Rig, Sample};

/// The seconds of data until the first judgement. The wait doubles from there, up to the second number.
/// One takes up to a second or two of processor time.
const INTERVAL: [f64; 2] = [4.0, 120.0];

pub(super) struct Checks {
    checker: Checker,
    /// A judgement takes too long to make the odometry wait for it.
    judging: Option<JoinHandle<Report>>,
    judged_at: Option<Stamp>,
    interval: f64,
    pub findings: Vec<Finding>,
}

impl Checks {
    pub(super) fn new(rig: &Rig, settings: &Settings) -> Self {
        // A fault of wheels that are switched off does no harm.
        let mut used = rig.clone();
        used.wheel.take_if(|_| !settings.wheel);
        let checker = Checker::new(&used);
        Self { checker, judging: None, judged_at: None, interval: INTERVAL[0], findings: Vec::new() }
    }

    pub(super) fn push(&mut self, sample: &Sample) {
        self.checker.push(sample);
    }

    /// Collects a judgement that has ended, and starts one that is due.
    pub(super) fn poll(&mut self, now: Stamp) {
        if let Some(Ok(report)) = self.judging.take_if(|thread| thread.is_finished()).map(JoinHandle::join) {
            // Silence is watched for by the second, and a gap that is over is no fault of the present.
            let lasts = |finding: &Finding| !matches!(finding.fault, Fault::NoData | Fault::Gap);
            let findings: Vec<_> = report.findings.into_iter().filter(lasts).collect();
            for finding in &findings {
                if !self
                    .findings
                    .iter()
                    .any(|old| (old.fault, &old.sensor) == (finding.fault, &finding.sensor))
                {
                    crate::log(if finding.is_fatal() { "error" } else { "warning" }, finding);
                }
            }
            self.findings = findings;
        }
        if self.judging.is_none()
            && now.seconds_since(*self.judged_at.get_or_insert(now)).abs() >= self.interval
        {
            let checker = self.checker.clone();
            self.judging = thread::Builder::new().spawn(|| checker.finish()).ok();
            (self.judged_at, self.interval) = (Some(now), INTERVAL[1].min(2.0 * self.interval));
        }
    }
}
