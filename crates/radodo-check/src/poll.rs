//! Detections that vote between one reading of their Doppler and another that is as likely to fit by chance.

/// The detections that fit only the first reading, and those that fit only the second.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Poll {
    ayes: u64,
    noes: u64,
}

impl Poll {
    pub(crate) fn add(&mut self, aye: bool, no: bool) {
        self.ayes += u64::from(aye && !no);
        self.noes += u64::from(no && !aye);
    }

    /// The ayes beyond chance, where they are clearly more than the noes.
    pub(crate) fn lead(self) -> Option<u64> {
        (self.ayes > 2 * self.noes + 20).then(|| self.ayes - self.noes)
    }
}
