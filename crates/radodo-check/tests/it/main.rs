//! What the checks say of simulated drives, after the things that happen to real ones.

mod faults;
mod input;
mod mistakes;
mod sound;
