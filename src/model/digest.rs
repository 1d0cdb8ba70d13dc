//! A hash of everything that a model's results depend on, by which ranks compare their models.
//!
//! Each struct is taken apart in full, so that a new field cannot be forgotten.

use std::hash::{Hash, Hasher};

use super::definition::{Definition, EventRule, Regulariser};
use super::names::Kind;

impl Hash for Definition {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let Definition {
            graph,
            names,
            defaults,
            initial,
            guesses,
            sizes,
            equations,
            outputs,
            optional_outputs,
            events,
            tables,
            smooth,
            regularisers,
            requirements,
            gradients,
        } = self;
        let residuals = Vec::from_iter(equations.iter().map(|equation| equation.residual));
        let defaults: &[u64] = bytemuck::cast_slice(defaults);
        (graph, Kind::ALL.map(|kind| names.of(kind)), defaults, initial, guesses, residuals)
            .hash(state);
        (outputs, events, tables, smooth, regularisers, requirements).hash(state);
        (sizes, optional_outputs, &names.aliases, gradients).hash(state);
    }
}

impl Hash for EventRule {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let EventRule {
            name,
            function,
            trigger,
            only,
            stops,
            assignments,
            delay,
            priority,
            takes_values_early,
        } = self;
        (name, function, trigger, only.map(f64::to_bits), stops, assignments).hash(state);
        (delay, priority, takes_values_early).hash(state);
    }
}

impl Hash for Regulariser {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let Regulariser { parameter, largest } = self;
        (parameter, largest.to_bits()).hash(state);
    }
}
