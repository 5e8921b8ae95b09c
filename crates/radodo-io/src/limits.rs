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
/// Bytes in one message of a bag or one scan file, unpacked.
#[cfg(any(feature = "ros1", feature = "mcap", feature = "sqlite"))]
pub(crate) const MAX_MESSAGE_BYTES: u64 = 64 << 20;
/// Bytes in one chunk of a bag, unpacked. Recorders write about 1 MiB.
#[cfg(any(feature = "ros1", feature = "mcap"))]
pub(crate) const MAX_CHUNK_BYTES: u64 = 256 << 20;
/// Chunks of an MCAP file that are listed to see whether they are in order: a terabyte or so.
#[cfg(feature = "mcap")]
pub(crate) const MAX_SORTED_CHUNKS: usize = 1 << 20;
/// Bytes in the names and message definitions of one bag file's topics.
#[cfg(any(feature = "ros1", feature = "mcap", feature = "sqlite"))]
pub(crate) const MAX_DESCRIPTION_BYTES: u64 = 64 << 20;
/// Scan files of one radar in a data set's sequence: 14 hours at 20 Hz.
#[cfg(feature = "datasets")]
pub(crate) const MAX_SCAN_FILES: usize = 1_000_000;

/// Bytes that a compressed file may unpack to on disk. Sensor data shrinks less than tenfold.
#[cfg(any(feature = "mcap", feature = "sqlite", feature = "datasets"))]
pub(crate) fn max_unpacked_bytes(packed_bytes: u64) -> u64 {
    packed_bytes.saturating_mul(200).max(256 << 20)
}
/// Bytes in one block of a packed file, which has room for the largest scan.
pub(crate) const MAX_BLOCK_BYTES: usize = 16 << 20;
