//! Patients take a second dose at their own times. Who passes the toxic level, and when has each
//! cleared the drug?

use lockstep_ode::{Error, Members, Model, Solver, Span};

fn main() -> Result<(), Error> {
    // Amounts in mg, times in hours.
    let model = Model::build(|m| {
        let (second_dose, clearance) =
            (m.parameter("second_dose", 8.0), m.parameter("clearance", 0.2));
        let (gut, blood) = (m.state("gut", 100.0), m.state("blood", 0.0));
        m.equation(gut.der(), -1.5 * gut);
        m.equation(blood.der(), 1.5 * gut - clearance * blood);

        m.event("dose", m.time() - second_dose).set(gut, gut + 100.0);
        m.event("toxic", blood - 100.0).rising();
        m.event("cleared", blood - 1.0).falling().stop();
    })?;

    let patients = Members::from_fn(&["second_dose", "clearance"], 8, |i, row| {
        row[0] = [2.0, 4.0, 8.0, 12.0][i % 4];
        row[1] = [0.1, 0.3][i / 4];
    });
    let results = Solver::builder(&model).build()?.solve(&patients, &Span::new(0.0, 200.0))?;

    println!("clearance  second dose  toxic from  cleared at");
    for patient in results.iter() {
        let toxic = patient.events().find(|event| event.name() == "toxic");
        println!(
            "{:7} /h {:10} h {:>11} {:9.1} h",
            patient.get("clearance")?,
            patient.get("second_dose")?,
            toxic.map_or("never".to_owned(), |event| format!("{:.2} h", event.time())),
            patient.end_time(),
        );
    }
    Ok(())
}
