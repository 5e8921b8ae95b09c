//! Finds the detections in a driver's packed points, one of whose fields has a name of its own.

use radodo_ros::{Cloud, Error, Layout, Scalar};

fn main() -> Result<(), Error> {
    let points = [[12.0_f32, 30.0, -1.5], [7.5, -10.0, -1.7]];
    let bytes: Vec<u8> = points.as_flattened().iter().flat_map(|value| value.to_le_bytes()).collect();
    let cloud = Cloud::packed(&bytes, ["range", "azimuth", "dop"].map(|name| (name, Scalar::F32)))?;

    let mut layout = Layout::default();
    layout.fields.insert("doppler".into(), "dop".into());
    layout.angle_scale = Some(1_f64.to_radians());
    for detection in layout.detections(&cloud)? {
        println!("{:.1} m at {:.3} rad, {:.1} m/s", detection.range, detection.azimuth, detection.doppler);
    }
    Ok(())
}
