//! Tells whether a function only touches zero in a step. The time of its crossing then has no derivative, and on the other
//! side of some change of an input there is no crossing at all.

use super::probe::{Probe, Reading};
use crate::kernel::NOISE;
use crate::model::Seam;

/// A crossing grazes if the slope changes by this share of itself within the uncertainty of its time.
const LARGEST_TURN: f64 = 0.02;
/// That uncertainty counts as no less and no more than these shares of the step. The first is for a function of the time
/// alone, and the second for a step so short that its bend is rounding noise.
const UNCERTAINTIES: [f64; 2] = [1e-6, 1e3];
/// The bend is measured over this share of the step.
const BASE: f64 = 0.05;
/// A function that turns within this many tolerances of zero may truly cross it, if it bends by that many in the step.
const NEAR: f64 = 10.0;
const LEAST_BEND: f64 = 30.0;
/// One that is this many times further from zero than rounding explains has jumped across it.
const JUMP: f64 = 1e3;

/// A function at zero, or next to it.
#[derive(Clone, Copy)]
pub(super) struct Contact {
    /// Its number among the system's event functions.
    pub function: usize,
    /// The elapsed time.
    pub at: f64,
    pub tolerance: f64,
    pub has_jumped: bool,
    pub grazes: bool,
}

#[derive(Default)]
pub(super) struct Survey {
    /// The events where the step now ends, and then the margins that have run out there.
    pub crossings: Vec<Contact>,
    /// The functions that have turned back before that, and would have changed something by crossing.
    pub near_misses: Vec<Contact>,
}

/// Whether a function is further from zero than it would be at a crossing. Times within `instant` are the same.
pub(super) fn has_jumped(
    Reading { value, slope, size }: Reading,
    tolerance: f64,
    instant: f64,
) -> bool {
    value.abs() > JUMP * (slope.abs() * instant + NOISE * size) + tolerance
}

/// For a step that is about to be cut short at `until`, where these events were `found`.
pub(super) fn survey(mut probe: Probe, until: f64, found: &[usize]) -> Survey {
    let (system, begin) = (&probe.batch.basis.system, probe.begin());
    let (events, functions) = (&system.definition.events, 0..system.events.len());
    let [first, last] =
        [begin, until].map(|at| Vec::from_iter(functions.clone().map(|k| probe.read(k, at))));
    let has_run_out =
        |&k: &usize| last[k].value < 0.0 || (last[k].value == 0.0 && first[k].value != 0.0);
    let crossed =
        found.iter().copied().chain(functions.clone().skip(events.len()).filter(has_run_out));
    let crossings = crossed.map(|k| crossing(&mut probe, k, until, last[k])).collect();
    let matters = |k: usize| match k.checked_sub(events.len()) {
        None => events[k].acts(),
        Some(margin) => {
            system.hazards.margins.get(margin).is_none_or(|margin| margin.seam == Seam::Jump)
        }
    };
    let near_misses = functions
        .filter(|&k| matters(k))
        .filter_map(|k| near_miss(&mut probe, k, until, [first[k], last[k]]));
    Survey { crossings, near_misses: near_misses.collect() }
}

fn crossing(probe: &mut Probe, function: usize, at: f64, reading: Reading) -> Contact {
    let (begin, size) = (probe.begin(), probe.batch.elapsed(probe.lane) - probe.begin());
    let other = at + BASE * size * if at - begin > 0.5 * size { -1.0 } else { 1.0 };
    let bend = (probe.read(function, other).slope - reading.slope).abs() / (BASE * size);
    let tolerance = probe.tolerance(function, at) + NOISE * reading.size;
    let uncertainty =
        (tolerance / reading.slope.abs()).max(UNCERTAINTIES[0] * size).min(UNCERTAINTIES[1] * size);
    let has_jumped = at == begin && has_jumped(reading, tolerance, probe.batch.instant(probe.lane));
    Contact {
        function,
        at,
        tolerance,
        has_jumped,
        grazes: bend * uncertainty >= LARGEST_TURN * reading.slope.abs(),
    }
}

fn near_miss(
    probe: &mut Probe,
    function: usize,
    until: f64,
    [first, last]: [Reading; 2],
) -> Option<Contact> {
    let (begin, side) = (probe.begin(), last.value.signum());
    (side * first.value > 0.0 && side * first.slope < 0.0 && side * last.slope >= 0.0)
        .then_some(())?;
    let at = probe.root(function, begin, until, &|reading| -side * reading.slope);
    let (reading, bend) =
        (probe.read(function, at), (last.slope - first.slope).abs() * (until - begin));
    let tolerance = probe.tolerance(function, at) + NOISE * (reading.size + bend);
    let is_near = reading.value.abs() <= NEAR * tolerance && bend > LEAST_BEND * tolerance;
    is_near.then_some(Contact { function, at, tolerance, has_jumped: false, grazes: true })
}
