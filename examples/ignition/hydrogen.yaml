description: |-
  A small hydrogen mechanism for this crate's example and tests. Its rates are round numbers of the
  right size and its heat capacities are constant, so it shows the explosion limit but predicts nothing.

units: {length: cm, quantity: mol, energy: kJ}

phases:
- name: gas
  thermo: ideal-gas
  kinetics: gas

species:
- {name: H2, composition: {H: 2}, thermo: {model: constant-cp, h0: 0, s0: 0.131, cp0: 0.031}}
- {name: O2, composition: {O: 2}, thermo: {model: constant-cp, h0: 0, s0: 0.205, cp0: 0.035}}
- {name: H2O, composition: {H: 2, O: 1}, thermo: {model: constant-cp, h0: -242, s0: 0.189, cp0: 0.045}}
- {name: H, composition: {H: 1}, thermo: {model: constant-cp, h0: 218, s0: 0.115, cp0: 0.021}}
- {name: O, composition: {O: 1}, thermo: {model: constant-cp, h0: 249, s0: 0.161, cp0: 0.021}}
- {name: OH, composition: {H: 1, O: 1}, thermo: {model: constant-cp, h0: 37, s0: 0.184, cp0: 0.032}}
- {name: HO2, composition: {H: 1, O: 2}, thermo: {model: constant-cp, h0: 12, s0: 0.229, cp0: 0.048}}
- {name: H2O2, composition: {H: 2, O: 2}, thermo: {model: constant-cp, h0: -136, s0: 0.234, cp0: 0.064}}
- {name: N2, composition: {N: 2}, thermo: {model: constant-cp, h0: 0, s0: 0.192, cp0: 0.033}}

reactions:
# Branching
- {equation: H + O2 <=> O + OH, rate-constant: [1e14, 0, 64]}
- {equation: O + H2 <=> H + OH, rate-constant: [5e4, 2.7, 26]}
- {equation: OH + H2 <=> H + H2O, rate-constant: [2e8, 1.5, 14]}
# Termination, which wins at high pressure
- equation: H + O2 (+M) <=> HO2 (+M)
  type: falloff
  low-P-rate-constant: [6e20, -1.7, 2]
  high-P-rate-constant: [5e12, 0.4, 0]
  Troe: {A: 0.5, T3: 30, T1: 90000}
  efficiencies: {H2O: 12, H2: 2}
- {equation: H + OH + M <=> H2O + M, rate-constant: [4e22, -2, 0], efficiencies: {H2O: 12}}
- {equation: 2 H + M <=> H2 + M, rate-constant: [1e18, -1, 0]}
# Peroxides
- {equation: HO2 + H <=> 2 OH, rate-constant: [7e13, 0, 1]}
- {equation: HO2 + H <=> H2 + O2, rate-constant: [2e13, 0, 3]}
- {equation: HO2 + OH <=> H2O + O2, rate-constant: [3e13, 0, -2]}
- {equation: 2 HO2 <=> H2O2 + O2, rate-constant: [2e12, 0, 0]}
- {equation: H2O2 + H <=> HO2 + H2, rate-constant: [5e13, 0, 33]}
- {equation: H2O2 + M <=> 2 OH + M, rate-constant: [1e17, 0, 190]}
