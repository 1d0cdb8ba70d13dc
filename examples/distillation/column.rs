//! Skogestad's binary distillation "column A" (Trans. IChemE 75 A, 1997) after a step in its feed.
//! Each stage has its liquid flow, holdup, and the light fractions of its liquid and its vapour.

use lockstep_ode::{Error, Model};

/// The states are `y1`, `y2`, ... from the reboiler up. Times are in minutes.
pub fn model(trays: usize) -> Result<Model, Error> {
    Model::build(|m| {
        let (top, feed_stage, reflux, boilup) = (trays + 1, trays.div_ceil(2), 2.70629, 3.20629);
        let nominal = |i: usize| match i {
            _ if i == 0 || i == top => 0.5,
            _ if i <= feed_stage => 3.70629,
            _ => 2.70629,
        };
        let start = (0..=top).flat_map(|i| [nominal(i), 0.5, 0.5, 0.6]);
        let y: Vec<_> = start.zip(1..).map(|(value, k)| m.state(&format!("y{k}"), value)).collect();
        let [flow, holdup, x, w] =
            [0, 1, 2, 3].map(|k| y.iter().copied().skip(k).step_by(4).collect::<Vec<_>>());
        for i in 0..=top {
            let gain = if i == 0 || i == top { 10.0 } else { 1.0 / 0.063 };
            m.equation(flow[i], nominal(i) + gain * (holdup[i] - 0.5));
            m.equation(w[i], 1.5 * x[i] / (1.0 + 0.5 * x[i]));
            let inflow = if i + 1 < top { flow[i + 1] } else { reflux.into() };
            let feed = if i == feed_stage { 1.1 } else { 0.0 };
            let (gained, enriched) = match i {
                0 => (inflow - boilup, inflow * (x[1] - x[0]) + boilup * (x[0] - w[0])),
                _ if i == top => ((boilup - reflux).into(), boilup * (w[i - 1] - x[i])),
                _ => (
                    inflow + feed,
                    inflow * (x[i + 1] - x[i]) + boilup * (w[i - 1] - w[i]) + feed * (0.55 - x[i]),
                ),
            };
            m.equation(holdup[i].der(), gained - flow[i]);
            m.equation(x[i].der(), enriched / holdup[i]);
        }
    })
}
