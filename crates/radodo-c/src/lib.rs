//! The estimator for C. `include/radodo.h` is made from these files, and its head states what every pointer must be.

#![allow(unsafe_code, clippy::missing_safety_doc)]

mod code;
mod handle;
mod input;
mod output;
mod pointers;
mod pose;
mod status;
#[cfg(test)]
mod tests;

use std::ffi::c_char;

/// Raised when a program that was built against an older header would no longer work. It ends the library's SONAME.
pub const RADODO_ABI_VERSION: u32 = 1;
/// No radar gives more in a scan, so a larger count is taken for a mistake.
pub const RADODO_MAX_DETECTIONS: usize = 200_000;

/// The `RADODO_ABI_VERSION` of the library, which must equal the header's.
#[unsafe(no_mangle)]
pub extern "C" fn radodo_abi_version() -> u32 {
    RADODO_ABI_VERSION
}

/// The release of the library, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn radodo_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
