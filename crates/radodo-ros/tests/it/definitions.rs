//! Drivers' own types, and the serialisations.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use radodo_ros::{Body, Decoder, Encoding, Error};

use crate::support::{Out, read};

const HIT: &str = "\n===\nMSG: own/Hit\nfloat32 x\nfloat32 y\nfloat32 doppler\n";
const ONE: [[f64; 2]; 1] = [[5.0, -2.0]];
const IDL: &str = r#"================
IDL: own/msg/Scan
// A comment; with marks {
#include "own/msg/Hit.idl"
module own { module msg {
  typedef double double__5[5];
  module Scan_Constants { const string NOTE = "a; \"b\" }"; };
  @verbatim (language="comment", text="One scan (raw)." "\n")
  struct Scan {
    std_msgs::msg::Header header;
    @default (value=0) unsigned long long cycle; /* ; */
    double__5 spare;
    sequence<string<8>, 2> notes;
    sequence<own::msg::Hit, 64> hits;
  };
}; };
================
IDL: own/msg/Hit
module own { module msg { struct Hit { float x, y; float doppler; }; }; };
"#;

fn one_hit(out: Out) -> Out {
    out.u32s(&[1]).f32s(&[3.0, 4.0, -2.0])
}

fn idl_message() -> Out {
    one_hit(Out::cdr().header().f64s(&[1.0; 6]).u32s(&[1]).text("ok"))
}

#[test]
fn a_type_is_told_from_its_namesake_in_another_package() {
    let others =
        "===\nMSG: other/Hit\nuint8 a\n===\nMSG: own/Header\nuint32 cycle\n===\nMSG: own/Time\nuint8 tick";
    for info in ["own/Header", "own/msg/Header", "Header"] {
        let text = format!("std_msgs/Header header\n{info} info\nTime time\nHit[] hits\n{others}{HIT}");
        let message = one_hit(Out::cdr().header().u32s(&[77]).u8s(&[1]));
        assert_eq!(read("own/msg/Scan", &text, message).unwrap(), ONE, "{info}");
    }
}

#[test]
fn a_type_of_constants_takes_a_byte_in_ros_2_only() {
    let text = format!(
        "Header header\nuint32 cycle\nKinds kinds\nHit[] hits\n===\nMSG: own/Kinds\nuint8 NEAR = 0{HIT}"
    );
    assert_eq!(read("own/Scan", &text, one_hit(Out::cdr().header().u32s(&[7]).u8s(&[0]))).unwrap(), ONE);
    assert_eq!(read("own/Scan", &text, one_hit(Out::ros1().header().u32s(&[7]))).unwrap(), ONE);
}

#[test]
fn idl_is_read_as_ros_2_generates_it() {
    assert_eq!(read("own/msg/Scan", IDL, idl_message()).unwrap(), ONE);
    let error = read("own/msg/Scan", &IDL.replace("struct Hit", "union Hit"), idl_message()).unwrap_err();
    assert_eq!(error.to_string(), "its IDL definition cannot be read at `union`");
}

#[test]
fn xcdr2_is_read_with_and_without_the_sizes_of_lists() {
    let text = format!("Header header\nfloat64 heat\nHit[] hits{HIT}");
    // The float lies 4 bytes off a multiple of 8.
    let start = || Out::xcdr2().header().f64s(&[1.0]);
    assert_eq!(read("own/Scan", &text, one_hit(start().u32s(&[16]))).unwrap(), ONE);
    assert_eq!(read("own/Scan", &text, one_hit(start())).unwrap(), ONE);

    let decoder = Decoder::new("sensor_msgs/Imu", "", Encoding::Cdr).unwrap();
    let error = decoder.decode(&[0, 9, 0, 0]).unwrap_err();
    assert!(matches!(error, Error::Unsupported(cause) if cause.contains("XCDR2 of an appendable")));
}

#[test]
fn nested_fields_are_told_apart_by_their_paths() {
    let text = "Header header\nCluster[] clusters\n===\nMSG: own/Cluster\nMotion relative_velocity\nV position_std\n\
                V position\n===\nMSG: own/Motion\nTwist twist\nfloat64[6] covariance\n===\nMSG: own/Twist\nV linear\n\
                V angular\n===\nMSG: own/V\nfloat64 x\nfloat64 y";
    let message = Out::ros1().header().u32s(&[1]).f64s(&[-5.0, 0.0]).f64s(&[9.0; 10]).f64s(&[3.0, 4.0]);
    assert_eq!(read("own/Scan", text, message).unwrap(), [[5.0, -3.0]]);
}

#[test]
fn a_list_of_fixed_length_ends_at_its_count() {
    let text = "Header header\nDetection[2] list_detections\nuint32 list_numofdetections\n===\nMSG: own/Detection\n\
                float32 f_azimuthangle\nfloat32 f_range\nfloat32 f_rangerate";
    let message = Out::cdr().header().f32s(&[0.1, 5.0, -2.0, 0.2, 9.0, 1.0]).u32s(&[1]);
    assert_eq!(read("own/List", text, message).unwrap(), ONE);
}

#[test]
fn what_is_no_scan_is_refused_with_the_reason() {
    let refusal = |kind, text: &str| Decoder::new(kind, text, Encoding::Ros1).unwrap_err().to_string();
    assert!(
        refusal("geometry_msgs/PoseArray", &format!("own/Hit[] poses{HIT}"))
            .contains("not a type that is read")
    );
    assert!(refusal("own/Scan", "").contains("definition is missing"));
    assert!(refusal("own/Scan", &format!("other/Hit[] hits{HIT}")).contains("`other/Hit`"));
    assert!(refusal("own/Scan", "Scan[] again").contains("limit"));
}

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Config::default() })]

    #[test]
    fn damaged_definitions_and_messages_give_no_more_points_than_bytes(
        edits in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>(), any::<bool>()), 1..4),
    ) {
        let (mut text, mut bytes) = (IDL.as_bytes().to_vec(), idl_message().finish());
        for (at, byte, in_text) in edits {
            *at.get_mut(if in_text { &mut text } else { &mut bytes }) = byte;
        }
        let decoder = Decoder::new("own/Scan", &String::from_utf8_lossy(&text), Encoding::Cdr);
        match decoder.as_ref().map_err(Error::clone).and_then(|decoder| decoder.decode(&bytes)) {
            Ok(message) => prop_assert!(matches!(message.body, Body::Points(cloud) if cloud.len() < bytes.len())),
            Err(error) => prop_assert!(!error.to_string().contains(char::is_control)),
        }
    }
}
