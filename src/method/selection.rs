//! Which method serves which model, and which purpose.

use super::choice::Method;
use super::family::Family;
use super::stepper::Stepper;
use crate::error::{Error, ErrorKind};
use crate::model::{Form, System};

/// The method that `wanted` stands for, or why it cannot take the model.
pub(crate) fn resolve(wanted: Method, system: &System) -> Result<Method, Error> {
    let (automatic, trait_of_model, able) = match system.traits.form {
        Form::ConstantMass => (Method::Rodas4, "", ""),
        Form::VaryingMass => (
            Method::Extrapolation,
            "multiplies der() by something that depends on a state or on the time",
            "`Method::Extrapolation` or `Method::Bdf`",
        ),
        Form::Implicit => (Method::Bdf, "is not linear in der()", "`Method::Bdf`"),
    };
    let method = if wanted == Method::Auto { automatic } else { wanted };
    let needs = Stepper::needs(method);
    if needs.is_explicit && !system.traits.explicit && system.traits.form == Form::ConstantMass {
        let message = format!(
            "`Method::{method:?}` cannot take this model, because it is explicit, and needs an equation for each \
             der() alone and none that is algebraic; use `Method::Rodas4`, or leave the choice to `Method::Auto`"
        );
        return Err(Error::new(ErrorKind::InvalidSetting, message));
    }
    if system.tangents.is_some() && !needs.has_tangents {
        let message = match system.traits.form {
            Form::ConstantMass => format!(
                "`Method::{method:?}` gives no gradients; use a Rosenbrock or an explicit method, or leave the choice to \
                 `Method::Auto`"
            ),
            _ => format!(
                "gradients need each der() to be multiplied by numbers and parameters alone, but {} {trait_of_model}; solve \
                 it for der(), or give the derivative a state and an algebraic equation of its own",
                system.definition.describe_equation(system.witness)
            ),
        };
        return Err(Error::new(ErrorKind::InvalidSetting, message));
    }
    if system.traits.form <= needs.form {
        return Ok(method);
    }
    let equation = system.definition.describe_equation(system.witness);
    let message = format!(
        "`Method::{method:?}` cannot take this model, because {equation} {trait_of_model}; use {able}, or \
         leave the choice to `Method::Auto`"
    );
    Err(Error::new(ErrorKind::InvalidSetting, message))
}

pub(crate) fn is_explicit(method: Method) -> bool {
    Stepper::needs(method).is_explicit
}

/// The method that takes over from an explicit one, at tolerances that ask for so many digits. Rodas5P overshoots a fast
/// decay, which a state that is declared non-negative does not allow.
pub(crate) fn for_hand_over(digits: f64, has_non_negative: bool) -> Method {
    if digits < 7.5 || has_non_negative { Method::Rodas4 } else { Method::Rodas5P }
}

/// A method that checks the results of another. It is of another family, if one can take the model.
pub(crate) fn for_reference(checked: Method, system: &System) -> Method {
    let others = match checked {
        Method::Rodas5P if system.tangents.is_some() => [Method::Rodas4P; 2],
        _ if system.tangents.is_some() => [Method::Rodas5P; 2],
        Method::Extrapolation | Method::ExtrapolatedEuler => [Method::Rodas5P, Method::Bdf],
        Method::Bdf | Method::ImplicitEuler => [Method::Rodas5P, Method::Extrapolation],
        _ => [Method::Extrapolation; 2],
    };
    others.into_iter().find(|&other| resolve(other, system).is_ok()).unwrap_or(Method::Bdf)
}

/// The methods that can take a model: those that may be the fastest at an accuracy, and the others.
pub(crate) fn contenders(system: &System, accuracy: f64) -> [Vec<Method>; 2] {
    use Method::*;
    let (is_large, is_general) =
        (system.rows.len() >= 25, system.traits.form != Form::ConstantMass);
    let all = [
        (Tsit5, true),
        (Dop853, true),
        (Rodas4, true),
        (Rodas4P, accuracy < 1e-5 || system.traits.uses_time),
        (Rodas5P, true),
        (Rodas6P, accuracy < 1e-7 || is_large),
        (Extrapolation, accuracy < 1e-9 || is_general),
        (Bdf, is_large || is_general),
    ];
    let able = || all.into_iter().filter(|&(method, _)| resolve(method, system).is_ok());
    [true, false]
        .map(|wanted| able().filter(|entry| entry.1 == wanted).map(|entry| entry.0).collect())
}
