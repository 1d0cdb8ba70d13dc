//! The command `lockstep`, run as a user would run it.

mod command;
mod endings;
mod gradients;
mod mechanisms;
mod plots;
mod tables;
