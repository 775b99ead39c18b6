//! The IR of this crate, run on every executor and compared with slow scalar twins.
#![allow(unsafe_code)]

mod access;
mod harness;
mod packing;
mod sampling;
mod twin;
mod ycbcr;
