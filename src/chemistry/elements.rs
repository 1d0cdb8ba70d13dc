//! IUPAC's standard atomic weights, in kg/kmol, of the elements that mechanisms commonly have.

#[rustfmt::skip]
const WEIGHTS: [(&str, f64); 44] = [
    ("H", 1.008), ("D", 2.014_101_778_1), ("He", 4.002_602), ("Li", 6.94), ("B", 10.81), ("C", 12.011),
    ("N", 14.007), ("O", 15.999), ("F", 18.998_403_163), ("Ne", 20.1797), ("Na", 22.989_769_28),
    ("Mg", 24.305), ("Al", 26.981_538_4), ("Si", 28.085), ("P", 30.973_761_998), ("S", 32.06),
    ("Cl", 35.45), ("Ar", 39.95), ("K", 39.0983), ("Ca", 40.078), ("Ti", 47.867), ("Cr", 51.9961),
    ("Fe", 55.845), ("Co", 58.933_194), ("Ni", 58.6934), ("Cu", 63.546), ("Zn", 65.38), ("Ga", 69.723),
    ("Ge", 72.63), ("As", 74.921_595), ("Br", 79.904), ("Kr", 83.798), ("Zr", 91.224), ("Ru", 101.07),
    ("Rh", 102.905_49), ("Pd", 106.42), ("Ag", 107.8682), ("I", 126.904_47), ("Xe", 131.293),
    ("W", 183.84), ("Ir", 192.217), ("Pt", 195.084), ("Au", 196.966_57), ("Hg", 200.592),
];

pub(super) fn standard_weight(symbol: &str) -> Option<f64> {
    WEIGHTS.iter().find(|element| element.0.eq_ignore_ascii_case(symbol)).map(|element| element.1)
}
