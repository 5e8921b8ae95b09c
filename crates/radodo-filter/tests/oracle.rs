//! The block engine against the dense filter, over random histories.

use radodo_filter::nalgebra::{DMatrix, DVector, Matrix3, Matrix3x6, Vector3};
use radodo_filter::{Covariance, DenseCovariance, FilterError, Rows, SlotMotion};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

struct Pair {
    block: Covariance,
    dense: DenseCovariance,
    core: usize,
    rng: ChaCha8Rng,
}

impl Pair {
    fn new(seed: u64, max_slots: usize) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let core = rng.random_range(1..30);
        let mut block = Covariance::new(core, max_slots).unwrap();
        (0..core).for_each(|state| block.add_variance(state, rng.random_range(0.1..2.0)).unwrap());
        Self { dense: DenseCovariance::new(&block.to_matrix()).unwrap(), block, core, rng }
    }

    fn size(&self) -> usize {
        self.core + 3 * self.block.slots()
    }

    fn random(&mut self, rows: usize, columns: usize) -> DMatrix<f64> {
        DMatrix::from_fn(rows, columns, |_, _| self.rng.random_range(-0.5..0.5))
    }

    fn noise(&mut self, size: usize) -> DMatrix<f64> {
        let root = self.random(size, size);
        &root * root.transpose() + DMatrix::identity(size, size) * 0.1
    }

    fn predict(&mut self) {
        let (moved, inputs) = (self.rng.random_range(0..=self.core), self.rng.random_range(0..=self.core));
        let (size, jacobian, noise) = (self.size(), self.random(moved + 6, inputs), self.noise(moved + 6));
        // Φ = own + spread·jacobian, where `spread` takes the outputs to the states.
        let (mut own, mut spread) = (DMatrix::identity(size, size), DMatrix::zeros(size, moved + 6));
        own.view_mut((0, 0), (moved, moved)).fill(0.0);
        spread.view_mut((0, 0), (moved, moved)).fill_with_identity();
        let (mut motions, mut own_noise) = (Vec::new(), DMatrix::zeros(size, size));
        for start in (self.core..size).step_by(3) {
            let mut wrt_self =
                Matrix3::from_column_slice(self.random(3, 3).as_slice()) + Matrix3::identity() * 0.5;
            if self.rng.random_bool(0.05) {
                // A motion with no inverse cannot be deferred.
                wrt_self.row_mut(1).fill(0.0);
            }
            let wrt_shared = Matrix3x6::from_column_slice(self.random(3, 6).as_slice());
            own.view_mut((start, start), (3, 3)).copy_from(&wrt_self);
            spread.view_mut((start, moved), (3, 6)).copy_from(&wrt_shared);
            let variances = Vector3::from_fn(|_, _| self.rng.random_range(0.0..0.1));
            own_noise
                .view_mut((start, start), (3, 3))
                .set_diagonal(&DVector::from_column_slice(variances.as_slice()));
            motions.push(SlotMotion::new(wrt_self, wrt_shared, variances));
        }
        self.block.predict(&jacobian, &noise, &motions).unwrap();
        let transition = own + &spread * jacobian.resize_horizontally(size, 0.0);
        self.dense.predict(&transition, &(&spread * noise * spread.transpose() + own_noise)).unwrap();
    }

    fn update(&mut self) {
        let count = self.rng.random_range(0..70);
        let (mut rows, mut jacobian) = (Rows::new(), DMatrix::zeros(count, self.size()));
        let residuals = DVector::from_column_slice(self.random(count, 1).as_slice());
        let variances = DVector::from_fn(count, |_, _| self.rng.random_range(0.1..1.0));
        for index in 0..count {
            let mut row = rows.push(residuals[index], variances[index]);
            for _ in 0..self.rng.random_range(0..4) {
                let (state, value) = (self.rng.random_range(0..self.core), self.rng.random_range(-1.0..1.0));
                row.core(state, [value]);
                jacobian[(index, state)] += value;
            }
            if self.block.slots() > 0 && self.rng.random_bool(0.8) {
                let (slot, values) = (self.rng.random_range(0..self.block.slots()), self.random(1, 3));
                row.slot(slot, [values[0], values[1], values[2]]);
                jacobian.view_mut((index, self.block.slot_start(slot)), (1, 3)).copy_from(&values);
            }
        }
        let before = self.dense.to_matrix();
        let innovation = &jacobian * &before * jacobian.transpose() + DMatrix::from_diagonal(&variances);
        let step = self.dense.update(&jacobian, &residuals, &variances).unwrap();
        let correction = self.block.update(&rows).unwrap();
        assert!((DVector::from_column_slice(correction.step) - step).amax() < 1e-9);
        let entropy = |matrix: DMatrix<f64>| 0.5 * matrix.cholesky().unwrap().ln_determinant();
        let fall = entropy(innovation.clone()) - entropy(DMatrix::from_diagonal(&variances));
        assert!((correction.information_gain() - fall).abs() < 1e-9);
        let distance = residuals.dot(&innovation.cholesky().unwrap().solve(&residuals));
        assert!((correction.normalized_innovation - distance).abs() < 1e-9);
    }

    fn add_slot(&mut self) {
        let size = self.size();
        let (mut transition, mut noise) =
            (DMatrix::identity(size + 3, size), DMatrix::zeros(size + 3, size + 3));
        let mut wrt_states = Vec::new();
        for _ in 0..self.rng.random_range(0..5) {
            let (state, values) = (self.rng.random_range(0..size), self.random(3, 1));
            (0..3).for_each(|axis| transition[(size + axis, state)] += values[axis]);
            wrt_states.push((state, Vector3::from_column_slice(values.as_slice())));
        }
        let own = Matrix3::from_column_slice(self.noise(3).as_slice());
        noise.view_mut((size, size), (3, 3)).copy_from(&own);
        match self.block.add_slot(&wrt_states, &own) {
            Ok(_) => self.dense.predict(&transition, &noise).unwrap(),
            Err(error) => assert_eq!(error, FilterError::Full),
        }
    }

    fn remove_slot(&mut self) {
        let mut order: Vec<usize> = (0..self.block.slots()).collect();
        let slot = self.rng.random_range(0..order.len());
        order.swap_remove(slot);
        let starts = order.iter().map(|slot| self.block.slot_start(*slot));
        let kept: Vec<usize> = (0..self.core).chain(starts.flat_map(|start| start..start + 3)).collect();
        let transition =
            DMatrix::from_fn(kept.len(), self.size(), |row, column| f64::from(kept[row] == column));
        self.block.swap_remove_slot(slot).unwrap();
        self.dense.predict(&transition, &DMatrix::zeros(kept.len(), kept.len())).unwrap();
    }

    fn fade(&mut self) {
        let (size, state, kept) =
            (self.size(), self.rng.random_range(0..self.core), self.rng.random_range(0.0..1.0));
        let (mut transition, mut noise) = (DMatrix::identity(size, size), DMatrix::zeros(size, size));
        (transition[(state, state)], noise[(state, state)]) = (kept, (1.0 - kept * kept) * 2.0);
        self.block.fade(state, kept, 2.0).unwrap();
        self.dense.predict(&transition, &noise).unwrap();
    }

    fn reset(&mut self) {
        let size = self.size();
        let state = self.rng.random_range(0..size);
        let (mut transition, mut noise) = (DMatrix::identity(size, size), DMatrix::zeros(size, size));
        (transition[(state, state)], noise[(state, state)]) = (0.0, 2.0);
        self.block.reset(state, 2.0).unwrap();
        self.dense.predict(&transition, &noise).unwrap();
    }
}

#[test]
fn block_and_dense_filters_agree() {
    for seed in 0..24 {
        let mut pair = Pair::new(seed, seed as usize);
        for step in 0..60 {
            match pair.rng.random_range(0..11) {
                0 | 1 => pair.predict(),
                2 | 3 => pair.update(),
                4 if pair.block.slots() > 0 => pair.remove_slot(),
                5 => pair.reset(),
                6 => pair.fade(),
                _ => pair.add_slot(),
            }
            let difference = (pair.block.to_matrix() - pair.dense.to_matrix()).amax();
            assert!(difference < 1e-9, "seed {seed}, step {step}: {difference}");
        }
    }
}

#[test]
fn a_retracted_measurement_leaves_the_filter_as_if_it_had_never_been_made() {
    for seed in 0..12 {
        // The same history twice, in which the measured state is constant. Only one begins with the measurement.
        let [(mut with, mean), (without, expected)] = [true, false].map(|is_measured| {
            let mut pair = Pair::new(seed, 4);
            (0..3).for_each(|_| pair.add_slot());
            let (size, mut rows) = (pair.size(), Rows::new());
            let mut mean = DVector::zeros(size);
            if is_measured {
                rows.push(0.7, 0.2).core(0, [1.0]);
                mean += DVector::from_column_slice(pair.block.update(&rows).unwrap().step);
            }
            for round in 0..5 {
                let (coefficients, slot) = (pair.random(pair.core + 3, 1), round % 3);
                let (core, own) = coefficients.as_slice().split_at(pair.core);
                let indices = (0..pair.core).chain((0..3).map(|axis| pair.block.slot_start(slot) + axis));
                let expected: f64 =
                    indices.zip(&coefficients).map(|(index, value)| mean[index] * value).sum();
                rows.clear();
                rows.push(1.0 - expected, 0.1)
                    .core(0, core.iter().copied())
                    .slot(slot, own.try_into().unwrap());
                mean += DVector::from_column_slice(pair.block.update(&rows).unwrap().step);
                // The features move, and the filter defers that.
                let motion = Matrix3::from_column_slice(pair.random(3, 3).as_slice()) + Matrix3::identity();
                let motions = [SlotMotion::new(motion, Matrix3x6::zeros(), Vector3::zeros()); 3];
                pair.block.predict(&DMatrix::zeros(6, 0), &DMatrix::zeros(6, 6), &motions).unwrap();
                for start in (pair.core..size).step_by(3) {
                    let moved = motion * mean.fixed_rows::<3>(start);
                    mean.fixed_rows_mut::<3>(start).copy_from(&moved);
                }
            }
            (pair.block, mean)
        });
        let step = DVector::from_column_slice(with.retract(0, 0.7 - mean[0], 0.2).unwrap());
        assert!((mean + step - expected).amax() < 1e-9, "seed {seed}");
        assert!((with.to_matrix() - without.to_matrix()).amax() < 1e-9, "seed {seed}");
        assert_eq!(with.retract(0, 0.0, 1e-9).unwrap_err(), FilterError::NotPositiveDefinite);
    }
}

#[test]
fn shared_noise_adds_its_outer_product() {
    let mut covariance = Covariance::new(3, 0).unwrap();
    covariance.add_shared_noise(&[(2, 3.0), (0, -2.0)]).unwrap();
    let effect = DVector::from_column_slice(&[-2.0, 0.0, 3.0]);
    assert_eq!(covariance.to_matrix(), &effect * effect.transpose());
    assert!(covariance.add_shared_noise(&[(3, 1.0)]).is_err());
}

#[test]
fn bad_arguments_are_refused_and_change_nothing() {
    let mut covariance = Covariance::new(2, 1).unwrap();
    covariance.add_variance(0, 1.0).unwrap();
    let before = covariance.to_matrix();
    let mut refuse = |fill: &dyn Fn(&mut Rows)| {
        let mut rows = Rows::new();
        fill(&mut rows);
        covariance.update(&rows).unwrap_err()
    };
    assert!(matches!(refuse(&|rows| _ = rows.push(f64::NAN, 1.0)), FilterError::Value(_)));
    assert!(matches!(refuse(&|rows| _ = rows.push(0.0, -1.0)), FilterError::Value(_)));
    assert!(matches!(refuse(&|rows| _ = rows.push(0.0, 1.0).core(2, [1.0])), FilterError::Shape(_)));
    assert!(matches!(refuse(&|rows| _ = rows.push(0.0, 1.0).slot(0, [1.0; 3])), FilterError::Shape(_)));
    assert_eq!(refuse(&|rows| _ = rows.push(0.0, 0.0).core(1, [1.0])), FilterError::NotPositiveDefinite);
    assert!(covariance.predict(&DMatrix::zeros(9, 2), &DMatrix::zeros(9, 9), &[]).is_err());
    assert!(covariance.predict(&DMatrix::repeat(7, 2, f64::NAN), &DMatrix::zeros(7, 7), &[]).is_err());
    assert!(covariance.swap_remove_slot(0).is_err());
    assert!(covariance.add_variance(0, -1.0).is_err());
    assert!(Covariance::new(1, usize::MAX).is_err());
    assert_eq!(covariance.to_matrix(), before);
}
