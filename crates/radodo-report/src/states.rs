//! `trajectory.tum` and `states.csv`, written a row at a time.

use std::fmt::Write;

use radodo_odometry::State;

use crate::Error;
use crate::number::{fixed, scientific};
use crate::staging::{StagedFile, Staging};

/// The order of [`State::covariance`].
const AXES: [&str; 9] = ["x", "y", "z", "rx", "ry", "rz", "vbx", "vby", "vbz"];
const COLUMNS: &str = "t,x,y,z,qx,qy,qz,qw,vx,vy,vz,sigma_x,sigma_y,sigma_z,sigma_yaw,features,health,\
    vbx,vby,vbz,gyro_bias_x,gyro_bias_y,gyro_bias_z,accel_bias_x,accel_bias_y,accel_bias_z";

/// The deviations of x, y, z and yaw.
pub(crate) fn sigmas(state: &State) -> [f64; 4] {
    [0, 1, 2, 5].map(|axis| state.covariance[(axis, axis)].max(0.0).sqrt())
}

fn upper_triangle() -> impl Iterator<Item = (usize, usize)> {
    (0..AXES.len()).flat_map(|row| (row..AXES.len()).map(move |column| (row, column)))
}

pub(crate) struct StateFiles {
    trajectory: StagedFile,
    states: StagedFile,
    row: String,
}

impl StateFiles {
    pub(crate) fn new(staging: &Staging) -> Result<Self, Error> {
        let covariance: String =
            upper_triangle().map(|(a, b)| format!(",cov_{}_{}", AXES[a], AXES[b])).collect();
        Ok(Self {
            trajectory: staging.file("trajectory.tum", "")?,
            states: staging.file("states.csv", &format!("{COLUMNS}{covariance}\n"))?,
            row: String::new(),
        })
    }

    pub(crate) fn add(&mut self, state: &State, features: usize) -> Result<(), Error> {
        let row = &mut self.row;
        row.clear();
        let _ = write!(row, "{}", state.stamp);
        cells(row, &state.world_from_body.translation.vector, fixed::<9>);
        cells(row, &state.world_from_body.rotation.coords, fixed::<9>);
        self.trajectory.append(&row.replace(',', " "))?;
        self.trajectory.append("\n")?;

        cells(row, &state.velocity_in_world(), fixed::<6>);
        cells(row, &sigmas(state), scientific);
        let _ = write!(row, ",{features},{}", state.health);
        cells(row, &state.velocity_in_body, fixed::<6>);
        cells(row, &state.gyro_bias, fixed::<9>);
        cells(row, &state.accel_bias, fixed::<6>);
        cells(row, upper_triangle().map(|entry| &state.covariance[entry]), scientific);
        row.push('\n');
        self.states.append(row)
    }

    pub(crate) fn into_files(self) -> [StagedFile; 2] {
        [self.trajectory, self.states]
    }
}

fn cells<'a>(row: &mut String, values: impl IntoIterator<Item = &'a f64>, write: impl Fn(&mut String, f64)) {
    for &value in values {
        row.push(',');
        write(row, value);
    }
}
