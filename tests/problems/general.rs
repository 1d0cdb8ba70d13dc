//! The problems whose mass matrix is not constant.

use lockstep_ode::{Expr, Model};

use super::{build, declare, parameters};

/// A singular mass matrix that depends on the states. The solution is `(sin t, exp(-t), cos t)`.
pub fn varmass() -> Model {
    build(|m| {
        let (t, [stiffness], [y1, y2, y3]) =
            (m.time(), parameters(m, [1e4]), declare(m, [0.0, 1.0, 1.0]));
        let (a, b) = (1.0 + y2 * y2, 2.0 + y1 * y1);
        m.equation(a * y1.der() + y1 * y2.der(), stiffness * (t.sin() - y1) + a * y3 - y1 * y2);
        m.equation(y3 * y1.der() + b * y2.der(), y3 * y3 - b * y2);
        m.equation(cubic(y3) - y1 * y2, cubic(t.cos()) - t.sin() * (-t).exp());
    })
}

/// Not linear in either derivative, with the same solution as [`varmass`]. Its `y3` starts wrong.
pub fn implicit() -> Model {
    build(|m| {
        let (t, [stiffness], [y1, y2, y3]) =
            (m.time(), parameters(m, [1e4]), declare(m, [0.0, 1.0, 3.0]));
        m.equation(cubic(y1.der()), stiffness * (t.sin() - y1) + cubic(y3));
        m.equation((y2.der() + y2).exp(), y1 * y1 + y3 * y3);
        m.equation(cubic(y3) - y1 * y2, cubic(t.cos()) - t.sin() * (-t).exp());
    })
}

fn cubic(x: Expr) -> Expr {
    x * x * x + x
}

/// A NAND gate of three transistors, whose junction capacitances depend on their voltages. Nothing but
/// the expressions for the inputs says where those have their corners.
pub fn nand() -> Model {
    build(|m| {
        let (rg, rb, cg, c9, vdd, vbb) = (4.0, 10.0, 0.6e-4, 0.5e-4, 5.0, -2.5);
        let v = 3.62385;
        let [y1, y2, y3, y4, y5, y6, y7, y8, y9, y10, y11, y12, y13, y14] =
            declare(m, [5.0, 5.0, vbb, vbb, 5.0, v, 5.0, vbb, vbb, v, 0.0, v, vbb, vbb]);
        let [(v1, s1), (v2, s2)] = [20.0, 40.0].map(|period| trapezoid(m.time(), period));
        let depletion =
            Transistor { threshold: -2.43, body: 0.2, potential: 1.28, gains: [5.35e-4; 2] };
        let enhancement = Transistor {
            threshold: 0.2,
            body: 0.035,
            potential: 1.01,
            gains: [1.748e-3, 1.748e-4],
        };
        let i1 = depletion.current([y2 - y1, y5 - y1, y3 - y5, y5 - y2, y4 - vdd]);
        let i2 = enhancement.current([y7 - y6, v1 - y6, y8 - y10, v1 - y7, y9 - y5]);
        let i3 = enhancement.current([y12 - y11, v2 - y11, y13, v2 - y12, y14 - y10]);

        // The current that each junction takes from the bulk node on its one side.
        let [j3, j9, j8, j14] = [(y3, y5), (y9, y5), (y8, y10), (y14, y10)]
            .map(|(bulk, node)| junction(bulk - node, bulk.der() - node.der()));
        let (j4, j13) = (junction(y4 - vdd, y4.der()), junction(y13, y13.der()));
        for (bulk, current) in [(y3, j3), (y4, j4), (y8, j8), (y9, j9), (y13, j13), (y14, j14)] {
            m.equation(current, (vbb - bulk) / rb);
        }
        let (g1, g2) = (cg * (y1.der() - y5.der()), cg * (y2.der() - y5.der()));
        m.equation(g1, (y5 - y1) / rg - i1);
        m.equation(g2, (vdd - y2) / rg + i1);
        m.equation(c9 * y5.der() - g1 - g2 - j3 - j9, (y1 - y5) / rg + (y7 - y5) / rg);
        m.equation(cg * (y6.der() - s1), (y10 - y6) / rg - i2);
        m.equation(cg * (y7.der() - s1), (y5 - y7) / rg + i2);
        m.equation(c9 * y10.der() - j8 - j14, (y6 - y10) / rg + (y12 - y10) / rg);
        m.equation(cg * (y11.der() - s2), -y11 / rg - i3);
        m.equation(cg * (y12.der() - s2), (y10 - y12) / rg + i3);
    })
}

/// A voltage that rises to 5 just before half of each period and falls just before its end, and its slope.
fn trapezoid(t: Expr<'_>, period: f64) -> (Expr<'_>, Expr<'_>) {
    let (phase, half) = (t - period * (t / period).floor(), 0.5 * period);
    let value = (phase - (half - 5.0)).max(0.0).min(5.0).min(period - phase);
    let late = phase.lt(period - 5.0).select(0.0, -1.0);
    (value, phase.lt(half - 5.0).select(0.0, phase.lt(half).select(1.0, late)))
}

fn junction<'m>(v: Expr<'m>, slope: Expr<'m>) -> Expr<'m> {
    let capacitance = 2.4e-5 * v.le(0.0).select(1.0 / (1.0 - v / 0.87).sqrt(), 1.0 + v / 1.74);
    capacitance * slope + v.le(0.0).select(1e-14 * ((v / 25.85).exp() - 1.0), 0.0)
}

struct Transistor {
    threshold: f64,
    body: f64,
    potential: f64,
    /// Forwards and backwards. They differ in the Test Set's code, and its published solution needs that.
    gains: [f64; 2],
}

impl Transistor {
    fn current<'m>(&self, [ds, gs, bs, gd, bd]: [Expr<'m>; 5]) -> Expr<'m> {
        let channel = |u: Expr<'m>, gate: Expr<'m>, bulk: Expr<'m>| {
            let w = gate
                - self.threshold
                - self.body * ((self.potential - bulk).sqrt() - self.potential.sqrt());
            w.le(0.0).select(0.0, w.le(u).select(w * w, u * (2.0 * w - u))) * (1.0 + 0.02 * u)
        };
        ds.ge(0.0)
            .select(-self.gains[0] * channel(ds, gs, bs), self.gains[1] * channel(-ds, gd, bd))
    }
}
