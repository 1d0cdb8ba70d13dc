//! The tests that use the crate as a user would. They are one program, so that it is linked once.

#[path = "../../examples/co2_reforming/mechanism.rs"]
mod mechanism;
#[path = "../problems/mod.rs"]
mod problems;
#[path = "../../examples/co2_reforming/reactor.rs"]
mod reactor;

mod accuracy;
mod api;
mod audits;
mod bad_input;
mod calibration;
mod case;
mod daes;
mod designs;
mod engines;
mod ensembles;
mod events;
mod explicit;
mod failures;
mod files;
mod forms;
mod functions;
mod gradients;
mod kinetics;
mod large;
mod logic;
mod lookups;
mod models;
mod published;
mod reformer;
mod structure;
mod studies;
mod time;
mod traps;
mod triggers;
