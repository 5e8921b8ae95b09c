//! The estimator does not allocate once warm.

#![allow(unsafe_code, reason = "an allocator can only be written with it")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;

use radodo_odometry::{Estimator, Settings};

use crate::drive;

thread_local! {
    /// For each thread, since tests run side by side.
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every call goes unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
#[cfg_attr(
    not(target_arch = "x86_64"),
    ignore = "on other processors, faer's products allocate their scratch space"
)]
fn a_warm_estimator_does_not_allocate() {
    let drive = drive("long", 1);
    let samples: Vec<_> = drive.samples().collect();
    let (warm_up, rest) = samples.split_at(samples.len() / 30);
    let before = ALLOCATIONS.get();
    let mut estimator = Estimator::new(drive.rig(), &Settings::default()).unwrap();
    warm_up.iter().for_each(|sample| _ = estimator.push(sample));
    let warm = ALLOCATIONS.get();
    assert!(warm > before, "the allocator counts nothing");
    for sample in rest {
        black_box(estimator.push(sample).unwrap());
        black_box(estimator.state());
        let (axle, now) = (estimator.body_from_rear_axle().unwrap(), sample.stamp());
        black_box(estimator.state_of(&axle));
        black_box(estimator.motion_of(&axle, now.plus_seconds(-0.2), now.plus_seconds(-0.1)));
    }
    assert_eq!(ALLOCATIONS.get(), warm);
}
