//! The crate through its public face.

mod definitions;
mod layouts;
mod support;
