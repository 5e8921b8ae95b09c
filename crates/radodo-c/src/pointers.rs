//! The checks on what the caller points at. A pointer that passes them must be valid, as the header asks.

use std::ffi::{CStr, c_char};

use crate::code::RadodoCode;

pub(crate) fn not_null<T>(pointer: *const T, name: &str) -> Result<(), RadodoCode> {
    if pointer.is_null() || !pointer.is_aligned() {
        return Err(RadodoCode::NullPointer.because(format_args!("`{name}` is null or misaligned")));
    }
    Ok(())
}

/// Each struct has had one size so far. One that grows must go on taking its former sizes.
pub(crate) fn known_size<T>(size: usize, name: &str) -> Result<(), RadodoCode> {
    if size != size_of::<T>() {
        let known = size_of::<T>();
        return Err(
            RadodoCode::BadSize.because(format_args!("the size of `{name}` is given as {size}, not {known}"))
        );
    }
    Ok(())
}

/// For a struct that starts with its size. Nothing beyond that is touched until it has proved right.
pub(crate) unsafe fn sized<T>(pointer: *const T, name: &str) -> Result<(), RadodoCode> {
    not_null(pointer, name)?;
    known_size::<T>(unsafe { pointer.cast::<usize>().read() }, name)
}

/// Reads a struct that starts with its size.
pub(crate) unsafe fn read<T>(pointer: *const T, name: &str) -> Result<T, RadodoCode> {
    unsafe { sized(pointer, name).map(|()| pointer.read()) }
}

/// Fills a struct that starts with its size. After a failure it is as it was.
pub(crate) unsafe fn fill<T>(
    out: *mut T,
    make: impl FnOnce() -> Result<T, RadodoCode>,
) -> Result<(), RadodoCode> {
    unsafe { sized(out, "out") }?;
    make().map(|value| unsafe { out.write(value) })
}

pub(crate) unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str, RadodoCode> {
    not_null(pointer, name)?;
    let text = unsafe { CStr::from_ptr(pointer) }.to_str();
    text.map_err(|_| RadodoCode::BadValue.because(format_args!("`{name}` is not UTF-8")))
}

pub(crate) unsafe fn optional_text<'a>(
    pointer: *const c_char,
    name: &str,
) -> Result<Option<&'a str>, RadodoCode> {
    (!pointer.is_null()).then(|| unsafe { text(pointer, name) }).transpose()
}
