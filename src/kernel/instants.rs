//! The tangents' arithmetic between steps: at the start, at a jump, and wherever they are read.
//!
//! The time of an instant may depend on an input, and its tangent is the *shift*. What moves with the instant then has the
//! tangent `y + pace * shift`, where `y` is the tangent at a fixed time and the *pace* is the states' derivative by the time.

use std::sync::Arc;

use super::basis::Basis;
use super::handle::Kernel;
use super::sampler::{SampleAt, Sampler};
use super::tangents::Tangents;
use crate::lanes::{Block, Lanes, Layout, Role, Slot};
use crate::linalg::Linear;
use crate::method::Site;
use crate::model::{Quantity, TangentMaps};

/// The pace before an instant is corrected as if for this share of the step.
const GAMMA: f64 = 0.25;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum InstantWork {
    /// Finds the pace with which the last step has come to the present time.
    PaceBefore,
    /// Finds the pace that the equations give at the present state, and prepares for `Jump`.
    PaceAfter,
    // The rest are for the working tangent.
    /// Takes it from the pace that it had to the one that was found, and makes it consistent.
    Jump,
    /// Finds the tangents of the start values.
    Start,
    /// Finds when the frozen values change next after the time of the sampler's query, and the tangents of that.
    Switches,
    /// Fills in its row of results.
    Sample(SampleAt),
    /// These find the tangents of the timers, and of the values that an event sets, at the sampler's query.
    Timers,
    Assigned(u32),
}

pub(crate) struct Instants {
    pub tangents: Arc<Tangents>,
    sampler: Sampler,
    /// The shift of the working tangent.
    pub shift: Slot,
    /// A member's pace, its sides, and its states before they were made consistent: all as its tangents know them.
    pub pace: Block,
    pub sides: Block,
    pub known: Block,
    pub found_pace: Block,
}

impl Kernel for Instants {
    type Variant = InstantWork;

    fn run<L: Lanes>(&self, work: InstantWork, basis: &Basis, frame: &mut [L], linear: Linear<L>) {
        let Some(maps) = &basis.model.tangents else { return };
        self.tangents.choose_input(frame);
        match work {
            InstantWork::PaceBefore => self.pace_before(basis, maps, frame, linear),
            InstantWork::PaceAfter => self.pace_after(basis, maps, frame, linear),
            InstantWork::Jump => self.jump(basis, maps, frame, linear),
            InstantWork::Start => maps.start.run(frame),
            InstantWork::Switches => {
                frame[basis.model.inputs.time] = frame[self.sampler.query.time];
                maps.find_switch_times.run(frame);
                maps.switches.run(frame);
            }
            InstantWork::Sample(at) => {
                self.move_to(at, basis, maps, frame);
                maps.outputs.run(frame);
                let (states, rest) = self.tangents.row.split_at(maps.state.len());
                maps.state.copy_to(states, frame);
                maps.outputs.results.copy_to(rest, frame);
                frame[rest.at(rest.len() - 1)] = frame[self.shift];
            }
            InstantWork::Timers => {
                self.move_to(SampleAt::Query, basis, maps, frame);
                maps.timers.run(frame);
            }
            InstantWork::Assigned(event) => {
                self.move_to(SampleAt::Query, basis, maps, frame);
                maps.assigned[event as usize].run(frame);
            }
        }
    }
}

impl Instants {
    /// `None` without gradients.
    pub fn new(basis: &Basis, sampler: Sampler, layout: &mut Layout) -> Option<Instants> {
        let (tangents, n) = (basis.tangents.clone()?, basis.model.y.len());
        let [pace, sides, known] =
            [n, basis.model.inputs.sides.len(), n].map(|len| layout.block(Role::Member, len));
        let (shift, found_pace) = (layout.slot(Role::Port), layout.block(Role::Port, n));
        Some(Instants { tangents, sampler, shift, pace, sides, known, found_pace })
    }

    /// `pace * shift`. A time that does not move needs no pace.
    fn moved<L: Lanes>(&self, frame: &[L], pace: L) -> L {
        let (shift, zero) = (frame[self.shift], L::splat(0.0));
        L::select(shift.eq(zero), zero, pace * shift)
    }

    /// Makes a sampled time the point, and gives the maps the tangents there.
    #[inline(never)]
    fn move_to<L: Lanes>(&self, at: SampleAt, basis: &Basis, maps: &TangentMaps, frame: &mut [L]) {
        let at = self.sampler.moment(at);
        let share = self.sampler.move_to(basis, frame, at);
        let is_past = frame[at.elapsed].lt(frame[basis.clock.elapsed]);
        self.sides.copy_to(basis.model.inputs.sides, frame);
        self.tangents.interpolant.values(frame, share, maps.state);
        for (k, slot) in maps.state.slots().enumerate() {
            let fixed = L::select(is_past, frame[slot], frame[self.tangents.y.at(k)]);
            frame[slot] = fixed + self.moved(frame, frame[self.pace.at(k)]);
        }
        frame[maps.time] = frame[self.shift];
    }

    fn move_to_present<L: Lanes>(&self, basis: &Basis, frame: &mut [L], linear: Linear<L>) {
        basis.move_to_present(frame, linear);
        self.sides.copy_to(basis.model.inputs.sides, frame);
    }

    /// For a stiff state, `f` would magnify the error of the state. So the interpolant's slope is taken, and corrected by its
    /// defect as far as the step's matrix lets that through.
    #[inline(never)]
    fn pace_before<L: Lanes>(
        &self,
        basis: &Basis,
        maps: &TangentMaps,
        frame: &mut [L],
        linear: Linear<L>,
    ) {
        let (model, point, size) = (&basis.model, basis.model.inputs, frame[self.sampler.size]);
        self.move_to_present(basis, frame, linear);
        let (share, per_time) = (
            (frame[basis.clock.elapsed] - frame[self.sampler.begin]) / size,
            frame[point.direction] / size,
        );
        basis.interpolant.slopes(frame, share, |weight| weight * per_time, point.rate);
        frame[point.shift] = per_time * L::splat(1.0 / GAMMA);
        model.evaluate(Quantity::Linearisation, frame, linear);
        linear.factor(frame);
        model.load_residual(frame, linear);
        linear.solve(frame);
        for (rate, x) in point.rate.slots().zip(model.linear.x.slots()) {
            frame[rate] = frame[point.shift].mul_add(frame[x], frame[rate]);
        }
        maps.find_drifts.run(frame);
        self.correct_pace(basis, frame, linear);
    }

    #[inline(never)]
    fn pace_after<L: Lanes>(
        &self,
        basis: &Basis,
        maps: &TangentMaps,
        frame: &mut [L],
        linear: Linear<L>,
    ) {
        let model = &basis.model;
        self.move_to_present(basis, frame, linear);
        model.inputs.rate.slots().for_each(|rate| frame[rate] = L::splat(0.0));
        model.evaluate(Quantity::SlopeResiduals, frame, linear);
        self.correct_pace(basis, frame, linear);
        if model.traits.has_constraints {
            model.evaluate(Quantity::Rhs, frame, linear);
            maps.rhs_weights.copy_to(self.tangents.trail.at(Site::Stage(0)).0, frame);
        }
    }

    /// Finds the pace from the point's rate, and what that leaves of the equations in `f`.
    #[inline(never)]
    fn correct_pace<L: Lanes>(&self, basis: &Basis, frame: &mut [L], linear: Linear<L>) {
        let model = &basis.model;
        model.f.copy_to(model.linear.x, frame);
        model.evaluate(Quantity::StartMatrix, frame, linear);
        linear.factor(frame);
        linear.solve(frame);
        for (k, pace) in self.found_pace.slots().enumerate() {
            frame[pace] = frame[model.inputs.rate.at(k)] + frame[model.linear.x.at(k)];
        }
    }

    /// A consistent start solves the algebraic equations with `M (y - known) = 0`, and this is the derivative of that.
    #[inline(never)]
    fn jump<L: Lanes>(
        &self,
        basis: &Basis,
        maps: &TangentMaps,
        frame: &mut [L],
        linear: Linear<L>,
    ) {
        let (model, y, zero) = (&basis.model, self.tangents.y, L::splat(0.0));
        let (x, correction) = (model.linear.x, model.inputs.rate);
        for (k, slot) in y.slots().enumerate() {
            frame[slot] = frame[slot]
                + self.moved(frame, frame[self.pace.at(k)] - frame[self.found_pace.at(k)]);
        }
        if !model.traits.has_constraints {
            return;
        }
        y.copy_to(model.inputs.state, frame);
        maps.residual(frame, self.tangents.trail.at(Site::Stage(0)).0, self.found_pace, None);
        for k in 0..y.len() {
            (frame[x.at(k)], frame[correction.at(k)]) =
                (zero, frame[model.y.at(k)] - frame[self.known.at(k)]);
        }
        maps.subtract_mass_times(frame, correction, x);
        for (k, &inertia) in maps.inertias.iter().enumerate() {
            frame[x.at(k)] =
                L::select(frame[inertia].eq(zero), frame[model.f.at(k)], frame[x.at(k)]);
        }
        linear.solve(frame);
        y.slots().zip(x.slots()).for_each(|(y, x)| frame[y] = frame[y] + frame[x]);
    }
}
