//! The names that `--gradients` adds.

use lockstep_ode::Model;

/// What a name such as `d(y)/d(k)` is the derivative of, if it is one by any of the inputs.
pub fn differentiated<'a>(name: &'a str, inputs: &[String]) -> Option<&'a str> {
    inputs.iter().find_map(|input| name.strip_prefix("d(")?.strip_suffix(&format!(")/d({input})")))
}

/// The reported names, and their derivatives unless some are among them already. With `may_stop`, the time's come too.
pub fn with_derivatives(
    reported: Vec<String>,
    inputs: &[String],
    model: &Model,
    may_stop: bool,
) -> Vec<String> {
    if reported.iter().any(|name| differentiated(name, inputs).is_some()) {
        return reported;
    }
    let is_result = |name: &&str| model.states().chain(model.outputs()).any(|known| known == *name);
    let results = Vec::from_iter(
        reported.iter().map(String::as_str).filter(is_result).chain(may_stop.then_some("time")),
    );
    let derivatives = inputs
        .iter()
        .flat_map(|input| results.iter().map(move |name| format!("d({name})/d({input})")));
    reported.iter().cloned().chain(derivatives).collect()
}
