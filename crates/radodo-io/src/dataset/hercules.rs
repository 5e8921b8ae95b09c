//! HeRCULES (Seoul National University): an ARS548 on the bumper, and an Xsens MTi-300 on the roof.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use nalgebra::{Matrix3x4, Quaternion, UnitQuaternion};
use radodo_geometry::{Pose, Stamp};
use radodo_ros::{Cloud, Layout, Scalar};

use super::imu::{Columns, ImuTable};
use super::scans::{Content, Format, ScanFiles};
use super::{MAX_CALIBRATION_BYTES, search};
use crate::container::{Container, Opened, Stream};
use crate::reference::Faults;
use crate::rig::{RIG_FILE, RigFile};
use crate::sensor::Sensor;
use crate::trajectory::{pose_from_matrix, read_poses};
use crate::{Error, Trajectory, Warning, text};

const IMU_FILE: &str = "xsens_imu.csv";
const IMU_COLUMNS: Columns =
    Columns { gyro: 8, accel: 11, form: "ns, a quaternion, three Euler angles, gx gy gz, ax ay az" };
const SCANS: Format =
    Format { extension: "bin", stamp: |name| name.parse().ok().map(Stamp::from_nanos), decode };
const RECORD_BYTES: usize = 29;
const RECORD: [(&str, Scalar); 8] = [
    ("x", Scalar::F32),
    ("y", Scalar::F32),
    ("z", Scalar::F32),
    ("v", Scalar::F32),
    ("r", Scalar::F32),
    // The data set's own toolbox reads this byte as unsigned, which turns -6 dBsm into 250.
    ("rcs", Scalar::I8),
    ("azimuth", Scalar::F32),
    ("elevation", Scalar::F32),
];

fn decode(bytes: &[u8], layout: &Layout) -> Result<Content, radodo_ros::Error> {
    let detections = layout.detections(&Cloud::packed(bytes, RECORD)?)?;
    Ok(Content { detections: Some(detections), is_cut: !bytes.len().is_multiple_of(RECORD_BYTES) })
}

#[derive(Debug)]
struct Sequence {
    imu: PathBuf,
    scans: Arc<ScanFiles>,
    ground_truth: Option<PathBuf>,
    body_from_radar: Pose,
}

pub(crate) fn open(path: &Path, rig_override: Option<&Path>) -> Result<Option<Opened>, Error> {
    // Unpacked trees differ from user to user, so each part is looked for by name.
    let imus = search(path, IMU_FILE, 2);
    let Some(imu) = imus.first().cloned() else { return Ok(None) };
    let has_rig = rig_override.is_some() || path.join(RIG_FILE).exists();
    let scans = match find_scans(path) {
        Some(scans) if imus.len() == 1 => ScanFiles::open(&scans, &SCANS)?,
        None if has_rig => return Ok(None),
        None if imus.len() == 1 => {
            let cause = "has the IMU of a HeRCULES sequence, but neither Radar/Continental nor Radar/Continental.tar.gz";
            return Err(Error::invalid(path, cause));
        }
        _ => return Err(Error::invalid(path, "holds several HeRCULES sequences; name one of them")),
    };
    let rig = RigFile::find(rig_override, path)?.map_or_else(|| own_rig(path, &imu), Ok)?;
    if let Some((extra, _)) =
        rig.sensors().find(|(sensor, _)| ![Sensor::Imu, Sensor::Radar(0)].contains(sensor))
    {
        return Err(rig.error(extra, "is not in HeRCULES, which has one IMU and one radar with Doppler"));
    }
    let ground_truth = search(path, "Continental_gt.txt", 2).into_iter().next();
    // The sequence's own calibration moves the ground truth, so that it does not change with the rig.
    let body_from_radar = calibration(path).ok().flatten().unwrap_or(rig.rig.radars[0].body_from_radar);
    let container = Box::new(Sequence { imu, scans, ground_truth, body_from_radar });
    Ok(Some(Opened { kind: "HeRCULES sequence", container, rig }))
}

/// The folder of scans, or else their archive.
fn find_scans(sequence: &Path) -> Option<PathBuf> {
    const NAME: &str = "Continental";
    // Unpacking the archive into a folder of its name puts the scans one deeper.
    let folders =
        search(sequence, NAME, 2).into_iter().map(|folder| search(&folder, NAME, 1).pop().unwrap_or(folder));
    let mut filled = folders.filter(|folder| {
        let mut files = folder.read_dir().into_iter().flatten().flatten();
        files.any(|file| file.path().extension().is_some_and(|extension| extension == SCANS.extension))
    });
    filled.next().or_else(|| search(sequence, "Continental.tar.gz", 2).pop())
}

/// `body_from_radar`, if the sequence has both its calibration files.
fn calibration(sequence: &Path) -> Result<Option<Pose>, Error> {
    let file = |name| {
        search(sequence, name, 2).pop().or_else(|| search(&sequence.join("../Calibration"), name, 0).pop())
    };
    let Some((imu, radar)) = file("IMU_LiDAR.txt").zip(file("Continental_LiDAR.txt")) else {
        return Ok(None);
    };
    Ok(Some(transform(&imu, "Tr_lidar_to_imu")? * transform(&radar, "Tr_lidar_to_radar")?.inverse()))
}

fn own_rig(sequence: &Path, imu: &Path) -> Result<RigFile, Error> {
    let rotation = UnitQuaternion::new_normalize(Quaternion::new(0.9999344, 0.0036457, 0.0066510, 0.0085811));
    let usual = Pose::from_parts([2.648919, 0.029988, -1.109916].into(), rotation);
    let own = calibration(sequence)?;
    let mut rig = super::preset(sequence, super::ars548("continental", own.unwrap_or(usual)), 3e-4, 3.5e-3)?;
    if own.is_none() {
        let flaw =
            "lacks Calibration/IMU_LiDAR.txt or Continental_LiDAR.txt, so the usual mounting is assumed";
        rig.warnings.push(Warning::new(sequence, flaw));
    }
    rig.source_mut(Sensor::Imu).file = imu.strip_prefix(sequence).ok().map(|file| file.display().to_string());
    rig.source_mut(Sensor::Radar(0)).file = Some("Radar/Continental".to_owned());
    Ok(rig)
}

/// The 3×4 matrix after `key` and a colon.
fn transform(path: &Path, key: &str) -> Result<Pose, Error> {
    let (text, _) = text::read_whole(path, MAX_CALIBRATION_BYTES)?;
    let mut lines = text.lines().zip(1..);
    let found = lines
        .find_map(|(line, number)| Some((line.trim().strip_prefix(key)?.trim().strip_prefix(':')?, number)));
    let (rest, line) = found.ok_or_else(|| Error::invalid(path, format!("no line begins with `{key}:`")))?;
    let numbers = rest.split([' ', '\t', ',', '[', ']']).filter(|word| !word.is_empty()).map(str::parse);
    let pose = match numbers.collect::<Result<Vec<f64>, _>>() {
        Ok(numbers) if numbers.len() == 12 => pose_from_matrix(&Matrix3x4::from_row_slice(&numbers)),
        _ => None,
    };
    let cause = format!(
        "`{key}:` must be followed by 12 numbers with decimal points: a rotation and a shift, row by row"
    );
    pose.ok_or_else(|| Error::invalid(path, cause).at_line(line))
}

impl Container for Sequence {
    fn streams(&self, rig: &RigFile) -> Result<Vec<(Sensor, Box<dyn Stream>)>, Error> {
        let radar = Sensor::Radar(0);
        let imu = Box::new(ImuTable::open(&self.imu, &IMU_COLUMNS)?);
        Ok(vec![(Sensor::Imu, imu), (radar, self.scans.stream(0, rig.source(radar).layout()))])
    }

    fn ground_truth(&self) -> Result<Option<Trajectory>, Error> {
        let Some(path) = &self.ground_truth else { return Ok(None) };
        let mut truth = read_poses(path)?;
        let faults = Faults::of(&truth.poses);
        truth.warnings.extend(faults.warnings(path, "It is repaired by negating qx and qy"));
        if faults.pitch.is_some() {
            for pose in &mut truth.poses {
                let q = pose.world_from_body.rotation;
                pose.world_from_body.rotation =
                    UnitQuaternion::new_unchecked(Quaternion::new(q.w, -q.i, -q.j, q.k));
            }
        }
        super::move_to_body(&mut truth, &self.body_from_radar);
        Ok(Some(truth))
    }
}
