//! What the tracker does.

/// How a [`Tracker`](crate::Tracker) works. The default has everything switched on.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrackerSettings {
    /// The budget of features.
    pub max_features: usize,
    /// The most matches that one scan brings to the filter; the most informative are taken.
    pub max_matches: usize,
    /// Whether a match's Doppler is used, along the feature's estimated bearing.
    pub doppler: bool,
    /// Whether a feature may be matched by other radars than the one that first saw it.
    pub cross_matching: bool,
    /// Whether a detection must have stood alone in one place for some scans before it becomes a feature.
    pub confirmation: bool,
    /// Whether a feature has an extent, and may wander as its aspect and its place in the view change.
    pub wander: bool,
    /// Whether features that leave the filter are kept as landmarks, and used when they come back into view.
    pub memory: bool,
    /// How features are chosen and pruned.
    pub selection: Selection,
    /// Whether only a scan's strongest detections are candidates. Without it, selection by information follows the
    /// paper: all are, scores come from the filter's covariance, and pruning is at a regular interval.
    pub shortlist: bool,
}

impl Default for TrackerSettings {
    fn default() -> Self {
        Self {
            max_features: 50,
            max_matches: 50,
            doppler: true,
            cross_matching: true,
            confirmation: true,
            wander: true,
            memory: true,
            selection: Selection::Information,
            shortlist: true,
        }
    }
}

/// What makes a feature worth its slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Selection {
    /// The information that it brings about the vehicle's motion.
    Information,
    /// The strength of its echo.
    Strength,
    /// Nothing: new features are drawn at random.
    Random,
}
