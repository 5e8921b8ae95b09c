//! What the estimator has learnt, in a form that outlasts the ignition.

use radodo_sensors::Rig;
use serde::{Deserialize, Serialize};

use crate::error::SavedError;

/// Raised when a reader of the old form would misread the new. A new optional key of the rig needs no new version.
const VERSION: u32 = 1;

/// What one drive has learnt of a rig, for the next drive to start from.
///
/// It holds no pose, since a car can be moved while it is off, and no bias of the IMU, which changes at each power-on.
#[derive(Clone, Debug, PartialEq)]
pub struct Saved {
    pub(crate) stated_rig: Rig,
    pub(crate) calibrated_rig: Rig,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored<R> {
    version: u32,
    stated_rig: R,
    calibrated_rig: R,
}

impl Saved {
    /// JSON, with a `version`. Later releases will read it.
    pub fn to_json(&self) -> String {
        let Self { stated_rig, calibrated_rig } = self;
        format!("{:#}\n", serde_json::json!(Stored { version: VERSION, stated_rig, calibrated_rig }))
    }

    /// Reads what [`to_json`](Self::to_json) wrote.
    pub fn from_json(text: &str) -> Result<Self, SavedError> {
        #[derive(Deserialize)]
        struct Head {
            version: u32,
        }
        let malformed = |error: serde_json::Error| SavedError::Malformed(error.to_string());
        // The version alone at first, since another one may have other keys.
        let Head { version } = serde_json::from_str(text).map_err(malformed)?;
        if version != VERSION {
            return Err(SavedError::UnknownVersion(version));
        }
        let Stored::<Rig> { stated_rig, calibrated_rig, .. } =
            serde_json::from_str(text).map_err(malformed)?;
        calibrated_rig.validate().map_err(|error| SavedError::Malformed(error.to_string()))?;
        if !stated_rig
            .radars
            .iter()
            .map(|radar| &radar.name)
            .eq(calibrated_rig.radars.iter().map(|radar| &radar.name))
        {
            return Err(SavedError::Malformed("its two rigs have different radars".into()));
        }
        Ok(Self { stated_rig, calibrated_rig })
    }
}
