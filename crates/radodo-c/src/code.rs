//! Errors and panics as codes with a message.

use std::cell::Cell;
use std::ffi::c_char;
use std::fmt::Display;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// How a call ended. The numbers never change, and later releases may add some.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i32)]
pub(crate) enum RadodoCode {
    /// It did what was asked.
    Ok = 0,
    /// There is no such result, or none yet. This is no fault.
    Unavailable = 1,
    /// A pointer that is needed is null or misaligned.
    NullPointer = 2,
    /// The `size` of a struct is not one that this library knows, or a count or a capacity cannot be right.
    BadSize = 3,
    /// A number is NaN, infinite or impossible, or a text is not UTF-8.
    BadValue = 4,
    /// The rig cannot be used.
    BadRig = 5,
    /// The settings cannot be used.
    BadSettings = 6,
    /// The saved calibration is damaged, of a later release, or of another rig.
    BadSaved = 7,
    /// The rig has no such sensor.
    UnknownSensor = 8,
    /// The sample's stamp repeats, goes back, or is later than `max_delay` allows. It was skipped.
    BadStamp = 9,
    /// Some detections are NaN or infinite. The rest of the scan was taken in.
    BadDetections = 10,
    /// A bug in radodo. If the call could change the estimator, every later one fails too: free it.
    Panic = 11,
}

const MESSAGE_BYTES: usize = 1024;

thread_local! {
    /// Of a fixed size, so that a skipped sample allocates nothing.
    static MESSAGE: Cell<[u8; MESSAGE_BYTES]> = const { Cell::new([0; MESSAGE_BYTES]) };
}

/// Why this thread's last call that did not return `RADODO_CODE_OK` failed, in UTF-8. The next such call overwrites it.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn radodo_last_message() -> *const c_char {
    MESSAGE.with(|message| message.as_ptr().cast_const().cast())
}

impl RadodoCode {
    /// Leaves the message for the caller.
    pub(crate) fn because(self, reason: impl Display) -> Self {
        let mut bytes = [0; MESSAGE_BYTES];
        // One that does not fit is cut, at the end of a character.
        let _ = write!(&mut bytes[..MESSAGE_BYTES - 1], "{reason}");
        if let Err(cut) = str::from_utf8(&bytes) {
            bytes[cut.valid_up_to()] = 0;
        }
        MESSAGE.set(bytes);
        self
    }
}

/// Does `work`. A panic that reached C would abort the caller's process.
pub(crate) fn guarded(work: impl FnOnce() -> Result<(), RadodoCode>) -> RadodoCode {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(result) => result.err().unwrap_or(RadodoCode::Ok),
        Err(payload) => {
            let text = payload.downcast_ref::<String>().map(String::as_str);
            let text = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("a panic");
            RadodoCode::Panic.because(format_args!("a bug in radodo: {text}"))
        }
    }
}
