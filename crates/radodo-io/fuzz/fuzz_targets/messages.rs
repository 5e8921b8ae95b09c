//! Decodes the fuzzer's bytes as a type's name, its definition and a message, with a zero byte after the first two.
#![no_main]

use radodo_ros::{Body, Decoder, Encoding, Layout};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [name, definition, message] = bytes.splitn(3, |&byte| byte == 0).collect::<Vec<_>>()[..] else {
        return;
    };
    let [name, definition] = [name, definition].map(String::from_utf8_lossy);
    for encoding in [Encoding::Ros1, Encoding::Cdr] {
        if let Ok(decoder) = Decoder::new(&name, &definition, encoding)
            && let Ok(message) = decoder.decode(message)
            && let Body::Points(cloud) | Body::Point(cloud, _) = message.body
            && let Ok(detections) = Layout::default().detections(&cloud)
        {
            assert!(detections.iter().all(|detection| detection.is_finite()));
        }
    }
});
