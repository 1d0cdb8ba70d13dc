//! The surface mechanism of methane reforming on nickel, from K. H. Delgado, L. Maier, S. Tischer,
//! A. Zellner, H. Stotz and O. Deutschmann, Catalysts 5 (2015) 871-904.
//!
//! `docs/reformer.md` says where the digits come from, and which two were corrected.

/// The gases that react, with their molar masses in kg/mol.
pub const GASES: [(&str, f64); 6] = [
    ("CH4", 0.016043),
    ("CO2", 0.044009),
    ("CO", 0.028010),
    ("H2", 0.002016),
    ("H2O", 0.018015),
    ("O2", 0.031998),
];

/// What can cover a site. Ni is a free one.
pub const ADSORBED: [&str; 14] =
    ["Ni", "H", "O", "OH", "H2O", "C", "CO", "CO2", "CH", "CH2", "CH3", "CH4", "HCO", "COOH"];

/// A one-way step with the rate constant `a T^b exp(-(energy + shift * coverage of CO) / RT)`.
pub struct Step {
    pub equation: &'static str,
    /// A sticking coefficient where a gas reacts; else in 1/s, or cm^2/(mol s) for two reactants.
    pub a: f64,
    pub b: f64,
    /// Both in kJ/mol.
    pub energy: f64,
    pub shift: f64,
}

const fn step(equation: &'static str, a: f64, b: f64, energy: f64, shift: f64) -> Step {
    Step { equation, a, b, energy, shift }
}

pub const STEPS: [Step; 52] = [
    step("H2 + Ni(s) + Ni(s) -> H(s) + H(s)", 3.000e-2, 0.0, 5.0, 0.0),
    step("H(s) + H(s) -> Ni(s) + Ni(s) + H2", 2.544e20, 0.0, 95.209, 0.0),
    step("O2 + Ni(s) + Ni(s) -> O(s) + O(s)", 4.358e-2, -0.206, 1.511, 0.0),
    step("O(s) + O(s) -> Ni(s) + Ni(s) + O2", 1.188e21, 0.823, 468.907, 0.0),
    step("CH4 + Ni(s) -> CH4(s)", 8.000e-3, 0.0, 0.0, 0.0),
    step("CH4(s) -> Ni(s) + CH4", 8.705e15, 0.0, 37.55, 0.0),
    step("H2O + Ni(s) -> H2O(s)", 9.999e-2, 0.0, 0.0, 0.0),
    step("H2O(s) -> Ni(s) + H2O", 3.734e12, 0.0, 60.791, 0.0),
    step("CO2 + Ni(s) -> CO2(s)", 7.001e-6, 0.0, 0.0, 0.0),
    step("CO2(s) -> Ni(s) + CO2", 6.442e7, 0.0, 25.979, 0.0),
    step("CO + Ni(s) -> CO(s)", 4.999e-1, 0.0, 0.0, 0.0),
    step("CO(s) -> Ni(s) + CO", 3.566e11, 0.0, 111.271, -50.0),
    step("O(s) + H(s) -> OH(s) + Ni(s)", 3.951e23, -0.188, 104.346, 0.0),
    step("OH(s) + Ni(s) -> O(s) + H(s)", 2.254e20, 0.188, 29.644, 0.0),
    step("OH(s) + H(s) -> H2O(s) + Ni(s)", 1.854e20, 0.086, 41.517, 0.0),
    step("H2O(s) + Ni(s) -> OH(s) + H(s)", 3.674e21, -0.086, 92.943, 0.0),
    step("OH(s) + OH(s) -> O(s) + H2O(s)", 2.346e20, 0.274, 92.366, 0.0),
    step("O(s) + H2O(s) -> OH(s) + OH(s)", 8.148e24, -0.274, 218.494, 0.0),
    step("O(s) + C(s) -> CO(s) + Ni(s)", 3.402e23, 0.0, 148.001, 0.0),
    step("CO(s) + Ni(s) -> O(s) + C(s)", 1.758e13, 0.0, 116.239, -50.0),
    step("O(s) + CO(s) -> CO2(s) + Ni(s)", 2.002e19, 0.0, 123.601, -50.0),
    step("CO2(s) + Ni(s) -> O(s) + CO(s)", 4.648e23, -1.0, 89.319, 0.0),
    step("HCO(s) + Ni(s) -> CO(s) + H(s)", 3.710e21, 0.0, 0.003, 50.0),
    step("CO(s) + H(s) -> HCO(s) + Ni(s)", 4.009e20, -1.0, 132.227, 0.0),
    step("HCO(s) + Ni(s) -> O(s) + CH(s)", 3.796e14, 0.0, 81.911, 0.0),
    step("O(s) + CH(s) -> HCO(s) + Ni(s)", 4.599e20, 0.0, 109.969, 0.0),
    step("CH4(s) + Ni(s) -> CH3(s) + H(s)", 1.548e21, 0.087, 55.825, 0.0),
    step("CH3(s) + H(s) -> CH4(s) + Ni(s)", 1.443e22, -0.087, 63.455, 0.0),
    step("CH3(s) + Ni(s) -> CH2(s) + H(s)", 1.548e24, 0.087, 98.125, 0.0),
    step("CH2(s) + H(s) -> CH3(s) + Ni(s)", 3.091e23, -0.087, 57.205, 0.0),
    step("CH2(s) + Ni(s) -> CH(s) + H(s)", 1.548e24, 0.087, 95.225, 0.0),
    step("CH(s) + H(s) -> CH2(s) + Ni(s)", 9.774e24, -0.087, 81.055, 0.0),
    step("CH(s) + Ni(s) -> C(s) + H(s)", 9.888e20, 0.5, 21.991, 0.0),
    step("C(s) + H(s) -> CH(s) + Ni(s)", 1.707e24, -0.5, 157.919, 0.0),
    step("O(s) + CH4(s) -> CH3(s) + OH(s)", 5.621e24, -0.101, 92.872, 0.0),
    step("CH3(s) + OH(s) -> O(s) + CH4(s)", 2.987e22, 0.101, 25.798, 0.0),
    step("O(s) + CH3(s) -> CH2(s) + OH(s)", 1.223e25, -0.101, 134.672, 0.0),
    step("CH2(s) + OH(s) -> O(s) + CH3(s)", 1.393e21, 0.101, 19.048, 0.0),
    step("O(s) + CH2(s) -> CH(s) + OH(s)", 1.223e25, -0.101, 131.372, 0.0),
    step("CH(s) + OH(s) -> O(s) + CH2(s)", 4.407e22, 0.101, 42.498, 0.0),
    step("O(s) + CH(s) -> C(s) + OH(s)", 2.471e21, 0.312, 57.742, 0.0),
    step("C(s) + OH(s) -> O(s) + CH(s)", 2.433e21, -0.312, 118.968, 0.0),
    step("CO(s) + CO(s) -> CO2(s) + C(s)", 1.624e14, 0.5, 241.761, -100.0),
    step("CO2(s) + C(s) -> CO(s) + CO(s)", 7.294e28, -0.5, 239.239, 0.0),
    step("COOH(s) + Ni(s) -> CO2(s) + H(s)", 3.737e20, 0.475, 33.656, 0.0),
    step("CO2(s) + H(s) -> COOH(s) + Ni(s)", 6.250e24, -0.475, 117.344, 0.0),
    step("COOH(s) + Ni(s) -> CO(s) + OH(s)", 1.461e24, -0.213, 54.366, 0.0),
    step("CO(s) + OH(s) -> COOH(s) + Ni(s)", 6.003e20, 0.213, 97.634, -50.0),
    step("C(s) + OH(s) -> CO(s) + H(s)", 3.888e25, 0.188, 62.555, 0.0),
    step("CO(s) + H(s) -> C(s) + OH(s)", 3.522e18, -0.188, 105.495, -50.0),
    step("COOH(s) + H(s) -> HCO(s) + OH(s)", 6.000e22, -1.163, 104.878, 0.0),
    step("HCO(s) + OH(s) -> COOH(s) + H(s)", 2.282e20, 0.263, 15.922, 0.0),
];
