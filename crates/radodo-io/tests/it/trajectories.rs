//! Trajectory files.

use radodo_io::{Content, Error, Trajectory, read_trajectory};

use crate::support::{ENCODINGS, Folder};

/// Twenty poses along x, each turned half way round. `T` stands for the tenths of a second and `N` for the row.
fn rows(pattern: &str) -> String {
    (0..20)
        .map(|n| {
            pattern
                .replace('T', &format!("{}.{}", 1_750_000_000 + n / 10, n % 10))
                .replace('N', &n.to_string())
                + "\n"
        })
        .collect()
}

const TUM: &str = "T N.5 2.25 3 0 0 1 0";
const KITTI: &str = "-1 0 0 N.5 0 -1 0 2.25 0 0 1 3";

fn read(folder: &Folder, bytes: impl AsRef<[u8]>) -> Result<Trajectory, Error> {
    folder.write("poses.txt", bytes);
    read_trajectory(folder.path("poses.txt"))
}

#[test]
fn every_form_gives_the_same_poses() {
    let folder = Folder::new();
    let clean = read(&folder, rows(TUM)).unwrap();
    assert_eq!((clean.poses.len(), clean.poses[19].world_from_body.translation.x), (20, 19.5));
    folder.write("times.txt", rows("T"));
    let forms = [
        rows(KITTI),
        format!("# Poses of Tedi: t x y z qw qx qy qz, in the map\n{}", rows("T N.5 2.25 3 0 0 0 1")),
        rows(&format!("T {KITTI}")),
        rows(&format!("N {TUM}")),
        rows(TUM).replace(' ', ";").replace('.', ","),
        rows("T,N.5,2.25,3,0,0,1,0,30.5,114.3,20,0,3"),
        rows(TUM).lines().map(|row| row.replacen('.', "", 1).replacen(' ', "00000000 ", 1) + "\n").collect(),
        format!("# time x y z qx qy qz qw\n{}", rows("T,N.5,2.25,3,0,0,1,0,9,9,9")),
        format!("A title\nqw,qx,qy,qz,Timestamp,TX,TY,TZ\n{}", rows("0,0,0,1,T,N.5,2.25,3")),
    ];
    for form in
        forms.map(String::into_bytes).into_iter().chain(ENCODINGS.iter().map(|(_, save)| save(&rows(TUM))))
    {
        assert_eq!(read(&folder, &form).unwrap().poses, clean.poses, "{}", String::from_utf8_lossy(&form));
    }
}

#[test]
fn disorder_is_sorted_but_two_runs_are_refused() {
    let folder = Folder::new();
    let reversed = read(&folder, rows(TUM).lines().rev().collect::<Vec<_>>().join("\n")).unwrap();
    assert_eq!((reversed.poses, reversed.warnings.len()), (read(&folder, rows(TUM)).unwrap().poses, 1));
    let error = read(&folder, rows(TUM) + &rows("T5 0 N 3 0 0 1 0")).unwrap_err();
    assert!(error.line() == Some(21) && error.to_string().contains("two runs"), "{error}");
}

#[test]
fn a_damaged_first_row_is_no_title() {
    let folder = Folder::new();
    for (form, damage) in [(TUM, "x2.25"), (TUM, ""), (KITTI, "x2.25")] {
        let text = format!("Drive 7 of 2025\n{}", rows(form).replacen("2.25", damage, 1));
        assert_eq!(read(&folder, text).unwrap_err().line(), Some(2), "{form}, {damage}");
    }
    // A short row of twelve passes for TUM with further columns, until the next row is wider.
    assert!(read(&folder, rows(KITTI).replacen("2.25", "", 1)).is_err());
}

#[test]
fn flaws_are_named() {
    let folder = Folder::new();
    assert!(read(&folder, rows(KITTI)).unwrap().warnings[0].to_string().contains("10 Hz"));
    assert_eq!(read(&folder, rows(TUM) + "1750000002.0 20.5 2.").unwrap().warnings[0].line(), Some(21));
    assert!(
        read(&folder, rows("T 1 2 3 0 0 0 0")).unwrap_err().to_string().contains("not a unit quaternion")
    );
    assert!(read(&folder, rows("T 1 2 3")).unwrap_err().to_string().contains("4 columns"));
}

/// Ten seconds along a circle of 20 m. `row` takes the time, east, north and half the heading.
fn bend(head: &str, row: impl Fn(f64, f64, f64, f64) -> String) -> Trajectory {
    let rows = (0..100).map(|n| {
        let (time, heading) = (f64::from(n) / 10.0, f64::from(n) / 100.0);
        row(time, 20.0 * heading.sin(), 20.0 - 20.0 * heading.cos(), heading / 2.0) + "\n"
    });
    read(&Folder::new(), head.to_owned() + &rows.collect::<String>()).unwrap()
}

/// WGS 84 at 48° north.
fn degrees(east: f64, north: f64) -> (f64, f64) {
    (48.0 + north / 111_190.3, 11.0 + east / 74_625.4)
}

fn warning(trajectory: &Trajectory) -> String {
    let [warning] = &trajectory.warnings[..] else { panic!("{:?}", trajectory.warnings) };
    warning.to_string()
}

#[test]
fn quaternions_with_w_first_are_named_and_read_so() {
    let sound = bend("", |t, x, y, half| format!("{t} {x} {y} 0 0 0 {} {}", half.sin(), half.cos()));
    assert_eq!((sound.content(), sound.warnings.len()), (Content::Poses, 0));
    let w_first = bend("", |t, x, y, half| format!("{t} {x} {y} 0 {} 0 0 {}", half.cos(), half.sin()));
    assert!(warning(&w_first).contains("w first"));
    assert_eq!(w_first.poses, sound.poses);
    let upside_down = bend("", |t, x, y, half| format!("{t} {x} {y} 0 {} {} 0 0", half.cos(), half.sin()));
    assert!(upside_down.warnings.is_empty());
}

#[test]
fn a_straight_drive_shows_w_first_but_a_camera_is_left_as_it_is() {
    let northward = |quaternion: &str| bend("", |t, _, _, _| format!("{t} 0 {} 0 {quaternion}", 2.0 * t));
    assert!(warning(&northward("0.7071 0 0 0.7071")).contains("w first"));
    assert!(northward("-0.7071 0 0 0.7071").warnings.is_empty());
}

#[test]
fn placeholders_and_degrees_are_named() {
    let positions = bend("", |t, x, y, _| format!("{t} {x} {y} 0 0 0 0 1"));
    assert!(positions.content() == Content::Positions && warning(&positions).contains("only APE"));
    let bare = bend("", |t, x, y, half| {
        let (lat, lon) = degrees(x, y);
        format!("{t} {lat} {lon} 0 0 0 {} {}", half.sin(), half.cos())
    });
    assert!(bare.content() == Content::Degrees && warning(&bare).contains("latitude"));
    let on_the_spot = bend("", |t, _, _, half| {
        format!("{t} {} 11 0 0 0 {} {}", 48.0 + 0.003 * (7.0 * t).sin(), half.sin(), half.cos())
    });
    assert_eq!(on_the_spot.content(), Content::Poses);
}

#[test]
fn a_creep_of_a_metre_shows_the_same_mistakes() {
    type Row = fn([f64; 2], [f64; 2]) -> [f64; 6];
    // A twentieth of the bend's length, a tenth of its turn, and south-westward.
    let creep = |row: Row| {
        bend("", |t, _, _, half| {
            let heading = half / 5.0 - 2.6;
            let place = [10.0 * heading.sin(), -10.0 * heading.cos()];
            let [x, y, q1, q2, q3, q4] = row(place, (heading / 2.0).sin_cos().into());
            format!("{t} {x} {y} 0 {q1} {q2} {q3} {q4}")
        })
    };
    let sound = creep(|[x, y], [sin, cos]| [x, y, 0.0, 0.0, sin, cos]);
    let upside_down = creep(|[x, y], [sin, cos]| [x, y, cos, sin, 0.0, 0.0]);
    assert!(sound.warnings.is_empty() && upside_down.warnings.is_empty());
    let w_first = creep(|[x, y], [sin, cos]| [x, y, cos, 0.0, 0.0, sin]);
    assert!(warning(&w_first).contains("w first") && w_first.poses == sound.poses);
    let bare = creep(|[x, y], [sin, cos]| [degrees(x, y).0, degrees(x, y).1, 0.0, 0.0, sin, cos]);
    assert_eq!(bare.content(), Content::Degrees);
}

#[test]
fn headed_latitude_and_longitude_become_metres() {
    for (head, rest, content) in [
        ("time,longitude,latitude\n", "", Content::Positions),
        ("t,lon,lat,alt\n", ",3", Content::Positions),
        ("t,lon,lat,qx,qy,qz,qw\n", ",0,0,0.6,0.8", Content::Poses),
        ("# t,lon,lat,alt,qx,qy,qz,qw\n", ",3,0,0,0.6,0.8", Content::Poses),
    ] {
        let read = bend(head, |t, x, y, _| format!("{t},{},{}{rest}", degrees(x, y).1, degrees(x, y).0));
        let end = read.poses[99].world_from_body.translation;
        let misses = [end.x - 20.0 * 0.99_f64.sin(), end.y - 20.0 + 20.0 * 0.99_f64.cos(), end.z];
        assert!(misses.iter().all(|miss| miss.abs() < 1e-3) && read.content() == content, "{head}{misses:?}");
    }
}

#[test]
fn headed_positions_are_no_poses_wherever_they_lead() {
    let westward = |head, rest| bend(head, |t, _, _, _| format!("{t},{},0{rest}", -2.0 * t));
    for read in
        [westward("t,x,y,z\n", ",0"), westward("# t x y z\n", ",0"), westward("t,x,y,z,fix\n", ",0,4")]
    {
        assert_eq!(read.poses[99].world_from_body.translation.x, -19.8);
        assert!(read.content() == Content::Positions && warning(&read).contains("only APE"));
    }
    let in_degrees = bend("t,lat,lon\n", |t, _, _, _| format!("{t},48,{}", degrees(-2.0 * t, 0.0).1));
    assert!(in_degrees.content() == Content::Positions && warning(&in_degrees).contains("only APE"));
    let part = read(&Folder::new(), format!("t x y z qz qw\n{}", rows("T N 2 3 0 1"))).unwrap_err();
    assert!(part.to_string().contains("no column `qx`"), "{part}");
}
