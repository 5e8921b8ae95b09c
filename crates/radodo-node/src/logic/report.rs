//! The diagnostics: the estimator's own, with what the node knows of its topics and what the checks found.

use radodo_geometry::Stamp;
use radodo_topics::{Level, Message, Status, diagnostics};

use super::{Drive, Logic};
use crate::log;

impl Logic<'_> {
    /// `now` is on the node's clock.
    pub(crate) fn diagnostics(&mut self, now: Stamp) -> Message {
        let mut statuses = self.estimator_statuses(now);
        let timeout = self.ros.sensor_timeout;
        for (index, (input, watch)) in self.live.inputs().iter().zip(&mut self.watches).enumerate() {
            let status = status_of(&mut statuses, input.sensor());
            watch.report(status, timeout, self.live.awaits_mounting(index));
            for remark in &input.remarks()[watch.logged_remarks..] {
                log("warning", format_args!("{} {remark}", watch.topic));
            }
            watch.logged_remarks = input.remarks().len();
            input.remarks().iter().for_each(|remark| status.note(&watch.topic, remark));
        }
        for finding in self.drive.iter().flat_map(|drive| &drive.checks.findings) {
            let level = if finding.is_fatal() { Level::Error } else { Level::Warning };
            let text = format!("{}. To mend it, {}", finding.message, finding.remedy);
            status_of(&mut statuses, &finding.sensor).worsen(level, text);
            if finding.is_fatal() {
                statuses[0].worsen(level, format_args!("the input of {} is faulty", finding.sensor));
            }
        }
        if self.watches.iter().all(|watch| watch.is_silent(timeout)) {
            let has_begun = self.watches.iter().any(|watch| watch.heard.is_some());
            statuses[0]
                .worsen(Level::Error, if has_begun { "all input has stopped" } else { "there is no input" });
        }

        let Status { level, message, .. } = &statuses[0];
        if std::mem::replace(&mut self.logged_level, *level) != *level {
            log(if *level == Level::Error { "error" } else { "info" }, format_args!("estimate: {message}"));
        }
        diagnostics(self.ros.full_name().trim_start_matches('/'), now, &statuses)
    }

    fn estimator_statuses(&mut self, now: Stamp) -> Vec<Status> {
        let Some(Drive { rig, estimator, checks }) = &mut self.drive else {
            let mut status = Status::ok("estimate", "");
            status.worsen(Level::Warning, "waiting for the mountings");
            return vec![status];
        };
        if let Some(newest) = self.loops.now {
            estimator.advance_clock(newest.plus_seconds(now.seconds_since(self.imu_arrival)));
            checks.poll(newest);
        }
        Status::all(estimator, rig)
    }
}

fn status_of<'a>(statuses: &'a mut Vec<Status>, part: &str) -> &'a mut Status {
    let index = statuses.iter().position(|status| status.part == part).unwrap_or_else(|| {
        statuses.push(Status::ok(part, "not used"));
        statuses.len() - 1
    });
    &mut statuses[index]
}
