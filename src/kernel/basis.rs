//! What every kernel of a program reads.

use std::sync::Arc;

use super::clock::Clock;
use super::tangents::Tangents;
use crate::lanes::Lanes;
use crate::linalg::Linear;
use crate::method::{Interpolant, Method, Norm, SeedScreen, Tolerance};
use crate::model::{ModelTapes, System};

/// A state that stays at zero under pure relative control must not give 0 / 0.
pub(crate) const SMALLEST_ATOL: f64 = 1e-300;

/// The solver's options, checked and with names resolved.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    /// Not [`Method::Auto`].
    pub method: Method,
    pub norm: Norm,
    pub rtol: f64,
    /// For every state of the whole system.
    pub atol: Vec<f64>,
    /// The states whose `atol` counts in their typical size, each with the place of that among the model's sizes.
    pub sized: Vec<(usize, usize)>,
    /// Whether members may have tighter ones of their own.
    pub has_own_atol: bool,
    /// Whether the tolerances have been tightened for ramps.
    pub is_tightened: bool,
    /// Of the whole system: its states, and roughly the digits that the tolerances ask for.
    pub states: usize,
    pub digits: f64,
    pub max_steps: usize,
    pub max_events: usize,
    pub first_step: Option<f64>,
    pub largest_step: Option<f64>,
    pub non_negative: Vec<usize>,
    /// Whether the whole system has such states. A part of it may have none of its own.
    pub has_non_negative: bool,
    /// How long the states must stay put to count as steady.
    pub steady_for: Option<f64>,
}

#[derive(Debug)]
pub(crate) struct Basis {
    pub system: Arc<System>,
    pub settings: Settings,
    pub model: ModelTapes,
    pub tolerance: Tolerance,
    pub seeds: SeedScreen,
    /// That of the last attempt.
    pub interpolant: Interpolant,
    pub clock: Clock,
    /// `None` without gradients.
    pub tangents: Option<Arc<Tangents>>,
}

impl Basis {
    /// Makes each member's present state and time the point at which the model is evaluated, and
    /// decides the conditions there.
    pub fn move_to_present<L: Lanes>(&self, frame: &mut [L], linear: Linear<L>) {
        self.model.move_to_member(frame);
        frame[self.model.inputs.time] =
            self.clock.interval(frame).model_time(frame[self.clock.elapsed]);
        self.model.take_sides(frame, linear);
    }
}
