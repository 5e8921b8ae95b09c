//! The headings under which people keep each column.

use crate::rig::Quantity::{Acceleration, Angle, AngularRate, Length, Speed};
use crate::text::Field;

pub(super) const IMU: [Field; 6] = [
    Field::new(
        "ax",
        Acceleration,
        "accx accelx accelerationx accelerometerx linearaccelerationx linaccx xacc xaccel fx arssx",
    ),
    Field::new(
        "ay",
        Acceleration,
        "accy accely accelerationy accelerometery linearaccelerationy linaccy yacc yaccel fy arssy",
    ),
    Field::new(
        "az",
        Acceleration,
        "accz accelz accelerationz accelerometerz linearaccelerationz linaccz zacc zaccel fz arssz",
    ),
    Field::new(
        "gx",
        AngularRate,
        "wx gyrox gyrx gyroscopex omegax angularvelocityx angularratex angvelx ratex xgyro wrssx",
    ),
    Field::new(
        "gy",
        AngularRate,
        "wy gyroy gyry gyroscopey omegay angularvelocityy angularratey angvely ratey ygyro wrssy",
    ),
    Field::new(
        "gz",
        AngularRate,
        "wz gyroz gyrz gyroscopez omegaz angularvelocityz angularratez angvelz ratez zgyro wrssz",
    ),
];
pub(super) const SPEED: Field =
    Field::new("speed", Speed, "v vel velocity vx wheelspeed vehiclespeed wheelvelocity");
/// As `rostopic echo -p` heads the speed of odometry and of a twist.
pub(super) const TWIST: Field = Field::new("speed", Speed, "twisttwistlinearx twistlinearx linearx");
pub(super) const REAR_WHEELS: [Field; 2] = [
    Field::new(
        "left",
        Speed,
        "rl vrl rearleft leftrear speedrl rlspeed wheelrl wheelspeedrl rlwheelspeed speedrearleft rearleftspeed wheelspeedrearleft vleft speedleft leftspeed",
    ),
    Field::new(
        "right",
        Speed,
        "rr vrr rearright rightrear speedrr rrspeed wheelrr wheelspeedrr rrwheelspeed speedrearright rearrightspeed wheelspeedrearright vright speedright rightspeed",
    ),
];
pub(super) const GEAR: Field =
    Field::unitless("gear", "gearposition gearshifter gearlever gearstate currentgear direction");
pub(super) const REVERSE: Field = Field::unitless("gear", "reverse isreverse reversing inreverse");
pub(super) const POLAR: [Field; 3] = [
    Field::new("range", Length, "r rng rho dist distance radialdistance"),
    Field::new("azimuth", Angle, "az azi azim azimuthangle bearing"),
    Field::new("elevation", Angle, "el ele elev elevationangle"),
];
pub(super) const CARTESIAN: [Field; 3] = [
    Field::new("x", Length, "px posx positionx"),
    Field::new("y", Length, "py posy positiony"),
    Field::new("z", Length, "pz posz positionz"),
];
pub(super) const DOPPLER: Field = Field::new(
    "doppler",
    Speed,
    "v vr vd vel vrad velocity speed rdot rangerate radialvelocity radialspeed velocityradial vdoppler dopplervelocity \
     dopplerspeed",
);
pub(super) const RCS: Field = Field::unitless("rcs", "intensity power snr amplitude");
