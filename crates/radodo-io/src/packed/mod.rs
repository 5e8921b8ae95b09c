//! The packed recording, `.rdo`: a magic number, a format version, and checksummed blocks.
//!
//! The first block is the rig as TOML, so that it can gain keys without a new version. Each later one holds records
//! of one channel, which lets a sensor's stream step over the others unread. An empty block marks the end.

mod block;
mod records;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use radodo_geometry::StampedPose;
use radodo_sensors::{Rig, Sample};

use self::block::{Channel, ChannelReader, MAGIC};
use crate::container::{Container, Opened, Stream};
use crate::folder::with_file_names;
use crate::limits::{MAX_DETECTIONS, MAX_POSES, MAX_RIG_BYTES};
use crate::rig::{RigFile, Source};
use crate::sensor::Sensor;
use crate::{AtomicFile, Error, Trajectory, Warning};

/// All channels are written out once they hold this many bytes together, so a cut-off file loses little.
const BATCH_BYTES: usize = 32 << 10;

/// Writes a packed `.rdo` from which the same rig, samples and poses are read back, to the last bit.
///
/// After an error, `path` is as it was.
pub fn write_packed(
    path: impl AsRef<Path>,
    rig: &Rig,
    samples: impl IntoIterator<Item = Result<Sample, Error>>,
    ground_truth: Option<&[StampedPose]>,
) -> Result<(), Error> {
    let path = path.as_ref();
    rig.validate().map_err(|cause| Error::invalid(path, cause))?;
    let rig = with_file_names(rig);
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder).map_err(|cause| Error::io(folder, cause))?;
    }
    let mut file = AtomicFile::create(path)?;
    file.put(|out| {
        block::write_preamble(out)?;
        block::write(out, Channel::RIG, rig.to_exact_toml().as_bytes())?;
        for poses in ground_truth.unwrap_or_default().chunks(512) {
            let mut bytes = Vec::new();
            poses.iter().try_for_each(|pose| records::encode_pose(pose, &mut bytes))?;
            block::write(out, Channel::GROUND_TRUTH, &bytes)?;
        }
        Ok(())
    })?;
    let mut batch: BTreeMap<_, _> = rig.sensors().map(|(sensor, _)| (sensor, Vec::new())).collect();
    for sample in samples {
        let sample = sample?;
        if matches!(&sample, Sample::Scan(scan) if scan.detections.len() > MAX_DETECTIONS) {
            return Err(Error::limit(
                path,
                format!("a scan exceeds the limit of {MAX_DETECTIONS} detections"),
            ));
        }
        let bytes = Sensor::of(&sample).and_then(|sensor| batch.get_mut(&sensor));
        let bytes =
            bytes.ok_or_else(|| Error::invalid(path, "a sample is of a sensor that the rig lacks"))?;
        records::encode_sample(&sample, bytes).map_err(|cause| Error::io(path, cause))?;
        if batch.values().map(Vec::len).sum::<usize>() >= BATCH_BYTES {
            file.put(|out| write_batch(out, &mut batch))?;
        }
    }
    file.put(|out| write_batch(out, &mut batch).and_then(|()| block::write(out, Channel::END, &[])))?;
    file.commit()
}

fn write_batch(out: &mut impl Write, batch: &mut BTreeMap<Sensor, Vec<u8>>) -> std::io::Result<()> {
    for (sensor, bytes) in batch.iter_mut().filter(|(_, bytes)| !bytes.is_empty()) {
        block::write(out, Channel::of(*sensor), bytes)?;
        bytes.clear();
    }
    Ok(())
}

pub(crate) fn open(path: &Path, rig_override: Option<&Path>) -> Result<Option<Opened>, Error> {
    let mut magic = [0; MAGIC.len()];
    let mut has_magic =
        || File::open(path).and_then(|mut file| file.read_exact(&mut magic)).is_ok() && magic == MAGIC;
    let has_name = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("rdo"));
    if !(path.is_file() && (has_name || has_magic())) {
        return Ok(None);
    }
    let text = ChannelReader::open(path, Channel::RIG)?.next_record(|bytes| {
        let text = str::from_utf8(bytes).ok().filter(|text| text.len() <= MAX_RIG_BYTES)?;
        Some((text.to_owned(), bytes.len()))
    })?;
    let own_rig = RigFile::parse(
        path,
        &text.ok_or_else(|| Error::invalid(path, "it is cut off before its rig ends"))?,
    )?;
    let rig = rig_override.map_or_else(|| Ok(own_rig.clone()), RigFile::read)?;
    Ok(Some(Opened {
        kind: "packed recording",
        container: Box::new(Packed { path: path.to_owned(), own_rig }),
        rig,
    }))
}

#[derive(Debug)]
struct Packed {
    path: PathBuf,
    own_rig: RigFile,
}

impl Container for Packed {
    fn streams(&self, rig: &RigFile) -> Result<Vec<(Sensor, Box<dyn Stream>)>, Error> {
        let stream = |(sensor, source): (Sensor, &Source)| {
            let stored = match sensor {
                Sensor::Radar(index) => {
                    self.own_rig.radar_named(&rig.rig.radars[index].name).ok_or_else(|| {
                        let names: Vec<_> =
                            self.own_rig.rig.radars.iter().map(|radar| radar.name.as_str()).collect();
                        rig.error(
                            sensor,
                            format!(
                                "is not in {}, whose radars are `{}`",
                                self.path.display(),
                                names.join("`, `")
                            ),
                        )
                    })?
                }
                sensor => sensor,
            };
            let reader = ChannelReader::open(&self.path, Channel::of(stored))?;
            Ok((
                sensor,
                Box::new(PackedStream { sensor, reader, angle_scale: source.angle_scale() })
                    as Box<dyn Stream>,
            ))
        };
        rig.sensors().map(stream).collect()
    }

    fn ground_truth(&self) -> Result<Option<Trajectory>, Error> {
        let mut reader = ChannelReader::open(&self.path, Channel::GROUND_TRUTH)?;
        let mut poses = Vec::<StampedPose>::new();
        while let Some(pose) = reader.next_record(records::decode_pose)? {
            if poses.len() == MAX_POSES {
                return Err(Error::limit(&self.path, format!("more than the limit of {MAX_POSES} poses")));
            }
            if poses.last().is_some_and(|last| pose.stamp <= last.stamp) {
                return Err(Error::invalid(
                    &self.path,
                    format!("the ground truth is out of order at {}", pose.stamp),
                ));
            }
            poses.push(pose);
        }
        Ok((!poses.is_empty()).then_some(Trajectory { poses, ..Trajectory::default() }))
    }
}

struct PackedStream {
    sensor: Sensor,
    reader: ChannelReader,
    angle_scale: f64,
}

impl Stream for PackedStream {
    fn next_sample(&mut self) -> Result<Option<Sample>, Error> {
        let mut sample = self.reader.next_record(|bytes| records::decode_sample(self.sensor, bytes))?;
        if let Some(Sample::Scan(scan)) = &mut sample {
            for detection in &mut scan.detections {
                detection.azimuth *= self.angle_scale;
                detection.elevation = detection.elevation.map(|elevation| elevation * self.angle_scale);
            }
        }
        Ok(sample)
    }

    fn progress(&self) -> f64 {
        self.reader.progress()
    }

    fn warnings(&self) -> Vec<Warning> {
        self.reader.warning().into_iter().collect()
    }
}
