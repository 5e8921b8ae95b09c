#![doc = include_str!("../README.md")]

pub use radodo_geometry as geometry;
pub use radodo_sensors as sensors;
