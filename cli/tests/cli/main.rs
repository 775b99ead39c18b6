//! Tests of the `outcode` command, and of presenting to display servers that the tests start for themselves.

mod account;
mod carried;
mod clients;
mod conventions;
mod demo;
mod display;
mod doctor;
mod env;
mod explain;
mod install;
mod packages;
mod picture;
mod process;
mod programs;
mod run;
mod screenshot;
mod servers;
mod swapchain;
