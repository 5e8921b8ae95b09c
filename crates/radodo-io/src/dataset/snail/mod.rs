//! SNAIL (Wuhan University): two radars and three IMUs, as a folder or as a ROS 1 bag, with ground truth apart.

mod pcd;
mod sensors;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use radodo_geometry::Stamp;
use sensors::{Calibration, Device, IMUS, LIDAR_FRAME, RADARS};

use super::imu::{Columns, ImuTable};
use super::scans::{Format, ScanFiles};
use crate::bag::{self, Bag};
use crate::container::{Container, Opened, Stream};
use crate::folder::GROUND_TRUTH_FILE;
use crate::rig::RigFile;
use crate::sensor::Sensor;
use crate::trajectory::read_poses;
use crate::{Error, Trajectory};

const IMU_COLUMNS: Columns = Columns { accel: 1, gyro: 4, form: "t ax ay az gx gy gz" };
const SCANS: Format = Format { extension: "pcd", stamp: |name| name.parse().ok(), decode: pcd::decode };

/// The ground-truth files, best first, and whose poses each holds. The map-based ones cover only start and end.
const TRUTHS: [(&str, &str); 4] = [
    ("utm50r_T_xt32.txt", LIDAR_FRAME),
    ("ref_tls_T_xt32.csv", LIDAR_FRAME),
    ("tls_T_xt32.txt", LIDAR_FRAME),
    ("utm50r_T_x36dimu.txt", IMUS[0].frame),
];
const TRUTH_FOLDERS: [&str; 3] = ["full_trajs", "ref_trajs/fwd_bwd_loc", "ref_trajs"];

#[derive(Debug)]
enum Data {
    Folder { imu: PathBuf, radars: Vec<Arc<ScanFiles>> },
    Bag(bag::Reader),
}

#[derive(Debug)]
struct Sequence {
    data: Data,
    place: Place,
    calibration: Calibration,
    imu: &'static Device,
}

/// Where a sequence lies in the download: `<date>/data<N>`.
#[derive(Debug)]
struct Place {
    /// For a bag, the folder that its other form would have.
    folder: PathBuf,
    date: Option<String>,
}

impl Place {
    fn of(path: &Path) -> Self {
        // Not canonical: the names that count are the ones that the user sees.
        let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        let folder = if path.is_dir() { path } else { path.with_extension("") };
        let is_date = |name: &&str| {
            let day = name.split('_').next().unwrap_or_default();
            day.len() == 8 && day.starts_with("202") && day.bytes().all(|byte| byte.is_ascii_digit())
        };
        let date = folder.ancestors().take(3).filter_map(|folder| folder.file_name()?.to_str()).find(is_date);
        Self { date: date.map(str::to_owned), folder }
    }

    fn calibration(&self, start: Stamp) -> Result<Calibration, Error> {
        Calibration::new(self.date.as_deref(), start, &self.folder.join("tf_static.launch"))
    }

    /// `file` in or beside the sequence, or in the ground truth's download unpacked in a folder above it.
    fn find(&self, file: &str) -> Option<PathBuf> {
        let mut folders = vec![self.folder.clone()];
        if let Some((date, run)) = self.date.as_ref().zip(self.folder.file_name()) {
            let downloads =
                self.folder.ancestors().take(5).flat_map(|root| TRUTH_FOLDERS.map(|name| root.join(name)));
            folders.extend(downloads.map(|download| download.join(date).join(run)));
        }
        folders.extend(self.folder.parent().filter(|_| !self.folder.is_dir()).map(Path::to_owned));
        folders.into_iter().map(|folder| folder.join(file)).find(|path| path.is_file())
    }
}

pub(crate) fn open(path: &Path, rig_override: Option<&Path>) -> Result<Option<Opened>, Error> {
    if path.is_file() && path.extension().is_some_and(|extension| extension == "zip") {
        return Err(Error::invalid(
            path,
            "this is a zip archive; unpack it, and name the folder or the bag in it",
        ));
    }
    // Unzipping into a folder of the archive's name doubles that name.
    let folders = [path.to_owned(), path.join(path.file_name().unwrap_or_default())];
    let has_radar = |folder: &&PathBuf| RADARS.iter().any(|radar| folder.join(radar.file).is_dir());
    let Some(folder) = folders.iter().find(has_radar) else { return Ok(None) };
    let has = |device: &Device| {
        folder.join(device.file).metadata().is_ok_and(|file| file.is_dir() || file.len() > 0)
    };

    let rig = RigFile::find(rig_override, path)?;
    let (imu, radars) = devices(path, rig.as_ref(), has)?;
    let scans = radars.iter().map(|radar| ScanFiles::open(&folder.join(radar.file), &SCANS));
    let scans = scans.collect::<Result<Vec<_>, _>>()?;
    let place = Place::of(folder);
    let calibration = place.calibration(scans[0].first_stamp())?;
    let rig = rig.map_or_else(|| own_rig(path, &calibration, imu, radars[0]), Ok)?;
    let data = Data::Folder { imu: folder.join(imu.file), radars: scans };
    Ok(Some(Opened {
        kind: "SNAIL sequence",
        container: Box::new(Sequence { data, place, calibration, imu }),
        rig,
    }))
}

/// Whether the bag has SNAIL's topics, and `rig`, if there is one, asks for no others.
pub(crate) fn is_its_bag(bag: &Bag, rig: Option<&RigFile>) -> bool {
    devices(&bag.path, rig, |device| bag.topic(device.topic).is_some()).is_ok()
}

pub(crate) fn open_bag(bag: &Arc<Bag>, rig: Option<RigFile>) -> Result<Opened, Error> {
    let (imu, radars) = devices(&bag.path, rig.as_ref(), |device| bag.topic(device.topic).is_some())?;
    let place = Place::of(bag.first_file());
    let calibration = place.calibration(bag.first_record_time(imu.topic)?)?;
    let mut rig = rig.map_or_else(|| own_rig(&bag.path, &calibration, imu, radars[0]), Ok)?;
    rig.source_mut(Sensor::Imu).topic = Some(imu.topic.to_owned());
    for (index, radar) in radars.iter().enumerate() {
        rig.source_mut(Sensor::Radar(index)).topic = Some(radar.topic.to_owned());
    }
    let data = Data::Bag(bag::Reader::new(bag, &mut rig)?);
    Ok(Opened { kind: "SNAIL bag", container: Box::new(Sequence { data, place, calibration, imu }), rig })
}

/// The IMU and the radars that `rig` names, by file or by topic; without a rig, the best that the sequence `has`.
fn devices(
    path: &Path,
    rig: Option<&RigFile>,
    has: impl Fn(&Device) -> bool,
) -> Result<(&'static Device, Vec<&'static Device>), Error> {
    let choose = |sensor, known: &'static [Device]| {
        let files = |devices: &mut dyn Iterator<Item = &Device>| {
            devices.map(|d| d.file).collect::<Vec<_>>().join(", ")
        };
        let mut present = known.iter().filter(|device| has(device));
        let Some(rig) = rig else {
            let missing = || {
                format!("looks like a SNAIL sequence, but has no data in any of {}", files(&mut known.iter()))
            };
            return present.next().ok_or_else(|| Error::invalid(path, missing()));
        };
        let source = rig.source(sensor);
        let is = |name: &Option<String>, own: &str| {
            name.as_ref().is_some_and(|name| name.trim_matches('/') == own)
        };
        let named = present
            .clone()
            .find(|device| is(&source.file, device.file) || is(&source.topic, &device.topic[1..]));
        named.ok_or_else(|| {
            rig.error(sensor, format!("must name a `file` of this SNAIL sequence: {}", files(&mut present)))
        })
    };
    if let Some(rig) = rig.filter(|rig| rig.rig.wheel.is_some()) {
        return Err(rig.error(Sensor::Wheel, "is not in SNAIL"));
    }
    let radars =
        (0..rig.map_or(1, |rig| rig.rig.radars.len())).map(|index| choose(Sensor::Radar(index), &RADARS));
    Ok((choose(Sensor::Imu, &IMUS)?, radars.collect::<Result<_, _>>()?))
}

fn own_rig(path: &Path, calibration: &Calibration, imu: &Device, radar: &Device) -> Result<RigFile, Error> {
    // The makers' figures, with a margin for a moving vehicle.
    let (gyro_noise_density, gyro_bias_sigma) = if *imu == IMUS[0] { (1e-4, 1e-3) } else { (3e-4, 5e-3) };
    let mut rig = super::preset(path, calibration.radar(imu, radar), gyro_noise_density, gyro_bias_sigma)?;
    rig.warnings.extend(calibration.warning.clone());
    rig.source_mut(Sensor::Imu).file = Some(imu.file.to_owned());
    rig.source_mut(Sensor::Radar(0)).file = Some(radar.file.to_owned());
    Ok(rig)
}

impl Container for Sequence {
    fn streams(&self, rig: &RigFile) -> Result<Vec<(Sensor, Box<dyn Stream>)>, Error> {
        let (imu, radars) = match &self.data {
            Data::Folder { imu, radars } => (imu, radars),
            Data::Bag(reader) => return reader.streams(rig),
        };
        let mut streams =
            vec![(Sensor::Imu, Box::new(ImuTable::open(imu, &IMU_COLUMNS)?) as Box<dyn Stream>)];
        for (index, scans) in radars.iter().enumerate() {
            let radar = Sensor::Radar(index);
            streams.push((radar, scans.stream(index, rig.source(radar).layout())));
        }
        Ok(streams)
    }

    fn ground_truth(&self) -> Result<Option<Trajectory>, Error> {
        let mut files = TRUTHS.into_iter().chain([(GROUND_TRUTH_FILE, self.imu.frame)]);
        let Some((path, frame)) = files.find_map(|(file, frame)| Some((self.place.find(file)?, frame)))
        else {
            return Ok(None);
        };
        let mut truth = read_poses(&path)?;
        super::move_to_body(&mut truth, &self.calibration.between(self.imu.frame, frame));
        Ok(Some(truth))
    }
}
