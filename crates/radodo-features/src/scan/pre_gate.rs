//! Rules out nearly all detections for a feature, sixteen at a time, before any Mahalanobis distance.

use std::f64::consts::PI;

const CHUNK: usize = 16;
/// In metres and radians: more than single precision loses.
const ROUNDING: f32 = 1e-3;

/// The ranges and azimuths of a scan.
#[derive(Clone, Debug)]
pub(crate) struct PolarIndex {
    /// Unused places hold NaN, which is near nothing.
    chunks: Vec<[[f32; CHUNK]; 2]>,
}

impl PolarIndex {
    pub(crate) fn with_capacity(detections: usize) -> Self {
        Self { chunks: Vec::with_capacity(detections.div_ceil(CHUNK)) }
    }

    /// Azimuths must lie within ±π.
    pub(crate) fn load(&mut self, places: impl ExactSizeIterator<Item = [f64; 2]>) {
        self.chunks.clear();
        self.chunks.resize(places.len().div_ceil(CHUNK), [[f32::NAN; CHUNK]; 2]);
        for (index, [range, azimuth]) in places.enumerate() {
            let [ranges, azimuths] = &mut self.chunks[index / CHUNK];
            (ranges[index % CHUNK], azimuths[index % CHUNK]) = (range as f32, azimuth as f32);
        }
    }

    /// Visits at least every detection whose range and azimuth are within `reach` of `centre`.
    #[inline]
    pub(crate) fn for_each_near(&self, centre: [f64; 2], reach: [f64; 2], mut visit: impl FnMut(usize)) {
        let wraps = centre[1].abs() + reach[1] > PI;
        let (range, azimuth) = (centre[0] as f32, centre[1] as f32);
        let range_reach = reach[0] as f32 + ROUNDING;
        let azimuth_reach = if wraps { f32::INFINITY } else { reach[1] as f32 + ROUNDING };
        // One mask for many chunks, since it is the branches that cost.
        for (group, chunks) in self.chunks.chunks(128 / CHUNK).enumerate() {
            let mut mask = 0_u128;
            for (chunk, [ranges, azimuths]) in chunks.iter().enumerate() {
                let mut bits = 0_u32;
                for place in 0..CHUNK {
                    let near = ((ranges[place] - range).abs() <= range_reach)
                        & ((azimuths[place] - azimuth).abs() <= azimuth_reach);
                    bits |= u32::from(near) << place;
                }
                mask |= u128::from(bits) << (chunk * CHUNK);
            }
            while mask != 0 {
                visit(128 * group + mask.trailing_zeros() as usize);
                mask &= mask - 1;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_what_is_near_in_any_chunk_and_across_the_half_turn() {
        let mut index = PolarIndex::with_capacity(0);
        index.load((0..300).map(|number| [f64::from(number), if number == 7 { -3.13 } else { 0.5 }]));
        let near = |centre, reach| {
            let mut found = Vec::new();
            index.for_each_near(centre, reach, |number| found.push(number));
            found
        };
        assert_eq!(near([128.0, 0.5], [1.0, 0.1]), [127, 128, 129]);
        assert_eq!(near([300.0, 0.5], [1.5, 0.1]), [299]);
        assert_eq!(near([128.0, 0.7], [1.0, 0.1]), [0; 0]);
        assert_eq!(near([7.0, 3.1], [0.5, 0.1]), [7]);
    }
}
