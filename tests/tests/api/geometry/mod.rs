//! The geometry pipeline against exact arithmetic: known hard cases, and seeded random ones of each kind.
//!
//! `rig` draws many cases in one submission, `oracle` says what each must look like, and `inputs` makes them.
//! Where the spec leaves a choice, the oracles hold Outcode's, so another driver may differ without being wrong.
//! `OUTCODE_TEST_SEED=N` gives other random cases.

mod frame;
mod inputs;
mod oracle;
mod rig;

mod assembly;
mod bresenham;
mod clip_distances;
mod clipping;
mod coverage;
mod depth;
mod fuzzed;
mod interpolation;
mod lines;
mod loops;
mod non_finite;
mod points;
mod polygon_modes;
mod viewports;
