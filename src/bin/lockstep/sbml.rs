//! Studies of an SBML file.

use std::collections::{HashMap, HashSet};

use lockstep_ode::sbml::Document;
use lockstep_ode::{CsvReader, Model, Solver, Span};

use crate::arguments::{Arguments, Source, Vessel};
use crate::ending::Fallible;
use crate::gradients::{differentiated, with_derivatives};
use crate::study::{Listing, Study, borrowed, defaults, owned};

fn load(source: &Source) -> Fallible<Document> {
    if source.vessel != Vessel::default() {
        return Err("the flags for a mechanism do not apply to an SBML file; drop them, or name a .yaml file".into());
    }
    Ok(Document::load(&source.file)?)
}

fn start_of(name: &str) -> String {
    format!("init({name})")
}

pub fn listing(source: &Source) -> Fallible<Listing> {
    let file = load(source)?.report(&[]);
    let model = file.build()?;
    let defaults = HashMap::<_, _>::from_iter(defaults(&model));
    let default = |name| defaults.get(name).or(defaults.get(&*start_of(name))).copied();
    let settable = file.settable().filter(|name| !name.starts_with("init("));
    Ok(Listing {
        settable: settable.map(|name| (name.to_owned(), default(name))).collect(),
        reportable: owned(file.reportable()),
    })
}

pub fn study(arguments: &Arguments, span: Span) -> Fallible<Study> {
    let file = load(&arguments.source)?;
    // The model cannot be built before the header of the table has said what varies.
    let all_inputs = || {
        Model::build(|m| {
            file.settable().for_each(|name| _ = m.parameter(name, 0.0));
            m.equation(m.state("(no input)", 0.0).der(), 0.0);
        })
    };
    let members = arguments.design.members(&[], || Ok(CsvReader::new(&all_inputs()?)))?;
    let end = arguments.end.parse::<f64>().is_err().then_some(arguments.end.as_str());
    let inputs = &arguments.gradients;
    let varied = Vec::from_iter(members.columns().chain(end).chain(borrowed(inputs)));
    let reported = arguments.report.clone().unwrap_or_else(|| owned(file.variables()));
    let is_time = |name: &str| name == "time" && file.reportable().all(|known| known != name);
    let own = reported.iter().filter_map(|name| {
        differentiated(name, inputs).map_or(Some(&**name), |of| Some(of).filter(|of| !is_time(of)))
    });
    let own = Vec::from_iter(own);
    let model = file.vary(&varied).report(&own).build()?;
    let reported = with_derivatives(reported, inputs, &model, false);

    let parameters = HashSet::<_>::from_iter(model.parameters());
    let swept = members.columns().filter(|name| !arguments.design.is_set(name));
    let swept = swept
        .map(|name| if parameters.contains(name) { name.to_owned() } else { start_of(name) })
        .collect();
    let (own, span) = (arguments.design.shard(&members)?, span.save_after_events());
    let solver = arguments.options.build(
        Solver::builder(&model).gradients(&borrowed(inputs)),
        &members,
        &span,
    )?;
    let runner = Box::new(move |members: &_| solver.run(members, &span));
    Ok(Study { members: own, runner, swept, reported })
}
