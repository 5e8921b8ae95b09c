//! Reads the fuzzer's bytes as one file of an otherwise sound recording. `FUZZ_FILE` says which.
#![no_main]

use std::fs;
use std::io::Write;
use std::path::Path;
use std::sync::LazyLock;

use radodo_io::{Error, Recording, read_trajectory};

const RIG: &str = "[imu]\nfile = 'imu.csv'\ntopic = '/imu'\n\
    [[radar]]\nname = 'r'\nfile = 'radar.csv'\ntopic = '/radar'\nposition = [0, 0, 0]\nrpy_deg = [0, 0, 0]\n";
const LOGGER_RIG: &str = "[imu]\nfile = 'accel.csv'\ngyro_file = 'gyro.csv'\ntime_unit = 2.5e-3\n[wheel]\nfile = 'wheel.csv'\n\
    [[radar]]\nname = 'r'\nfile = '../folder/radar.csv'\nposition = [0, 0, 0]\nrpy_deg = [0, 0, 0]\n";
const XSENS: &str = "1700000000000000000,0,0,0,1,0,0,0,0,0,0,0,0,9.8,0,0,0\n";
const MATRIX: &str = "Tr_lidar_to_imu: 1 0 0 0 0 1 0 0 0 0 1 0\nTr_lidar_to_radar: 1 0 0 0 0 1 0 0 0 0 1 0\n";

/// The first folder of each path is a recording.
const FILES: [(&str, &str); 23] = [
    ("folder/rig.toml", RIG),
    ("folder/imu.csv", "t,ax,ay,az,gx,gy,gz\n1.0,0,0,9.8,0,0,0\n1.01,0,0,9.8,0,0,0\n"),
    ("folder/radar.csv", "t,range,azimuth,doppler\n1.0,5,0,0\n1.05,5,0,0\n"),
    ("folder/ground_truth.tum", "1.0 0 0 0 0 0 0 1\n"),
    ("logger/rig.toml", LOGGER_RIG),
    ("logger/accel.csv", "t,x,y,z\n400,0,0,9.8\n404,0,0,9.8\n"),
    ("logger/gyro.csv", "t,x,y,z\n401,0,0,0\n403,0,0,0\n"),
    ("logger/wheel.csv", "t,rl,rr,gear\n1.0,1,1,R\n1.02,1,1,D\n"),
    ("packed/drive.rdo", ""),
    // Its first bytes decide whether this is a ROS 1 bag, MCAP or SQLite.
    ("bag/drive.bag", ""),
    ("bag/rig.toml", RIG),
    ("snail/x36d/imu.txt", "1.0 0 0 9.8 0 0 0 0 0 0 1\n1.01 0 0 9.8 0 0 0 0 0 0 1\n"),
    ("snail/ars548/points/1.0.pcd", ""),
    ("snail/tf_static.launch", ""),
    ("hercules/xsens_imu.csv", XSENS),
    ("hercules/Continental/1700000000000000000.bin", ""),
    ("hercules/IMU_LiDAR.txt", MATRIX),
    ("hercules/Continental_LiDAR.txt", MATRIX),
    ("hercules/Continental_gt.txt", "1700000000000000000 0 0 0 0 0 0 1\n"),
    ("archive/xsens_imu.csv", XSENS),
    ("archive/Continental.tar.gz", ""),
    ("archive/IMU_LiDAR.txt", MATRIX),
    ("archive/Continental_LiDAR.txt", MATRIX),
];

static FILE: LazyLock<String> =
    LazyLock::new(|| std::env::var("FUZZ_FILE").unwrap_or("bag/drive.bag".into()));
static ROOT: LazyLock<tempfile::TempDir> = LazyLock::new(|| {
    assert!(
        FILES.iter().any(|(name, _)| *name == *FILE),
        "FUZZ_FILE must be one of {:?}",
        FILES.map(|file| file.0)
    );
    let root = tempfile::tempdir().unwrap();
    for (name, content) in FILES {
        let path = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    root
});

fn read(path: &Path) -> Result<(), Error> {
    let recording = Recording::open(path, None)?;
    recording.rig().validate().expect("a reader gives a valid rig");
    recording.rig_toml(recording.rig());
    recording.ground_truth()?;
    let mut samples = recording.samples()?;
    samples.try_for_each(|sample| sample.map(drop))?;
    samples.warnings();
    Ok(())
}

/// Makes the checksums of a packed recording right, so that changes reach the records behind them.
fn sealed(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    let mut rest = bytes.get_mut(12..).unwrap_or_default();
    while let Some((header, after)) = rest.split_first_chunk_mut::<16>() {
        let length = (u32::from_le_bytes(header[4..8].try_into().unwrap()) as usize).min(after.len());
        header[8..12].copy_from_slice(&crc32fast::hash(&after[..length]).to_le_bytes());
        let checksum = crc32fast::hash(&header[..12]);
        header[12..].copy_from_slice(&checksum.to_le_bytes());
        rest = &mut after[length..];
    }
    bytes
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = ROOT.path().join(&*FILE);
    // Few changes survive gzip's checksum, so what is not gzip is taken for the archive within.
    if FILE.ends_with(".gz") && !bytes.starts_with(&[0x1f, 0x8b]) {
        let mut packed =
            flate2::write::GzEncoder::new(fs::File::create(&file).unwrap(), flate2::Compression::none());
        packed.write_all(bytes).unwrap();
    } else if FILE.ends_with(".rdo") && !bytes.len().is_multiple_of(8) {
        fs::write(&file, sealed(bytes)).unwrap();
    } else {
        fs::write(&file, bytes).unwrap();
    }
    let _ = match FILE.split_once('/') {
        Some(("packed", _)) => read(&file),
        Some((_, "Continental_gt.txt")) => read_trajectory(&file).and(read(file.parent().unwrap())),
        // Away from its rig, a bag is described topic by topic.
        Some((_, "drive.bag")) => {
            let alone = ROOT.path().join("alone.bag");
            fs::write(&alone, bytes).unwrap();
            read(&alone).and(read(&file))
        }
        other => read(&ROOT.path().join(other.unwrap().0)),
    };
});
