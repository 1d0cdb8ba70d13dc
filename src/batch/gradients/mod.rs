//! Takes a member's tangents through its start, its jumps and its end, and reads them for its results.
//!
//! The other files of `batch` call the functions here as things happen. All do nothing in a solve without gradients.
//!
//! | File | Its job |
//! |---|---|
//! | [`kernels`] | Runs the tangents' kernels for some lanes |
//! | [`arrival`] | Finds the pace where a step has ended |
//! | [`span`] | The start and the end |
//! | [`causes`] | Takes the tangents across whatever changes the states or the equations |
//! | [`switches`] | Finds the causes at a stop |
//! | [`crossings`] | Finds the causes that the scan of a step has located |
//! | [`agenda`] | Finds the shifts of triggered and delayed actions |

mod agenda;
mod arrival;
mod causes;
mod crossings;
mod kernels;
mod span;
mod switches;

pub(super) use agenda::{due, trigger};
pub(super) use arrival::{arrive_at_stops, fault};
pub(super) use causes::{after_consistency, assign, assigned};
pub(super) use crossings::at_crossing;
pub(super) use kernels::{back_to_start_of_step, sample, sample_next_saves, smallest_tangent};
pub(super) use span::{end, start};
pub(super) use switches::{after_stop, before_stop};
