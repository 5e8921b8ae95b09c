#![doc = include_str!("../README.md")]

mod cloud;
mod decoder;
mod definition;
mod drivers;
mod error;
mod layout;
mod message;
mod standard;
mod wire;

pub use cloud::{Cloud, Scalar};
pub use decoder::{Decoder, Role};
pub use error::Error;
pub use layout::Layout;
pub use message::{Body, Message, Transform};
pub use wire::Encoding;
