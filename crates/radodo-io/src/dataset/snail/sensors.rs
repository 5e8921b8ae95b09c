//! SNAIL's sensors and their calibration, as its authors publish them. Their body frame is called `base` here.

use std::path::Path;

use nalgebra::{Quaternion, UnitQuaternion};
use radodo_geometry::{Pose, Stamp};
use radodo_sensors::Radar;

use crate::dataset::MAX_CALIBRATION_BYTES;
use crate::trajectory::unit_quaternion;
use crate::{Error, Warning, text};

/// One stream of a sequence.
#[derive(Debug, PartialEq)]
pub(super) struct Device {
    pub file: &'static str,
    pub topic: &'static str,
    pub frame: &'static str,
}

/// Best first: the X36D is in every sequence, and the radars' rotations were fitted against it.
pub(super) const IMUS: [Device; 3] = [
    Device { file: "x36d/imu.txt", topic: "/x36d/imu_raw", frame: "x36d" },
    Device { file: "mti3dk/imu.txt", topic: "/mti3dk/imu", frame: "mti3dk" },
    Device { file: "zed2i/imu.txt", topic: "/zed2i/zed_node/imu/data", frame: "zed2i_imu_link" },
];
/// Best first. The Eagle's enhanced cloud piles up frames, so its points do not belong to its stamp.
pub(super) const RADARS: [Device; 3] = [
    Device { file: "ars548/points", topic: "/ars548", frame: "ars548" },
    Device { file: "eagleg7/pcl", topic: "/radar_pcl2", frame: "oculii" },
    Device { file: "eagleg7/enhanced", topic: "/radar_enhanced_pcl2", frame: "oculii" },
];
pub(super) const LIDAR_FRAME: &str = "PandarXT-32";

/// From which date folder on each rotation of the ARS548 holds, with that day's first second in China.
/// On the first morning its glue had come loose, and it did point 14° upward.
const ARS548_ROTATIONS: [(&str, i64, [f64; 4]); 7] = [
    ("20231105", 1_699_113_600, [0.0041121, -0.1273657, -0.0069454, 0.9918230]),
    ("20231105_aft", 1_699_156_800, [-0.0012446, 0.0010105, -0.0182451, 0.9998323]),
    ("20231109", 1_699_459_200, [-0.0081268, 0.0012244, -0.0249238, 0.9996556]),
    ("20231201", 1_701_360_000, [-0.0022386, -0.0133227, -0.0223260, 0.9996595]),
    ("20231208", 1_701_964_800, [-0.0021731, -0.0124934, -0.0229811, 0.9996555]),
    ("20231213", 1_702_396_800, [-0.0039732, -0.0113778, -0.0202499, 0.9997223]),
    ("20240113", 1_705_075_200, [-0.0018352, -0.0149382, -0.0254225, 0.9995635]),
];
/// The first of those rows that belongs to the SUV.
const FIRST_SUV_ROW: usize = 3;

/// Where the sensors sat in one sequence.
#[derive(Debug)]
pub(super) struct Calibration {
    row: usize,
    /// From the sequence's `tf_static.launch`, which goes before the table.
    own: Vec<(String, Pose)>,
    pub warning: Option<Warning>,
}

impl Calibration {
    /// The date comes from the name of the date folder, or else from the first stamp.
    pub(super) fn new(date: Option<&str>, start: Stamp, launch_file: &Path) -> Result<Self, Error> {
        let has_begun = |&(name, seconds, _): &(&str, i64, _)| match date {
            Some(date) => date >= name,
            None => start.nanos() / 1_000_000_000 >= seconds,
        };
        let mut own = Vec::new();
        if launch_file.exists() {
            let (text, _) = text::read_whole(launch_file, MAX_CALIBRATION_BYTES)?;
            let comments_ended = text.split("-->").filter_map(|part| part.split("<!--").next());
            own.extend(
                comments_ended.flat_map(|part| part.split("args=").skip(1)).filter_map(launch_transform),
            );
        }
        let flaw =
            "has no `x y z qx qy qz qw base_link CHILD`, so the published calibration for the date is used";
        let warning = (launch_file.exists() && own.is_empty()).then(|| Warning::new(launch_file, flaw));
        Ok(Self { row: ARS548_ROTATIONS.iter().rposition(has_begun).unwrap_or(0), own, warning })
    }

    /// `a_from_b`, by the names of the frames.
    pub(super) fn between(&self, a: &str, b: &str) -> Pose {
        self.base_from(a).inv_mul(&self.base_from(b))
    }

    fn base_from(&self, frame: &str) -> Pose {
        if let Some((_, pose)) = self.own.iter().find(|(child, _)| child == frame) {
            return *pose;
        }
        let (position, xyzw) = match frame {
            "ars548" => ([0.0, 0.0, 0.07], ARS548_ROTATIONS[self.row].2),
            "oculii" => ([0.07, 0.0, -0.115], [-0.0136475, -0.0047694, -0.0099417, 0.9998461]),
            "x36d" => ([-0.06, 0.0, -0.16], [-0.0007905, -0.0039503, -0.0007042, 0.9999916]),
            "mti3dk" => ([0.0017, 0.0080, -0.1848], [0.0200715, 0.0309545, -0.0504388, 0.9980455]),
            // The lidar's x axis points left.
            LIDAR_FRAME => ([0.0; 3], [0.0, 0.0, 1.0, 1.0]),
            _ if self.row >= FIRST_SUV_ROW => {
                ([0.1218, 0.0471, -0.1948], [0.0003852, 0.0027022, -0.0275398, 0.9996170])
            }
            _ => ([0.1227, 0.0470, -0.1950], [0.0038208, -0.0133119, -0.0073063, 0.9998774]),
        };
        Pose::from_parts(position.into(), UnitQuaternion::new_normalize(Quaternion::from(xyzw)))
    }

    /// A radar's preset, mounted against `imu`.
    pub(super) fn radar(&self, imu: &Device, device: &Device) -> Radar {
        let mut radar = crate::dataset::ars548(device.frame, self.between(imu.frame, device.frame));
        if device.frame == "oculii" {
            radar.fov_azimuth = 113_f64.to_radians();
            radar.fov_elevation = 45_f64.to_radians();
            radar.max_range = 400.0;
            radar.range_sigma = 0.4;
            radar.doppler_sigma = 0.1;
        }
        radar
    }
}

/// Reads `"x y z qx qy qz qw base_link child …"`.
fn launch_transform(attribute: &str) -> Option<(String, Pose)> {
    let mut words = attribute.split(['"', '\'']).nth(1)?.split_whitespace();
    let numbers: Vec<f64> = words.by_ref().take(7).map_while(|word| word.parse().ok()).collect();
    let [x, y, z, qx, qy, qz, qw] = numbers[..] else { return None };
    let (parent, child) = (words.next()?.trim_start_matches('/'), words.next()?.trim_start_matches('/'));
    let pose = Pose::from_parts([x, y, z].into(), unit_quaternion([qx, qy, qz, qw])?);
    (parent == "base_link" && (x + y + z).is_finite()).then(|| (child.to_owned(), pose))
}
