//! Writing a recording folder.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;

use radodo_geometry::StampedPose;
use radodo_sensors::{Rig, Sample, Scan};

use super::GROUND_TRUTH_FILE;
use crate::rig::{RIG_FILE, RigFile};
use crate::sensor::Sensor;
use crate::{AtomicFile, Error, write_tum_pose};

/// Writes a recording folder from which the same rig, samples and poses are read back, to the last bit.
///
/// The folder is created if need be, and files of the same names in it are replaced. After an error from `samples`,
/// it is as it was. Scans of one radar that follow each other under one stamp are read back as one scan.
pub fn write_folder(
    folder: impl AsRef<Path>,
    rig: &Rig,
    samples: impl IntoIterator<Item = Result<Sample, Error>>,
    ground_truth: Option<&[StampedPose]>,
) -> Result<(), Error> {
    let folder = folder.as_ref();
    rig.validate().map_err(|cause| Error::invalid(folder, cause))?;
    let stale = folder.join(GROUND_TRUTH_FILE);
    if ground_truth.is_none() && stale.exists() {
        return Err(Error::invalid(
            &stale,
            "this would pass for the new recording's; remove it, or write elsewhere",
        ));
    }
    let is_new = !folder.exists();
    fs::create_dir_all(folder).map_err(|cause| Error::io(folder, cause))?;
    let written = write_files(folder, &with_file_names(rig), samples, ground_truth);
    if written.is_err() && is_new {
        let _ = fs::remove_dir(folder);
    }
    written
}

/// The rig with a file for each sensor, whose name is safe and distinct on any file system.
pub(crate) fn with_file_names(rig: &Rig) -> RigFile {
    let mut file = RigFile::new(rig.clone());
    file.source_mut(Sensor::Imu).file = Some("imu.csv".to_owned());
    if rig.wheel.is_some() {
        file.source_mut(Sensor::Wheel).file = Some("wheel.csv".to_owned());
    }
    let mut taken = BTreeSet::new();
    for (index, radar) in rig.radars.iter().enumerate() {
        let safe = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
        let mut stem: String = radar.name.chars().take(64).map(safe).collect();
        while !taken.insert(stem.to_lowercase()) {
            stem += &format!("_{index}");
        }
        file.source_mut(Sensor::Radar(index)).file = Some(format!("radar_{stem}.csv"));
    }
    file
}

fn write_files(
    folder: &Path,
    rig: &RigFile,
    samples: impl IntoIterator<Item = Result<Sample, Error>>,
    ground_truth: Option<&[StampedPose]>,
) -> Result<(), Error> {
    let mut tables = BTreeMap::new();
    for (sensor, _) in rig.sensors() {
        tables.insert(sensor, TableWriter::create(&folder.join(rig.file(sensor)?), sensor)?);
    }
    for sample in samples {
        let sample = sample?;
        let table = Sensor::of(&sample).and_then(|sensor| tables.get_mut(&sensor));
        table
            .ok_or_else(|| Error::invalid(folder, "a sample is of a sensor that the rig lacks"))?
            .write(&sample)?;
    }
    let mut files = tables.into_values().map(TableWriter::finish).collect::<Result<Vec<_>, _>>()?;
    if let Some(poses) = ground_truth {
        let mut file = AtomicFile::create(folder.join(GROUND_TRUTH_FILE))?;
        file.put(|out| poses.iter().try_for_each(|pose| write_tum_pose(out, pose)))?;
        files.push(file);
    }
    // The rig comes last, since it is what makes a folder a recording.
    let mut file = AtomicFile::create(folder.join(RIG_FILE))?;
    file.put(|out| out.write_all(rig.to_exact_toml().as_bytes()))?;
    files.push(file);
    files.iter_mut().try_for_each(|file| file.put(Write::flush))?;
    files.into_iter().try_for_each(AtomicFile::commit)
}

struct TableWriter {
    file: AtomicFile,
    /// The columns that no row has filled yet.
    unused: Vec<usize>,
}

const ELEVATION_COLUMN: usize = 3;
const RCS_COLUMN: usize = 5;

impl TableWriter {
    fn create(path: &Path, sensor: Sensor) -> Result<Self, Error> {
        let (headings, unused) = match sensor {
            Sensor::Imu => ("t,ax,ay,az,gx,gy,gz", vec![]),
            Sensor::Wheel => ("t,speed", vec![]),
            Sensor::Radar(_) => ("t,range,azimuth,elevation,doppler,rcs", vec![ELEVATION_COLUMN, RCS_COLUMN]),
        };
        let mut file = AtomicFile::create(path)?;
        file.put(|out| writeln!(out, "{headings}"))?;
        Ok(Self { file, unused })
    }

    fn write(&mut self, sample: &Sample) -> Result<(), Error> {
        let unused = &mut self.unused;
        self.file.put(|out| match sample {
            Sample::Imu(imu) => {
                let values = imu.specific_force.iter().chain(&imu.angular_rate);
                write_row(out, &imu.stamp.to_string(), values.copied().map(Some))
            }
            Sample::Wheel(wheel) => write_row(out, &wheel.stamp.to_string(), [Some(wheel.speed)]),
            Sample::Scan(scan) => write_scan(out, scan, unused),
            _ => Ok(()),
        })
    }

    /// Drops the columns that stayed empty, which is known only now.
    fn finish(mut self) -> Result<AtomicFile, Error> {
        if self.unused.is_empty() {
            return Ok(self.file);
        }
        let wide = BufReader::new(self.file.put(AtomicFile::reread)?);
        let mut narrow = AtomicFile::create(self.file.destination())?;
        narrow.put(|out| {
            wide.lines().try_for_each(|line| {
                let line = line?;
                let kept = line.split(',').enumerate().filter(|(index, _)| !self.unused.contains(index));
                writeln!(out, "{}", kept.map(|(_, cell)| cell).collect::<Vec<_>>().join(","))
            })
        })?;
        Ok(narrow)
    }
}

fn write_scan(out: &mut impl Write, scan: &Scan, unused: &mut Vec<usize>) -> io::Result<()> {
    let stamp = scan.stamp.to_string();
    if scan.detections.is_empty() {
        return write_row(out, &stamp, [None; 5]);
    }
    scan.detections.iter().try_for_each(|point| {
        let values =
            [Some(point.range), Some(point.azimuth), point.elevation, Some(point.doppler), point.rcs];
        unused.retain(|column| values[column - 1].is_none());
        write_row(out, &stamp, values)
    })
}

fn write_row(
    out: &mut impl Write,
    stamp: &str,
    values: impl IntoIterator<Item = Option<f64>>,
) -> io::Result<()> {
    out.write_all(stamp.as_bytes())?;
    for value in values {
        match value {
            Some(value) => write!(out, ",{value:?}")?,
            None => out.write_all(b",")?,
        }
    }
    out.write_all(b"\n")
}
