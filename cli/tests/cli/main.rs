//! Tests of the `outcode` command, and of presenting to display servers that the tests start for themselves.

mod clients;
mod demo;
mod display;
mod picture;
mod process;
mod programs;
mod run;
mod screenshot;
mod servers;
mod swapchain;
