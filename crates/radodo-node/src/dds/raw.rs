//! Messages as bytes, since radodo decodes and encodes them itself.

use std::convert::Infallible;

use ros2_client::dds::rustdds::RepresentationIdentifier as Form;
use ros2_client::dds::rustdds::no_key::{Decode, DefaultDecoder, DeserializerAdapter};
use serde::ser::{Serialize, SerializeTuple, Serializer};

/// Hands a message over as a bag would hold it.
#[derive(Clone)]
pub(super) struct Undecoded;

impl DeserializerAdapter<Vec<u8>> for Undecoded {
    type Error = Infallible;
    type Decoded = Vec<u8>;

    fn supported_encodings() -> &'static [Form] {
        &[Form::CDR_LE, Form::CDR_BE, Form::CDR2_LE, Form::CDR2_BE, Form::XCDR2_LE, Form::XCDR2_BE]
    }

    fn transform_decoded(bytes: Vec<u8>) -> Vec<u8> {
        bytes
    }
}

impl DefaultDecoder<Vec<u8>> for Undecoded {
    type Decoder = Self;
    const DECODER: Self = Self;
}

impl Decode<'_, Vec<u8>> for Undecoded {
    type Error = Infallible;

    fn decode_bytes(self, body: &[u8], form: Form) -> Result<Vec<u8>, Infallible> {
        Ok([&form.to_bytes(), &[0, 0], body].concat())
    }
}

/// A message that is little-endian CDR already.
pub(super) struct Encoded(pub Vec<u8>);

impl Serialize for Encoded {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        // The writer puts its own four bytes in front, and a tuple has no length before it.
        let body = self.0.get(4..).unwrap_or_default();
        let mut tuple = serializer.serialize_tuple(body.len())?;
        body.iter().try_for_each(|byte| tuple.serialize_element(byte))?;
        tuple.end()
    }
}
