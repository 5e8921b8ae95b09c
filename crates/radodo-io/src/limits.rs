//! Sizes that no real recording reaches. Input beyond them is refused before it can fill the memory.

/// Detections in one scan. The densest automotive radar gives about 10,000.
pub(crate) const MAX_DETECTIONS: usize = 200_000;
/// Bytes in one line of a table.
pub(crate) const MAX_LINE_BYTES: usize = 64 << 10;
/// Bytes in a rig file.
pub(crate) const MAX_RIG_BYTES: usize = 1 << 20;
/// Radars in a rig.
pub(crate) const MAX_RADARS: usize = 64;
/// Poses in a trajectory, which is held in memory: 28 hours at 100 Hz.
pub(crate) const MAX_POSES: usize = 10_000_000;
