//! What is learnt of each radar from its scans: its noise, its Doppler step, its own returns, and whether it fits.

mod doppler_step;
mod noise;
mod own_returns;
mod record;

pub(crate) use record::RadarRecord;
