//! Naming a sensor within its rig.

use radodo_sensors::Sample;

/// One sensor of a rig.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Sensor {
    Imu,
    Wheel,
    /// By its index in the rig.
    Radar(usize),
}

impl Sensor {
    /// `None` for a kind of sample that this crate does not know.
    pub(crate) fn of(sample: &Sample) -> Option<Self> {
        match sample {
            Sample::Imu(_) => Some(Self::Imu),
            Sample::Wheel(_) => Some(Self::Wheel),
            Sample::Scan(scan) => Some(Self::Radar(scan.radar)),
            _ => None,
        }
    }
}
