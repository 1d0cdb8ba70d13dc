//! Sees to *seeds*: states that multiply while they are too small for the error control.
//!
//! Such a state's error is as large as the state, and grows with it. Once a seed has grown tenfold, its member
//! gets a second try with an `atol` for that state that lies well below it.

use super::lanes::Batch;
use super::verdict::Verdict;
use super::{ending, gradients, growth};
use crate::engine::LaneSet;
use crate::kernel::{RISE, SMALLEST_ATOL, SetUp, Signs, Step};
use crate::model::Kind;
use crate::status::Reason;

/// The logarithm of the growth that calls for a second try.
const TENFOLD: f64 = std::f64::consts::LN_10;
/// And of that which takes a state from below every `atol` to where it may matter.
const ALL_THE_WAY: f64 = 600.0;
/// The new `atol` is at most this share of the seed, and of the old one.
const BELOW_SEED: f64 = 1e-6;
const BELOW_ATOL: f64 = 1e-2;

/// Each false alarm makes the wait for the next look four times as long, this often.
const MOST_FALSE_ALARMS: i32 = 3;

/// What an attempt was signalled for.
#[derive(Clone, Copy, Default)]
enum Sign {
    /// A small state rose quickly, as every product does at first.
    #[default]
    Rise,
    /// The step's matrix shows that something multiplies.
    Pivot,
}

/// A run of attempts that were signalled for a seed, but for a few rejected ones.
#[derive(Clone, Default)]
struct Streak {
    last_attempt: f64,
    /// A rough logarithm of the growth since the rates were last found, and the member's age then.
    unchecked: f64,
    checked_at: f64,
    /// How many times in a row the rates have shown no seed, or only one that is zero: for each [`Sign`].
    false_alarms: [i32; 2],
    last_sign: Sign,
    /// The logarithm of each state's growth up to then. It is empty at first.
    growth: Vec<f64>,
    /// The states for which that is above zero.
    growing: Vec<usize>,
}

pub(super) struct Seeds(Vec<Streak>);

impl Seeds {
    pub fn new(width: usize) -> Seeds {
        Seeds(vec![Streak { last_attempt: f64::NEG_INFINITY, ..Streak::default() }; width])
    }

    /// For a lane that gets a new member.
    pub fn forget(&mut self, lane: usize) {
        self.0[lane].last_attempt = f64::NEG_INFINITY;
    }

    /// Takes in the last attempt of some lanes. Members may leave theirs.
    pub fn follow(&mut self, batch: &mut Batch, lanes: LaneSet) {
        for lane in lanes.iter() {
            if !self.extend_streak(batch, lane) {
                continue;
            }
            let (streak, age) = (&mut self.0[lane], batch.age(lane));
            // What has been too slow to matter so far can wait, unless it spoils the long steps to come.
            let step = batch.frame[(batch.basis.clock.step_size, lane)];
            let rates =
                growth::rates(batch, lane, (4.0 * age.max(6.0 * step)).min(batch.span(lane)));
            let passed = age - std::mem::replace(&mut streak.checked_at, age);
            streak.unchecked = 0.0;
            streak.growth.resize(rates.len(), 0.0);
            let mut grows = false;
            for (k, (growth, &rate)) in streak.growth.iter_mut().zip(&rates).enumerate() {
                *growth =
                    if rate > 0.0 { *growth + rate * passed.max(f64::MIN_POSITIVE) } else { 0.0 };
                grows |= rate > 0.0 && seed_size(batch, lane, k) != 0.0;
            }
            streak.growing.clear();
            streak.growing.extend((0..rates.len()).filter(|&k| streak.growth[k] > 0.0));
            if batch.runner.anywhere(grows) {
                streak.false_alarms = [0; 2];
            } else {
                let count = &mut streak.false_alarms[streak.last_sign as usize];
                *count = (*count + 1).min(MOST_FALSE_ALARMS);
            }
            act(batch, lane, &streak.growth, &rates);
        }
    }

    /// Returns whether it is time to find the rates.
    fn extend_streak(&mut self, batch: &mut Batch, lane: usize) -> bool {
        let (step, streak, value) =
            (&batch.program.step, &mut self.0[lane], |slot| batch.frame[(slot, lane)]);
        let measure = value(step.seeds);
        if measure >= Step::seed_threshold(batch.basis)
            || measure.is_nan()
            || value(step.unreliable) != 0.0
        {
            return false;
        }
        if (value(step.attempts)
            - std::mem::replace(&mut streak.last_attempt, value(step.attempts)))
        .abs()
            > 3.0
        {
            // If the attempt was rejected, the step before was about a third of the next, or longer.
            let last_step = value(step.taken).max(value(batch.basis.clock.step_size) / 3.0);
            streak.checked_at = (batch.age(lane) - last_step).max(0.0);
            (streak.unchecked, streak.false_alarms) = (0.0, [0; 2]);
            streak.growth.clear();
            streak.growing.clear();
        }
        let has_woken = streak.growing.iter().any(|&k| seed_size(batch, lane, k) != 0.0);
        let has_woken = batch.runner.anywhere(has_woken);
        if batch.has_arrived(lane) || has_woken {
            streak.false_alarms = [0; 2];
        }
        let unit = batch.basis.seeds.unit();
        streak.last_sign = if measure == RISE * unit { Sign::Rise } else { Sign::Pivot };
        let false_alarms = streak.false_alarms[streak.last_sign as usize];
        // No method's shift is more than about five over its step.
        let growth = 5.0 * (1.0 - measure / unit).min(0.5);
        streak.unchecked += growth / f64::from(1 << (2 * false_alarms));
        // What a seed grows after the last look is not counted, so one that is known gets more of them.
        streak.unchecked > if has_woken { TENFOLD / 4.0 } else { TENFOLD }
            // A seed that this step has thrown below zero may never be signalled again.
            || (false_alarms == 0 && growth::has_small(batch, lane, Signs::Positive))
    }
}

/// For a member at the end of its span. A step sees the rates at its start, so a seed may have woken in the last
/// one unseen. It may leave its lane.
pub(super) fn check_last_step(batch: &mut Batch, lane: usize) {
    let (basis, value) = (batch.basis, |slot| batch.frame[(slot, lane)].abs());
    let is_seed = |k: usize| seed_size(batch, lane, k) > 0.0 && growth::is_small(batch, lane, k);
    let mut rows = basis.system.rows.iter().enumerate();
    let has_seed = rows.any(|(k, row)| row.is_known_to_multiply && is_seed(k));
    let last_step = value(basis.clock.step_size).min(batch.span(lane)) / 3.0;
    if basis.system.traits.stiffness_follows_time || batch.runner.anywhere(has_seed) {
        check_before_end(batch, lane, last_step);
    }
}

/// For a member that is about to end, and may have a seed that has been growing or would grow for this `duration`.
/// It may leave its lane.
pub(super) fn check_before_end(batch: &mut Batch, lane: usize, duration: f64) {
    let age = batch.age(lane);
    let rates = growth::rates(batch, lane, age.max(duration));
    // Nothing says since when it has grown. That is reason enough for a second try, though not for a failure.
    let growth = rates.iter().map(|rate| (rate * duration).max((rate * age).min(2.0 * TENFOLD)));
    act(batch, lane, &Vec::from_iter(growth), &rates);
}

/// Orders a second try, or fails the member, if a seed has had too much `growth`.
fn act(batch: &mut Batch, lane: usize, growth: &[f64], rates: &[f64]) {
    let (basis, remaining) = (batch.basis, batch.span(lane) - batch.age(lane));
    let (mut lowered, mut lost, mut start) = (Vec::new(), None, None);
    for k in (0..growth.len()).filter(|&k| growth[k] > TENFOLD) {
        let (size, atol) =
            (seed_size(batch, lane, k), batch.frame[(basis.tolerance.atol[k], lane)]);
        // A state that has always been zero is no seed, and neither is one that an event has wiped out.
        let is_assigned =
            || basis.model.events.assignments.iter().any(|(states, _)| states.contains(&k));
        if size == 0.0
            && (is_assigned() || start.get_or_insert_with(|| start_values(batch, lane))[k] == 0.0)
        {
            continue;
        }
        let given =
            atol / batch.occupant(lane).job.means.atol_factor(basis.system.number_in_whole(k));
        if atol > 2.0 * SMALLEST_ATOL {
            // What is seen of a lost state is noise at the level of its `atol`, so each try goes further than the last.
            let new = (BELOW_SEED * size).min(atol * BELOW_ATOL.min(atol / given));
            lowered.push((basis.system.number_in_whole(k), new.max(SMALLEST_ATOL) / given));
        } else if growth[k] + rates[k] * remaining > ALL_THE_WAY {
            lost = Some(k);
        }
    }
    if batch.runner.anywhere(lost.is_some()) {
        let mut verdict =
            Verdict::on_name(Reason::BelowAtol, &basis.system, Kind::State, lost.unwrap_or(0));
        verdict.culprit += &format!(", which needs an atol below {SMALLEST_ATOL:e}");
        ending::fail(batch, lane, verdict.ranked(f64::from(lost.is_some())));
    } else if batch.runner.anywhere(!lowered.is_empty()) {
        batch.try_again(lane, |means| {
            means.atol_factors.resize(basis.settings.atol.len(), 1.0);
            lowered.into_iter().for_each(|(k, factor)| means.atol_factors[k] = factor);
        });
    }
}

/// That of a state. Where it rests at zero, its derivatives can be seeds in its place.
#[inline]
fn seed_size(batch: &Batch, lane: usize, k: usize) -> f64 {
    match batch.frame[(batch.basis.model.y.at(k), lane)].abs() {
        0.0 => gradients::smallest_tangent(batch, lane, k).unwrap_or(0.0),
        size => size,
    }
}

fn start_values(batch: &mut Batch, lane: usize) -> Vec<f64> {
    let (program, model) = (batch.program, &batch.basis.model);
    let mut values = vec![0.0; model.y.len()];
    batch.on_copy(lane, |batch, copy| {
        batch.runner.run(&program.setup, SetUp::Member, copy);
        copy.read(model.y, 0, &mut values);
    });
    let record = &batch.occupant(lane).job.record[model.inputs.parameters.len()..];
    batch.given_states().for_each(|k| values[k] = record[k]);
    values
}
