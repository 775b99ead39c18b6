//! Tests of the `outcode` command, and of presenting to display servers that the tests start for themselves.

mod demo;
mod picture;
mod process;
mod programs;
mod run;
mod servers;
mod swapchain;
