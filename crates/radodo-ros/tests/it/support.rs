//! Messages serialised from the specifications.

use radodo_ros::{Body, Decoder, Encoding, Error, Layout};

/// A message being written.
pub(crate) struct Out {
    preamble: Vec<u8>,
    bytes: Vec<u8>,
    alignment: usize,
}

impl Out {
    pub(crate) fn ros1() -> Self {
        Self { preamble: Vec::new(), bytes: Vec::new(), alignment: 1 }
    }

    pub(crate) fn cdr() -> Self {
        Self { preamble: vec![0, 1, 0, 0], bytes: Vec::new(), alignment: 8 }
    }

    pub(crate) fn xcdr2() -> Self {
        Self { preamble: vec![0, 7, 0, 0], bytes: Vec::new(), alignment: 4 }
    }

    fn number<const N: usize>(mut self, bytes: [u8; N]) -> Self {
        self.bytes.resize(self.bytes.len().next_multiple_of(N.min(self.alignment)), 0);
        self.bytes.extend(bytes);
        self
    }

    pub(crate) fn u8s(self, values: &[u8]) -> Self {
        values.iter().fold(self, |out, &value| out.number([value]))
    }

    pub(crate) fn u32s(self, values: &[u32]) -> Self {
        values.iter().fold(self, |out, value| out.number(value.to_le_bytes()))
    }

    pub(crate) fn f32s(self, values: &[f32]) -> Self {
        values.iter().fold(self, |out, value| out.number(value.to_le_bytes()))
    }

    pub(crate) fn f64s(self, values: &[f64]) -> Self {
        values.iter().fold(self, |out, value| out.number(value.to_le_bytes()))
    }

    pub(crate) fn text(self, text: &str) -> Self {
        let text = if self.preamble.is_empty() { text.to_owned() } else { format!("{text}\0") };
        self.u32s(&[text.len() as u32]).u8s(text.as_bytes())
    }

    /// Stamped 5 s.
    pub(crate) fn header(self) -> Self {
        let out = if self.preamble.is_empty() { self.u32s(&[9]) } else { self };
        out.u32s(&[5, 0]).text("radar")
    }

    pub(crate) fn finish(self) -> Vec<u8> {
        [self.preamble, self.bytes].concat()
    }
}

/// The range and Doppler of each detection in a message.
pub(crate) fn read(kind: &str, definition: &str, message: Out) -> Result<Vec<[f64; 2]>, Error> {
    let encoding = if message.preamble.is_empty() { Encoding::Ros1 } else { Encoding::Cdr };
    let (decoder, bytes) = (Decoder::new(kind, definition, encoding)?, message.finish());
    let message = decoder.decode(&bytes)?;
    assert_eq!((message.stamp.nanos(), &*message.frame), (5_000_000_000, "radar"));
    let Body::Points(cloud) = message.body else { panic!("not a scan") };
    let detections = Layout::default().detections(&cloud)?;
    Ok(detections
        .iter()
        .map(|point| [point.range, point.doppler].map(|value| (value * 1e6).round() / 1e6))
        .collect())
}
