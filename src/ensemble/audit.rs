//! [`Audit`]: how far some results are from those of a far more accurate solve.

use std::collections::BTreeMap;
use std::fmt;

use super::store::Store;
use super::{Member, Results};
use crate::error::{Error, ErrorKind};
use crate::graph::uses;
use crate::kernel::Settings;
use crate::model::{Definition, Kind, nearest};
use crate::status::Status;

/// The report lists this many errors and disagreements.
const LISTED: usize = 12;
/// The error of an event at the very start is relative to this share of the span.
const SHORTEST_SHARE: f64 = 1e-4;
const EVENT_TIMES: &str = "times of events";

/// The real errors of a sample of members, from [`Solver::audit`](crate::Solver::audit) or
/// [`Run::on_audit`](crate::Run::on_audit). It displays as a short report.
///
/// An error is `|value - reference| / (|reference| + atol / rtol)`, at the end or at a save point. That of an event is
/// relative to the time since the start. In a model with [typical sizes](crate::ModelBuilder::typical_size), an output has in place of
/// `atol / rtol` the change that it takes when each state is raised by its own. For a derivative by a parameter above 1, it is divided by that parameter.
///
/// A sample promises nothing of the other members. One of them may be far worse, as near a threshold or where a state ends at
/// zero. And both solves share the model, and any blindness to what lies far below `atol`.
#[derive(Clone, Debug, PartialEq)]
pub struct Audit {
    /// What has been compared with what.
    pub(crate) title: String,
    /// The states, the outputs, and the times of events.
    errors: Vec<(String, Option<Worst>)>,
    compared: usize,
    disagreements: Vec<(usize, String)>,
    /// How many of those are for members that only the reference has failed.
    unchecked: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Worst {
    error: f64,
    member: usize,
}

/// The sizes below which errors count absolutely.
pub(crate) struct Floors {
    pub settings: Settings,
    /// The `atol` of the outputs.
    pub atol: f64,
}

impl Floors {
    /// For each state of a member, then for each output, and then for each derivative.
    pub(super) fn of(&self, definition: &Definition, member: Member) -> Vec<f64> {
        let Settings { rtol, atol, sized, .. } = &self.settings;
        let floor = |atol: &f64| if *rtol > 0.0 { atol.max(f64::MIN_POSITIVE) / rtol } else { 1.0 };
        let mut states = Vec::from_iter(atol.iter().map(floor));
        let mut outputs = vec![floor(&self.atol); definition.outputs.len()];
        if !sized.is_empty() {
            let sizes = definition.sizes_for(member.record());
            sized.iter().for_each(|&(k, _)| states[k] *= sizes[k]);
            // Such an `atol` is a share, and says nothing of an output's units. What the states' floors do to it says more.
            let end = member.last_row();
            let raised =
                Vec::from_iter(end.values.iter().zip(&states).map(|(state, floor)| state + floor));
            let moved = definition.outputs_at(member.record(), end.time, &raised);
            for ((floor, moved), value) in
                outputs.iter_mut().zip(moved).zip(&end.values[states.len()..])
            {
                *floor = Some((moved - value).abs())
                    .filter(|change| change.is_normal())
                    .unwrap_or(*floor);
            }
        }
        let own = [states, outputs].concat();
        let span = (member.end_time() - member.start_time()).abs().max(f64::MIN_POSITIVE);
        let derivatives = definition.gradients.iter().flat_map(|input| {
            let size = member.record()[..definition.defaults.len()]
                .get(input.position)
                .map_or(1.0, |value| value.abs().max(1.0));
            own.iter().copied().chain([SHORTEST_SHARE * span]).map(move |floor| floor / size)
        });
        own.iter().copied().chain(derivatives).collect()
    }
}

impl Audit {
    /// For each member of the `results`: its index in the ensemble, and its reference.
    pub(crate) fn new<'r>(
        results: &Results,
        references: impl Iterator<Item = (usize, Member<'r>)>,
        floors: &Floors,
    ) -> Audit {
        let names = results.names();
        let names = names.of(Kind::State).iter().chain(names.of(Kind::Output)).cloned();
        let errors = names.chain([EVENT_TIMES.to_owned()]).map(|name| (name, None)).collect();
        let mut audit = Audit {
            title: String::new(),
            errors,
            compared: 0,
            disagreements: Vec::new(),
            unchecked: 0,
        };
        for (member, (index, reference)) in results.iter().zip(references) {
            if let Some(how) = disagreement(member, reference) {
                audit.disagreements.push((index, how));
                audit.unchecked += usize::from(!reference.is_success());
            } else if member.is_success() {
                audit.compare(index, [member, reference], &results.0, floors);
            }
        }
        audit
    }

    fn compare(
        &mut self,
        index: usize,
        [member, reference]: [Member; 2],
        store: &Store,
        floors: &Floors,
    ) {
        let floors = floors.of(&store.definition, reference);
        let mut note = |k: usize, value: f64, right: f64, floor: f64| {
            let (error, worst) =
                ((value - right).abs() / (right.abs() + floor), &mut self.errors[k].1);
            // An output that is not finite is never handed out as a number.
            if value.is_finite()
                && right.is_finite()
                && worst.is_none_or(|worst| error > worst.error)
            {
                *worst = Some(Worst { error, member: index });
            }
        };
        for (row, right) in member.rows().zip(reference.rows()) {
            (0..floors.len()).for_each(|k| note(k, row.values[k], right.values[k], floors[k]));
        }
        // When a member counts as steady depends on the tolerances.
        let is_steady = [member, reference].iter().any(|member| member.status() == Status::Steady);
        let definition = &store.definition;
        let reads_time = |k: usize| {
            let output =
                definition.source_of(k).and_then(|k| k.checked_sub(definition.initial.len()));
            output
                .map(|k| definition.outputs[k])
                .is_some_and(|output| definition.graph.uses(output, uses::TIME))
        };
        for k in (0..floors.len()).filter(|&k| !(is_steady && reads_time(k))) {
            note(k, member.last_row().values[k], reference.last_row().values[k], floors[k]);
        }
        let start = member.start_time();
        let floor = (SHORTEST_SHARE * (reference.end_time() - start).abs()).max(f64::MIN_POSITIVE);
        let (own, right) = (event_times(member), event_times(reference));
        for (time, right) in own.values().flatten().zip(right.values().flatten()) {
            note(floors.len(), time - start, right - start, floor);
        }
        self.compared += 1;
    }

    /// The largest error of a state or an output.
    ///
    /// # Errors
    ///
    /// An unknown name, or one for which no member could be compared.
    pub fn error(&self, name: &str) -> Result<f64, Error> {
        let Some((_, worst)) = self.errors.iter().find(|entry| entry.0 == name) else {
            let near = nearest(name, self.errors.iter().map(|entry| entry.0.as_str()));
            let remedy =
                near.map_or("name one".to_owned(), |near| format!("did you mean `{near}`?"));
            return Err(Error::new(
                ErrorKind::UnknownName,
                format!("`{name}` is no state or output; {remedy}"),
            ));
        };
        worst.map(|worst| worst.error).ok_or_else(|| {
            let message =
                format!("no member of the sample has `{name}` in both solves; see why they failed");
            Error::new(ErrorKind::MemberFailed, message)
        })
    }

    /// The largest error of all, with those of events. It is `None` if no member could be compared.
    pub fn worst_error(&self) -> Option<f64> {
        self.ranked().first().map(|entry| entry.1.error)
    }

    /// The [index](Member::index) of the member that has it.
    pub fn worst_member(&self) -> Option<usize> {
        self.ranked().first().map(|entry| entry.1.member)
    }

    /// The index of each member for which only one solve succeeded, or which had other events, with an account. These
    /// members are in no error.
    pub fn disagreements(&self) -> impl ExactSizeIterator<Item = (usize, &str)> {
        self.disagreements.iter().map(|(index, how)| (*index, how.as_str()))
    }

    /// Whether there is a disagreement about a member whose reference has succeeded.
    pub(crate) fn has_gone_astray(&self) -> bool {
        self.disagreements.len() > self.unchecked
    }

    /// The largest first.
    fn ranked(&self) -> Vec<(&str, Worst)> {
        let mut found = Vec::from_iter(
            self.errors.iter().filter_map(|(name, worst)| Some((&**name, (*worst)?))),
        );
        crate::sorting::sort_by_key(&mut found, |entry| !entry.1.error.to_bits() as usize);
        found
    }
}

fn disagreement(member: Member, reference: Member) -> Option<String> {
    match (member.failure(), reference.failure()) {
        (Some(failure), None) => {
            return Some(format!("it failed, but not its reference: {failure}"));
        }
        (None, Some(failure)) => {
            return Some(format!("it succeeded, but its reference failed: {failure}"));
        }
        (Some(_), Some(_)) => return None,
        (None, None) => {}
    }
    let (own, right) = (event_times(member), event_times(reference));
    own.keys().chain(right.keys()).find_map(|name| {
        let [own, right] = [&own, &right].map(|times| times.get(name).map_or(0, Vec::len));
        (own != right).then(|| {
            format!("the event `{name}` happened {own} times, but {right} times in its reference")
        })
    })
}

/// By name, since rounding decides the order of events that coincide.
fn event_times<'r>(member: Member<'r>) -> BTreeMap<&'r str, Vec<f64>> {
    let mut times = BTreeMap::<_, Vec<_>>::new();
    member.events().for_each(|event| times.entry(event.name()).or_default().push(event.time()));
    times
}

impl fmt::Display for Audit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}\n{} compared, {} in disagreement",
            self.title,
            self.compared,
            self.disagreements.len()
        )?;
        let ranked = self.ranked();
        for (name, Worst { error, member }) in ranked.iter().take(LISTED) {
            write!(f, "\n  error {error:7.1e} in {name}, of member {member}")?;
        }
        if ranked.len() > LISTED {
            write!(f, "\n  and no more than that in {} other names", ranked.len() - LISTED)?;
        }
        for (member, how) in self.disagreements().take(LISTED) {
            write!(f, "\n  member {member}: {how}")?;
        }
        Ok(())
    }
}
