//! Checks that an attempted step resolves the model's features: its peaks, windows, kinks and poles.

use rustc_hash::FxHashMap;

use super::basis::Basis;
use super::samples::{SHARES, bounds};
use crate::graph::uses;
use crate::lanes::{Block, Lanes, Layout, Role};
use crate::lookup;
use crate::method::{Context, Family, Interpolant, Outline, Stepper};
use crate::model::{Feature, LARGEST_RATIO, Rule};

/// How far the argument of `exp` may move near zero, and beyond what size it no longer matters.
const EXPONENT: Levels = Levels { stride: 4.0, reach: 700.0 };
const SIGMOID: Levels = Levels { stride: 1.5, reach: 20.0 };
/// Further out it may also move by this share of its distance from zero.
const APPROACH: f64 = 0.5;
const LARGEST_ANGLE: f64 = 1.5;
/// The logarithm of the factor by which a power may peak.
const LARGEST_PEAK: f64 = 2.0;
/// The factor by which a denominator may change in an explicit step. Near a peak those steps would be as long as it is wide,
/// and their error estimates fail there.
const RATIO_FOR_EXPLICIT: f64 = 3.0;
/// A step that has used this share of what a feature allows does not grow.
const NEARLY: f64 = 0.5;

#[derive(Clone, Copy)]
struct Levels {
    stride: f64,
    reach: f64,
}

pub(crate) struct FeatureCheck {
    /// Each feature's argument at each of the [`SHARES`].
    samples: Vec<Block>,
    /// Its noise and whether it is live, at the start of the step.
    first_noises: Block,
    first_live: Block,
    /// Set where it is a pole that the last attempt has passed, or a kink that it has crossed.
    pub crossed: Block,
    pub needs_interpolant: bool,
    reads_rates: bool,
    /// The factor by which a denominator may change in a step.
    largest_ratio: f64,
    /// An interpolant that need not outlast the step, so that machine code makes it only for the states that are read.
    pub sketch: Option<Interpolant>,
    /// For each rule on a table.
    outlines: FxHashMap<Rule, lookup::Outline>,
}

/// The lanes in which something holds for some feature.
pub(super) struct Resolution<L: Lanes> {
    pub is_too_coarse: L::Mask,
    pub is_nearly_so: L::Mask,
    pub passes_pole: L::Mask,
}

/// What is known of one argument over a step.
struct Course<L> {
    start: L,
    end: L,
    /// Bounds that leave out what the noise could explain between the ends.
    low: L,
    high: L,
    noise: L,
}

impl FeatureCheck {
    /// `None` for a model that has no feature.
    pub fn new(basis: &Basis, method: &Outline, layout: &mut Layout) -> Option<FeatureCheck> {
        let (features, system) = (&basis.system.hazards.features.list, &basis.system);
        let reads_states =
            |feature: &Feature| system.graph.uses(feature.argument, uses::STATE | uses::RATE);
        let needs_interpolant =
            features.iter().any(|feature| !feature.ends_suffice && reads_states(feature));
        let needs = Stepper::needs(basis.settings.method);
        let sketch =
            (needs_interpolant && !needs.has_stages && basis.tangents.is_none()).then(|| {
                Interpolant::new(method.interpolant, basis.model.y.len(), Role::Scratch, layout)
            });
        let mut outlines = FxHashMap::default();
        for feature in features {
            if let Rule::Lookup { table, axis } = feature.rule {
                let outline =
                    || lookup::Outline::new(system.graph.lookup(table), axis, basis.settings.rtol);
                outlines.entry(feature.rule).or_insert_with(outline);
            }
        }
        let mut block = || layout.block(Role::Scratch, features.len());
        (!features.is_empty()).then(|| FeatureCheck {
            samples: SHARES.iter().map(|_| block()).collect(),
            first_noises: block(),
            first_live: block(),
            crossed: block(),
            needs_interpolant,
            reads_rates: system.hazards.features.read_rates(&system.graph),
            sketch,
            largest_ratio: if needs.is_explicit { RATIO_FOR_EXPLICIT } else { LARGEST_RATIO },
            outlines,
        })
    }

    /// For an attempt that ends at `y1`.
    #[inline(never)]
    pub(super) fn check<L: Lanes>(
        &self,
        basis: &Basis,
        cx: &mut Context<L>,
        frame: &mut [L],
        y1: Block,
    ) -> Resolution<L> {
        self.sample(basis, cx, frame, y1);
        let (features, tapes) = (&basis.system.hazards.features, &basis.model.features);
        let (zero, none) = (L::splat(0.0), L::splat(0.0).is_set());
        let mut found = Resolution { is_too_coarse: none, is_nearly_so: none, passes_pole: none };
        for (k, feature) in features.list.iter().enumerate() {
            let course @ Course { start, end, low, high, noise } =
                self.course(basis, frame, k, feature);
            let is_live = [self.first_live, tapes.live].map(|live| frame[live.at(k)].is_set());
            // A product could underflow.
            let changes_sign = (zero.lt(start) & end.le(zero)) | (start.lt(zero) & zero.le(end));
            let is_live = match feature.needs_both_ends {
                true => is_live[0] & is_live[1],
                false => is_live[0] | is_live[1],
            };
            let [used, allowed] = match feature.rule {
                Rule::Pole => {
                    let passes = is_live
                        & changes_sign
                        & !end.eq(zero)
                        & frame[self.first_noises.at(k)].lt(start.abs());
                    (found.passes_pole, frame[self.crossed.at(k)]) =
                        (found.passes_pole | passes, L::flag(passes));
                    continue;
                }
                Rule::Kink => {
                    let returns = (low.lt(zero) & zero.le(start.min(end)))
                        | (zero.lt(high) & start.max(end).le(zero));
                    found.is_too_coarse = found.is_too_coarse | (is_live & returns);
                    frame[self.crossed.at(k)] =
                        L::flag(is_live & changes_sign & noise.lt((end - start).abs()));
                    continue;
                }
                Rule::Lookup { .. } => {
                    let passed = course.passes(&self.outlines[&feature.rule], feature.ends_suffice);
                    found.is_too_coarse = found.is_too_coarse | (is_live & passed);
                    continue;
                }
                Rule::Exponent => course.across(EXPONENT),
                Rule::Crest => {
                    [high - start.max(end).max(L::splat(-EXPONENT.reach)), L::splat(LARGEST_PEAK)]
                }
                Rule::Sigmoid => course.across(SIGMOID),
                Rule::Angle => [high - low, L::splat(LARGEST_ANGLE)],
                Rule::Base => {
                    let peak = high.max(-low);
                    [
                        (peak - start.abs().max(end.abs())) * frame[tapes.powers.at(k)],
                        peak * L::splat(LARGEST_PEAK),
                    ]
                }
                Rule::Divisor => {
                    // One that starts at zero is guarded, or the member has failed already.
                    let least = low.max(-high).max(zero) + noise;
                    [
                        L::select(start.eq(zero), zero, high.max(-low)),
                        least * L::splat(self.largest_ratio),
                    ]
                }
            };
            found.is_too_coarse = found.is_too_coarse | (is_live & allowed.lt(used));
            found.is_nearly_so =
                found.is_nearly_so | (is_live & (allowed * L::splat(NEARLY)).lt(used));
        }
        for group in &features.groups {
            let crossings = group.iter().fold(zero, |count, &k| count + frame[self.crossed.at(k)]);
            found.is_too_coarse = found.is_too_coarse | L::splat(1.0).lt(crossings);
        }
        found
    }

    fn sample<L: Lanes>(&self, basis: &Basis, cx: &mut Context<L>, frame: &mut [L], y1: Block) {
        let (model, tapes, point) = (&basis.model, &basis.model.features, basis.model.inputs);
        for (share, &samples) in SHARES.into_iter().zip(&self.samples) {
            let is_end = share == 0.0 || share == 1.0;
            if is_end {
                (if share == 0.0 { model.y } else { y1 }).copy_to(point.state, frame);
            } else if tapes.between.is_empty() {
                continue;
            } else if let Some(interpolant) = cx.interpolant.filter(|_| self.needs_interpolant) {
                interpolant.values_at(frame, share, point.state);
            }
            if let Some(interpolant) = cx.interpolant.filter(|_| self.reads_rates) {
                interpolant.slopes_at(frame, share, |weight| weight / cx.times.h(), point.rate);
            }
            frame[point.time] = cx.times.time(share);
            model.observe(if is_end { &tapes.at_ends } else { &tapes.between }, frame, cx.linear);
            tapes.arguments.copy_to(samples, frame);
            if share == 0.0 {
                tapes.noises.copy_to(self.first_noises, frame);
                tapes.live.copy_to(self.first_live, frame);
            }
        }
    }

    fn course<L: Lanes>(
        &self,
        basis: &Basis,
        frame: &[L],
        k: usize,
        feature: &Feature,
    ) -> Course<L> {
        let noise = frame[self.first_noises.at(k)].min(frame[basis.model.features.noises.at(k)]);
        let (start, end) = (frame[self.samples[0].at(k)], frame[self.samples[4].at(k)]);
        if feature.ends_suffice {
            return Course { start, end, low: start.min(end), high: start.max(end), noise };
        }
        let mut samples: [L; 5] = std::array::from_fn(|j| frame[self.samples[j].at(k)]);
        if feature.is_singular {
            // The logarithm of a time that starts at zero is infinite, and NaN before a guard lets it count.
            for (j, neighbour) in [(3, 4), (2, 3), (1, 2), (0, 1), (1, 0), (2, 1), (3, 2), (4, 3)] {
                samples[j] = L::select(samples[j].is_finite(), samples[j], samples[neighbour]);
            }
        }
        let ([low, high], [start, .., end]) = (bounds(&samples, feature.is_kinked), samples);
        Course {
            start,
            end,
            low: (low + noise).min(start.min(end)),
            high: (high - noise).max(start.max(end)),
            noise,
        }
    }
}

impl<L: Lanes> Course<L> {
    /// Whether it crosses a whole flank of a table, or turns back from beyond a corner.
    #[inline(never)]
    fn passes(&self, outline: &lookup::Outline, is_monotone: bool) -> L::Mask {
        let mut passed = L::per_lane(&outline.has_flank, self.low, self.high);
        if !is_monotone {
            let (lower_end, higher_end) = (self.start.min(self.end), self.start.max(self.end));
            for (from, to) in [(self.low, lower_end), (higher_end, self.high)] {
                passed = passed + L::per_lane(&outline.has_corner, from, to);
            }
        }
        passed.is_set()
    }

    /// How far it moves where that matters, and how far it may.
    fn across(&self, Levels { stride, reach }: Levels) -> [L; 2] {
        let (low, high) = (self.low.max(L::splat(-reach)), self.high.min(L::splat(reach)));
        let distance = low.max(-high).max(L::splat(0.0));
        [high - low, distance.mul_add(L::splat(APPROACH), L::splat(stride))]
    }
}
