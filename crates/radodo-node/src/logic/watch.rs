//! How one topic is doing.

use std::time::Instant;

use radodo_topics::{Level, Status};

/// The seconds that discovery may take before a topic is missed.
const GRACE: f64 = 3.0;
/// The seconds for which a loss stays in the diagnostics.
const MEMORY: f64 = 5.0;

pub(super) struct Watch {
    /// After remapping.
    pub topic: String,
    since: Instant,
    pub heard: Option<Instant>,
    pub has_publisher: bool,
    /// Why its type cannot be read.
    pub refusal: Option<String>,
    pub received: u64,
    /// Those that never arrived, by the gaps in their numbers.
    pub missed: u64,
    pub malformed: Losses,
    pub dropped: Losses,
    pub refused: Losses,
    /// The kinds of trouble that the log has been told of, and which still last.
    logged: Vec<&'static str>,
    pub logged_remarks: usize,
}

#[derive(Default)]
pub(super) struct Losses {
    count: u64,
    last: Option<(Instant, String)>,
}

impl Losses {
    pub(super) fn add(&mut self, cause: impl ToString) {
        self.count += 1;
        self.last = Some((Instant::now(), cause.to_string()));
    }
}

impl Watch {
    pub(super) fn new(topic: String) -> Self {
        Self {
            topic,
            since: Instant::now(),
            heard: None,
            has_publisher: false,
            refusal: None,
            received: 0,
            missed: 0,
            malformed: Losses::default(),
            dropped: Losses::default(),
            refused: Losses::default(),
            logged: Vec::new(),
            logged_remarks: 0,
        }
    }

    pub(super) fn is_silent(&self, timeout: f64) -> bool {
        match self.heard {
            Some(heard) => heard.elapsed().as_secs_f64() > timeout,
            None => self.since.elapsed().as_secs_f64() > timeout.max(GRACE),
        }
    }

    /// Adds its troubles and counts to its sensor's status, and logs each trouble as it begins.
    pub(super) fn report(&mut self, status: &mut Status, timeout: f64, awaits_mounting: bool) {
        let (topic, mut troubles) = (&self.topic, Vec::new());
        let without_it = if status.part == "imu" { Level::Error } else { Level::Warning };
        if let Some(refusal) = &self.refusal {
            troubles.push(("type", Level::Error, refusal.clone()));
        } else if self.is_silent(timeout) {
            let how = match (self.heard, self.has_publisher) {
                (Some(heard), _) => format!("has been silent for {:.0} s", heard.elapsed().as_secs_f64()),
                (None, true) => "has a publisher, but is silent".to_owned(),
                (None, false) => "has no publisher; check its name and ROS_DOMAIN_ID".to_owned(),
            };
            troubles.push(("silence", without_it, format!("{topic} {how}")));
        }
        if awaits_mounting && self.since.elapsed().as_secs_f64() > GRACE {
            let text = format!(
                "the rig gives no mounting, and /tf_static does not link the frame of {topic} to the IMU's"
            );
            troubles.push(("mounting", Level::Error, text));
        }
        status.note(&format!("{topic} received"), self.received);
        status.note(&format!("{topic} missed"), self.missed);
        for (kind, losses) in
            [("malformed", &self.malformed), ("dropped", &self.dropped), ("refused", &self.refused)]
        {
            status.note(&format!("{topic} {kind}"), losses.count);
            if let Some((_, cause)) =
                losses.last.as_ref().filter(|(at, _)| at.elapsed().as_secs_f64() < MEMORY)
            {
                troubles.push((kind, Level::Warning, format!("{} {kind}: {cause}", losses.count)));
            }
        }
        for (kind, level, text) in &troubles {
            status.worsen(*level, text);
            if !self.logged.contains(kind) {
                let level = if *level == Level::Error { "error" } else { "warning" };
                crate::log(level, format_args!("{}: {text}", status.part));
            }
        }
        self.logged = troubles.into_iter().map(|(kind, ..)| kind).collect();
    }
}
