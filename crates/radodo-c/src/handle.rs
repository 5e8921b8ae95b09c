//! The estimator's life: making, copying, saving and freeing it.

use std::ffi::c_char;

use radodo_geometry::Stamp;
use radodo_odometry::{Estimator, Saved, Settings, SetupError, State};
use radodo_sensors::Scan;

use crate::code::{RadodoCode, guarded};
use crate::pointers::{not_null, optional_text, text};

/// Radar-inertial odometry for one rig.
#[derive(Clone)]
pub(crate) struct RadodoEstimator {
    pub(crate) inner: Estimator,
    radars: Vec<String>,
    /// The scans that the last push completed, with their radars.
    pub(crate) completed: Vec<(State, usize)>,
    /// Kept for its memory.
    pub(crate) scan: Scan,
    /// Set while it is being changed, and so for good by a panic.
    is_poisoned: bool,
}

impl RadodoEstimator {
    pub(crate) unsafe fn look(
        handle: *const Self,
        work: impl FnOnce(&Self) -> Result<(), RadodoCode>,
    ) -> RadodoCode {
        guarded(|| work(unsafe { Self::sound(handle) }?))
    }

    pub(crate) unsafe fn change(
        handle: *mut Self,
        work: impl FnOnce(&mut Self) -> Result<(), RadodoCode>,
    ) -> RadodoCode {
        guarded(|| {
            let this = unsafe {
                Self::sound(handle)?;
                &mut *handle
            };
            this.is_poisoned = true;
            this.completed.clear();
            let result = work(this);
            this.is_poisoned = false;
            result
        })
    }

    unsafe fn sound<'a>(handle: *const Self) -> Result<&'a Self, RadodoCode> {
        not_null(handle, "estimator")?;
        match unsafe { &*handle } {
            this if this.is_poisoned => {
                Err(RadodoCode::Panic.because("an earlier bug has spoilt this estimator"))
            }
            this => Ok(this),
        }
    }

    fn new(rig: &str, settings: Option<&str>, saved: Option<&str>) -> Result<Self, RadodoCode> {
        let rig = radodo_io::parse_rig(rig).map_err(|error| RadodoCode::BadRig.because(error))?;
        let settings: Settings = toml::from_str(settings.unwrap_or_default())
            .map_err(|error| RadodoCode::BadSettings.because(error))?;
        let inner = match saved.map(Saved::from_json) {
            Some(Ok(saved)) => Estimator::from_saved(&rig, &settings, &saved),
            Some(Err(error)) => return Err(RadodoCode::BadSaved.because(error)),
            None => Estimator::new(&rig, &settings),
        };
        let inner = inner.map_err(|error| match error {
            SetupError::Settings(_) => RadodoCode::BadSettings.because(error),
            SetupError::OtherRig => RadodoCode::BadSaved.because(error),
            _ => RadodoCode::BadRig.because(error),
        })?;
        Ok(Self {
            inner,
            completed: Vec::with_capacity(4 * rig.radars.len()),
            radars: rig.radars.into_iter().map(|radar| radar.name).collect(),
            scan: Scan::new(Stamp::default(), 0, Vec::with_capacity(1024)),
            is_poisoned: false,
        })
    }
}

/// Leaves a new handle in `out`, or null after a failure.
unsafe fn hand_out(
    out: *mut *mut RadodoEstimator,
    make: impl FnOnce() -> Result<RadodoEstimator, RadodoCode>,
) -> RadodoCode {
    guarded(|| {
        not_null(out, "out")?;
        unsafe { out.write(std::ptr::null_mut()) };
        make().map(|estimator| unsafe { out.write(Box::into_raw(Box::new(estimator))) })
    })
}

/// Makes an estimator from the text of a rig file. After a failure `*out` is null.
///
/// `settings_toml` is the text of a settings file, or null for the defaults. `saved_json` is what `radodo_save` gave
/// after an earlier drive with the very same rig, or null. The rig's units and signs are those of recordings, and do
/// not apply to samples that are pushed.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn radodo_new(
    rig_toml: *const c_char,
    settings_toml: *const c_char,
    saved_json: *const c_char,
    out: *mut *mut RadodoEstimator,
) -> RadodoCode {
    unsafe {
        hand_out(out, || {
            let (rig, settings) =
                (text(rig_toml, "rig_toml")?, optional_text(settings_toml, "settings_toml")?);
            RadodoEstimator::new(rig, settings, optional_text(saved_json, "saved_json")?)
        })
    }
}

/// Makes a copy that gives the same results from here on. After a failure `*out` is null.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn radodo_clone(
    estimator: *const RadodoEstimator,
    out: *mut *mut RadodoEstimator,
) -> RadodoCode {
    unsafe { hand_out(out, || RadodoEstimator::sound(estimator).cloned()) }
}

/// Frees an estimator. Null is allowed.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn radodo_free(estimator: *mut RadodoEstimator) {
    if !estimator.is_null() {
        drop(unsafe { Box::from_raw(estimator) });
    }
}

/// The index in the rig of the radar with this name.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn radodo_radar_index(
    estimator: *const RadodoEstimator,
    name: *const c_char,
    out: *mut usize,
) -> RadodoCode {
    unsafe {
        RadodoEstimator::look(estimator, |this| {
            let name = not_null(out, "out").and_then(|()| text(name, "name"))?;
            let unknown = || RadodoCode::UnknownSensor.because(format_args!("the rig has no radar `{name}`"));
            out.write(this.radars.iter().position(|radar| radar == name).ok_or_else(unknown)?);
            Ok(())
        })
    }
}

/// Writes what has been learnt of the rig as versioned JSON, for the next drive to start from. This allocates.
///
/// `*needed` becomes the text's bytes with its final zero. With a null `buffer` that is all; with a smaller `capacity`
/// the call fails.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn radodo_save(
    estimator: *const RadodoEstimator,
    buffer: *mut c_char,
    capacity: usize,
    needed: *mut usize,
) -> RadodoCode {
    unsafe {
        RadodoEstimator::look(estimator, |this| {
            not_null(needed, "needed")?;
            let json = this.inner.save().to_json() + "\0";
            needed.write(json.len());
            if !buffer.is_null() {
                if capacity < json.len() {
                    return Err(RadodoCode::BadSize.because(format_args!("it needs {} bytes", json.len())));
                }
                buffer.copy_from_nonoverlapping(json.as_ptr().cast(), json.len());
            }
            Ok(())
        })
    }
}
