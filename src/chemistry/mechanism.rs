//! [`Mechanism`]: the species and reactions of a gas, and perhaps of a surface beside it.

use std::fmt;
use std::path::Path;

use super::GAS_CONSTANT;
use super::kinetics::Mixture;
use super::phases::Loader;
use super::reaction::Reaction;
use super::species::Species;
use crate::Expr;
use crate::error::Error;

/// The species and reactions of an ideal gas, and perhaps of an ideal surface beside it.
///
/// Whatever in a file would change a rate and is not supported is refused by name, with its line.
#[derive(Clone)]
pub struct Mechanism {
    /// The gases, then any adsorbates.
    pub(super) species: Vec<Species>,
    pub(super) gases: usize,
    pub(super) reactions: Vec<Reaction>,
    pub(super) surface: Option<Surface>,
}

#[derive(Clone)]
pub(super) struct Surface {
    pub site_density: f64,
    pub reactions: Vec<Reaction>,
}

impl Mechanism {
    /// Loads the first phase of a Cantera YAML file. Files that it imports from are looked for beside
    /// it, and then in the working directory.
    ///
    /// # Errors
    ///
    /// A file that cannot be read, is larger than 16 MiB, is malformed, has a reaction that does not
    /// balance, or uses something that is not supported.
    pub fn load(path: impl AsRef<Path>) -> Result<Mechanism, Error> {
        Loader::new(path.as_ref())?.load(None)
    }

    /// Loads the phase with this name. A surface brings the gas beside it, with that gas's reactions.
    ///
    /// # Errors
    ///
    /// As for [`Mechanism::load`], and a name that no phase has.
    pub fn load_phase(path: impl AsRef<Path>, phase: &str) -> Result<Mechanism, Error> {
        Loader::new(path.as_ref())?.load(Some(phase))
    }

    /// The species of the gas, in the phase's order.
    pub fn gases(&self) -> &[Species] {
        &self.species[..self.gases]
    }

    /// The species of the surface, if there is one. The first is taken for the free site.
    pub fn adsorbates(&self) -> &[Species] {
        &self.species[self.gases..]
    }

    /// In kmol/m², if there is a surface.
    pub fn site_density(&self) -> Option<f64> {
        self.surface.as_ref().map(|surface| surface.site_density)
    }

    /// The equations of the gas's reactions and then of the surface's. The parameter `multiplier_1`
    /// of a reactor belongs to the first.
    pub fn reactions(&self) -> impl Iterator<Item = &str> {
        self.reactions
            .iter()
            .chain(self.surface_reactions())
            .map(|reaction| reaction.equation.as_str())
    }

    /// The net production of each gas by the gas's reactions, in kmol/(m³ s), for a reactor of your own.
    /// The concentrations are in kmol/m³.
    ///
    /// Unless there is one concentration for each of the [`gases`](Self::gases), a model that uses the
    /// result fails to build.
    pub fn gas_production<'m>(
        &self,
        temperature: Expr<'m>,
        concentrations: &[Expr<'m>],
    ) -> Vec<Expr<'m>> {
        if concentrations.len() != self.gases {
            return vec![
                Expr::mistake(
                    &"gas_production needs one concentration for each of the mechanism's gases"
                );
                self.gases
            ];
        }
        self.mixture(temperature, concentrations, &[]).gas_production()
    }

    /// The net production of each gas and then of each adsorbate by the surface's reactions, in
    /// kmol/(m² s).
    ///
    /// Unless there is one concentration for each of the [`gases`](Self::gases), and one coverage for
    /// each of the [`adsorbates`](Self::adsorbates), a model that uses the result fails to build.
    pub fn surface_production<'m>(
        &self,
        temperature: Expr<'m>,
        concentrations: &[Expr<'m>],
        coverages: &[Expr<'m>],
    ) -> Vec<Expr<'m>> {
        if (concentrations.len(), coverages.len()) != (self.gases, self.adsorbates().len()) {
            let mistake = &"surface_production needs one concentration for each of the mechanism's gases, and one \
                            coverage for each of its adsorbates";
            return vec![Expr::mistake(mistake); self.species.len()];
        }
        self.mixture(temperature, concentrations, coverages).surface_production()
    }

    fn mixture<'m>(
        &self,
        temperature: Expr<'m>,
        gases: &[Expr<'m>],
        coverages: &[Expr<'m>],
    ) -> Mixture<'_, 'm> {
        let total: Expr = gases.iter().sum();
        let (pressure, amounts) = (total * GAS_CONSTANT * temperature, [gases, coverages].concat());
        Mixture {
            mechanism: self,
            temperature,
            pressure,
            density: 1.0.into(),
            total,
            amounts,
            multipliers: Vec::new(),
        }
    }

    pub(super) fn surface_reactions(&self) -> &[Reaction] {
        self.surface.as_ref().map_or(&[], |surface| &surface.reactions)
    }
}

impl fmt::Debug for Mechanism {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut mechanism = f.debug_struct("Mechanism");
        mechanism.field("gases", &self.gases).field("adsorbates", &self.adsorbates().len());
        mechanism.field("reactions", &self.reactions().count()).finish()
    }
}
