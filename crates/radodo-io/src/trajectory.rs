//! Trajectory files: TUM, KITTI, and the ground truth of SNAIL and HeRCULES.

use std::io::{self, Write};
use std::path::Path;

use nalgebra::{Matrix3, Matrix3x4, Quaternion, Rotation3, UnitQuaternion};
use radodo_geometry::{Pose, Stamp, StampedPose};

use crate::error::Tally;
use crate::limits::MAX_POSES;
use crate::rig::Quantity::Length;
use crate::text::{Cadence, Clock, Column, Field, Headings, Layout, Preview, Table};
use crate::{Error, Warning, geodetic, reference};

const FIELDS: [Field; 8] = [
    Field::TIME,
    Field::new(
        "x",
        Length,
        "tx px posx positionx posepositionx poseposepositionx translationx transformtranslationx prsrx",
    ),
    Field::new(
        "y",
        Length,
        "ty py posy positiony posepositiony poseposepositiony translationy transformtranslationy prsry",
    ),
    Field::new(
        "z",
        Length,
        "tz pz posz positionz posepositionz poseposepositionz translationz transformtranslationz prsrz",
    ),
    Field::unitless(
        "qx",
        "quatx quaternionx orientationx poseorientationx poseposeorientationx rotationx transformrotationx qrsx",
    ),
    Field::unitless(
        "qy",
        "quaty quaterniony orientationy poseorientationy poseposeorientationy rotationy transformrotationy qrsy",
    ),
    Field::unitless(
        "qz",
        "quatz quaternionz orientationz poseorientationz poseposeorientationz rotationz transformrotationz qrsz",
    ),
    Field::unitless(
        "qw",
        "quatw quaternionw orientationw poseorientationw poseposeorientationw rotationw transformrotationw qrsw",
    ),
];
/// What may stand in place of x, y and z.
const GEODETIC: [Field; 3] = [
    Field::unitless("lat", "latitude latdeg latitudedeg"),
    Field::unitless("lon", "lng long longitude londeg longitudedeg"),
    Field::new("alt", Length, "altitude height z"),
];
const CADENCE: Cadence = Cadence(4.5e-3..4.4);
/// Seconds between the poses of a KITTI file that comes without times: the data set's own.
const KITTI_STEP: f64 = 0.1;

/// The poses of a file, and what was amiss in it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Trajectory {
    /// With finite values and strictly increasing stamps.
    pub poses: Vec<StampedPose>,
    /// What was left out, reordered or assumed.
    pub warnings: Vec<Warning>,
    /// The file has no columns for them, so they are placeholders wherever the path leads.
    pub(crate) lacks_attitudes: bool,
}

/// Writes one line of strict TUM, `t x y z qx qy qz qw`, with as many digits as give the same pose back.
pub fn write_tum_pose(out: &mut impl Write, pose: &StampedPose) -> io::Result<()> {
    let (p, q) = (&pose.world_from_body.translation, &pose.world_from_body.rotation);
    writeln!(out, "{} {:?} {:?} {:?} {:?} {:?} {:?} {:?}", pose.stamp, p.x, p.y, p.z, q.i, q.j, q.k, q.w)
}

/// Reads a trajectory, whose form is detected.
///
/// - With headings, the columns `t x y z qx qy qz qw` are found by name. The quaternion may be missing.
/// - With `lat` and `lon` in place of x and y, the places become metres east, north and up. The height `alt` may
///   then be missing too.
/// - Without headings, a row starts with those eight (TUM, SNAIL, HeRCULES), and further columns are ignored.
/// - A row of twelve is a 3×4 matrix (KITTI). Its time stands before it, or in `times.txt` or `times_kitti.txt`
///   beside the file; failing that, the poses are taken as 10 Hz from zero.
///
/// Stamps may be in s, ms, µs or ns. Encodings, separators and decimal commas are detected. The known faults of
/// HeRCULES ground truth are reported among the warnings, and not repaired. So is a [`Trajectory::content`] other
/// than poses. Quaternions that clearly have w first are read so, with a warning.
pub fn read_trajectory(path: impl AsRef<Path>) -> Result<Trajectory, Error> {
    let path = path.as_ref();
    let mut trajectory = read_poses(path)?;
    trajectory.judge_content(path);
    trajectory.warnings.extend(reference::remarks(path, &trajectory.poses));
    Ok(trajectory)
}

pub(crate) fn read_poses(path: &Path) -> Result<Trajectory, Error> {
    let preview = Preview::read(path)?;
    let geodetic = find_geodetic_columns(&preview)?;
    let is_geodetic = geodetic.is_some();
    let (layout, time, values) = geodetic.map_or_else(|| find_columns(path, &preview), Ok)?;
    let mut warnings = Vec::new();
    let clock = time.map(|time| Clock::new(time, None, layout.open()?, &CADENCE)).transpose()?;
    let kitti_times = if clock.is_none() { read_kitti_times(path, &mut warnings)? } else { None };
    let (mut table, mut poses) = (layout.open()?, Vec::<StampedPose>::new());
    let (mut rows, mut not_finite, mut unordered) = (0, Tally::default(), Tally::default());
    while table.advance()? {
        let stamp = match (&clock, &kitti_times) {
            (Some(clock), _) => clock.stamp(&table)?,
            (None, Some(times)) => times.get(rows).copied().flatten(),
            (None, None) => Some(Stamp::default().plus_seconds(rows as f64 * KITTI_STEP)),
        };
        rows += 1;
        if rows > MAX_POSES {
            return Err(Error::limit(path, format!("more than the limit of {MAX_POSES} poses")));
        }
        let Some((stamp, world_from_body)) = stamp.zip(read_pose(&table, &values)?) else {
            not_finite.add(table.line());
            continue;
        };
        if poses.last().is_some_and(|last| stamp <= last.stamp) {
            unordered.add(table.line());
        }
        poses.push(StampedPose { stamp, world_from_body });
    }
    let times = kitti_times.map_or(rows, |times| times.len());
    if times != rows && !(times > rows && table.warning().is_some()) {
        return Err(Error::invalid(
            path,
            format!("there are {rows} poses, but {times} times in the file beside them"),
        ));
    }
    if poses.is_empty() {
        return Err(Error::invalid(path, "there is no whole, finite pose"));
    }
    if is_geodetic {
        geodetic::to_metres(&mut poses);
    }
    warnings.extend(clock.and_then(|clock| clock.warning));
    warnings.extend(not_finite.warning(path, "a value is not finite, so the pose is left out"));
    if let Some(warning) =
        unordered.warning(path, "the stamp does not increase; the poses are sorted, one to a stamp")
    {
        if !put_in_order(&mut poses) {
            let cause = "time starts again here and the poses disagree with the earlier ones: are there two runs in the file?";
            return Err(Error::invalid(path, cause).at_line(warning.line().unwrap_or(1)));
        }
        warnings.push(warning);
    }
    warnings.extend(table.warning());
    Ok(Trajectory { poses, warnings, lacks_attitudes: values.len() <= 3 })
}

/// The time column if there is one, and the columns of the pose.
type Columns = (Layout, Option<Column>, Vec<Column>);

/// Latitude and longitude, and then the height and the quaternion as far as they are there. Metres are preferred.
fn find_geodetic_columns(preview: &Preview) -> Result<Option<Columns>, Error> {
    let is_geodetic = |headings: &Headings| {
        [&Field::TIME, &GEODETIC[0], &GEODETIC[1]].iter().all(|field| headings.has(field, None))
            && !headings.has(&FIELDS[1], None)
    };
    let Some(layout) = preview.headed(|headings| 3 * usize::from(is_geodetic(headings))) else {
        return Ok(None);
    };
    let Some(headings) = &layout.headings else { return Ok(None) };
    let mut columns = Vec::new();
    for field in [&Field::TIME].into_iter().chain(&GEODETIC).chain(&FIELDS[4..]) {
        columns.extend(headings.find(field, None, false).map_err(|cause| layout.error(cause))?);
    }
    let turns = FIELDS[4..].iter().filter(|field| headings.has(field, None)).count();
    if ![0, 4].contains(&turns) || columns.len() < 3 + turns {
        return Err(layout.error("expected `t lat lon`, and either all of `qx qy qz qw` or none"));
    }
    let time = columns.remove(0);
    Ok(Some((layout, Some(time), columns)))
}

/// Either seven or twelve columns of the pose, or three of the position where the headings name no more.
fn find_columns(path: &Path, preview: &Preview) -> Result<Columns, Error> {
    let named = |headings: &Headings| FIELDS.iter().filter(|field| headings.has(field, None)).count();
    let headed = preview.headed(|headings| Some(named(headings)).filter(|count| *count >= 4).unwrap_or(0));
    // A comment that does not name all the columns is only a comment.
    let headed = headed.filter(|layout| {
        !layout.is_commented
            || layout.headings.as_ref().is_some_and(|headings| {
                named(headings) == FIELDS.len()
                    || layout.rows.first().is_some_and(|row| row.len() == headings.len())
            })
    });
    if let Some(mut layout) = headed
        && let Some(headings) = &layout.headings
    {
        let find = |field: &Field| {
            let missing = || format!("no column `{}` among {}", field.name, headings.list(|_| true));
            headings.find(field, None, false).and_then(|column| column.ok_or_else(missing))
        };
        let has_attitude = FIELDS[4..].iter().any(|field| headings.has(field, None));
        let fields = if has_attitude { &FIELDS[..] } else { &FIELDS[..4] };
        let mut columns =
            fields.iter().map(find).collect::<Result<Vec<_>, _>>().map_err(|cause| layout.error(cause))?;
        if let Some(row) = layout.rows.first().filter(|_| layout.is_commented) {
            // Other words in the comment take no column, and the rows may have columns that it does not name.
            if row.len() == fields.len() {
                let places: Vec<_> = columns.iter().map(|column| column.index).collect();
                columns.iter_mut().for_each(|column| {
                    column.index = places.iter().filter(|place| **place < column.index).count()
                });
            }
            layout.width = row.len().max(fields.len());
        }
        let time = columns.remove(0);
        return Ok((layout, Some(time), columns));
    }
    const FORMS: &str = "`t x y z qx qy qz qw` (TUM) or the 12 numbers of a 3×4 matrix (KITTI)";
    let Some((layout, _)) = preview.bare(8).or_else(|| preview.bare(2)) else {
        let cause = if preview.is_empty() { "the file is empty" } else { "there is no row of numbers" };
        return Err(preview
            .limit_error()
            .unwrap_or_else(|| Error::invalid(path, format!("{cause}; expected {FORMS}"))));
    };
    // Each form is the column at which the pose starts, and how many it takes.
    let mut forms = vec![(0, 12), (1, 12), (1, 7)];
    forms.retain(
        |&(start, count)| {
            if count == 12 { start + count == layout.width } else { start + count <= layout.width }
        },
    );
    if layout.has_index_column() && [9, 14].contains(&layout.width) {
        forms.insert(0, (2, layout.width - 2));
    }
    let columns =
        |&(start, count): &(usize, usize)| (start..start + count).map(Column::at).collect::<Vec<_>>();
    let fits = |form: &&(usize, usize)| {
        let Ok(mut table) = layout.open() else { return false };
        (0..20).all(|_| !table.advance().unwrap_or(false) || read_pose(&table, &columns(form)).is_ok())
    };
    match forms.iter().find(fits).or(forms.first()) {
        Some(form) => Ok((layout, form.0.checked_sub(1).map(Column::at), columns(form))),
        None => Err(layout.error(format!(
            "the row has {} columns; expected {FORMS}; positions alone need the headings `t x y z` or `t lat lon`",
            layout.width
        ))),
    }
}

/// `None` where a value is not finite.
fn read_pose(table: &Table, columns: &[Column]) -> Result<Option<Pose>, Error> {
    let mut values = [0.0; 12];
    for (value, column) in values.iter_mut().zip(columns) {
        *value = table.number(column)? * column.unit.map_or(1.0, |unit| unit.scale);
    }
    if !values.iter().all(|value| value.is_finite()) {
        return Ok(None);
    }
    let whole = match values[..columns.len()] {
        [x, y] => Some([x, y, 0.0, 0.0, 0.0, 0.0, 1.0]),
        [x, y, z] => Some([x, y, z, 0.0, 0.0, 0.0, 1.0]),
        [x, y, qx, qy, qz, qw] => Some([x, y, 0.0, qx, qy, qz, qw]),
        ref others => others.try_into().ok(),
    };
    if let Some([x, y, z, qx, qy, qz, qw]) = whole {
        let rotation = unit_quaternion([qx, qy, qz, qw]).ok_or_else(|| {
            table.error(format!("qx qy qz qw are {qx} {qy} {qz} {qw}, which is not a unit quaternion"))
        })?;
        return Ok(Some(Pose::from_parts([x, y, z].into(), rotation)));
    }
    let pose = pose_from_matrix(&Matrix3x4::from_row_slice(&values));
    pose.map(Some).ok_or_else(|| table.error("the left 3×3 of the matrix is not a rotation"))
}

/// The pose `[R | t]`, if `R` is a rotation.
pub(crate) fn pose_from_matrix(matrix: &Matrix3x4<f64>) -> Option<Pose> {
    let (matrix, shift) = (matrix.fixed_columns::<3>(0).into_owned(), matrix.column(3).into_owned());
    let is_rotation =
        (matrix.tr_mul(&matrix) - Matrix3::identity()).norm() < 0.05 && matrix.determinant() > 0.0;
    let rotation = UnitQuaternion::from_rotation_matrix(&Rotation3::from_matrix_unchecked(matrix));
    is_rotation.then(|| Pose::from_parts(shift.into(), UnitQuaternion::new_normalize(rotation.into_inner())))
}

/// The rotation, if rounding can explain the quaternion's length. One that was written in full keeps its bits.
pub(crate) fn unit_quaternion(xyzw: [f64; 4]) -> Option<UnitQuaternion<f64>> {
    let quaternion = Quaternion::from(xyzw);
    match (quaternion.norm() - 1.0).abs() {
        ..1e-12 => Some(UnitQuaternion::new_unchecked(quaternion)),
        ..0.02 => Some(UnitQuaternion::new_normalize(quaternion)),
        _ => None,
    }
}

fn read_kitti_times(poses: &Path, warnings: &mut Vec<Warning>) -> Result<Option<Vec<Option<Stamp>>>, Error> {
    let beside = ["times_kitti.txt", "times.txt"].map(|name| poses.with_file_name(name));
    let Some(path) = beside.iter().find(|path| path.exists()) else {
        let assumption = "KITTI poses carry no times and no times.txt is beside them, so they are taken as 10 Hz from zero";
        warnings.push(Warning::new(poses, assumption));
        return Ok(None);
    };
    let layout = Preview::read(path)?.bare(1).filter(|(layout, _)| layout.width == 1);
    let (layout, _) = layout.ok_or_else(|| Error::invalid(path, "expected one time on each line"))?;
    let clock = Clock::new(Column::at(0), None, layout.open()?, &CADENCE)?;
    let (mut table, mut times) = (layout.open()?, Vec::new());
    while times.len() <= MAX_POSES && table.advance()? {
        times.push(clock.stamp(&table)?);
    }
    warnings.extend(clock.warning);
    Ok(Some(times))
}

/// Sorts and keeps the first pose of each stamp. `false` if that shuffles two different paths into one.
fn put_in_order(poses: &mut Vec<StampedPose>) -> bool {
    let length = |poses: &[StampedPose]| -> f64 {
        let position = |pose: &StampedPose| pose.world_from_body.translation.vector;
        poses.windows(2).map(|pair| (position(&pair[1]) - position(&pair[0])).norm()).sum()
    };
    let as_written = length(poses);
    poses.sort_by_key(|pose| pose.stamp);
    let is_one_path = length(poses) <= 1.5 * as_written + 1e-3;
    poses.dedup_by_key(|pose| pose.stamp);
    is_one_path
}
