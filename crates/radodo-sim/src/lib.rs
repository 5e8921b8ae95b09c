#![doc = include_str!("../README.md")]

mod car_park;
mod drive;
mod echoes;
mod effect;
mod hardware;
mod imu;
mod manoeuvre;
mod motion;
mod path;
mod random;
mod receiver;
mod samples;
mod scenario;
mod shadow;
mod terrain;
mod traffic;

pub use drive::{Drive, Truth};
pub use effect::Effect;
pub use manoeuvre::Manoeuvre;
pub use samples::Samples;
pub use scenario::{RadarLayout, Scenario, ScenarioError};
