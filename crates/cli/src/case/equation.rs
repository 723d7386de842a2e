//! `[equation]`: what is solved, where, in which medium and at which frequencies.

use std::f64::consts::TAU;

use isobem::{Complex64, Domain, Medium};

use super::document::{Node, Value};
use super::quantity::Dimension;
use crate::failure::Result;
use crate::wording::{number, rounded};

pub(super) const KEYS: &[&str] =
    &["kind", "domain", "wavenumber", "frequency", "sound_speed", "density", "permittivity"];
const MAX_FREQUENCIES: usize = 100_000;

pub(crate) struct Equation {
    pub(crate) domain: Domain,
    pub(crate) medium: Medium,
    /// Empty for Laplace's equation.
    pub(crate) waves: Vec<Wave>,
    pub(crate) is_sweep: bool,
}

/// A frequency at which to solve.
#[derive(Clone, Debug)]
pub(crate) struct Wave {
    pub(crate) wavenumber: Complex64,
    /// In Hz, from the real part of the wavenumber.
    pub(crate) frequency: f64,
    /// As the user gave it, such as `100Hz` or `k2.5`. In a sweep it names the folder.
    pub(crate) name: String,
}

impl Equation {
    pub(super) fn read(node: &Node) -> Result<Self> {
        let table = node.table(KEYS)?;
        let is_laplace = table.required("kind")?.choice(&[("laplace", true), ("helmholtz", false)])?;
        let domains = [("exterior", Domain::Exterior), ("interior", Domain::Interior)];
        let domain = table.optional("domain", |node| node.choice(&domains))?.unwrap_or_default();
        let air = Medium::default();
        let medium = Medium::new(
            table
                .optional("sound_speed", |node| node.positive_quantity(Dimension::Speed))?
                .unwrap_or(air.sound_speed),
            table
                .optional("density", |node| node.positive_quantity(Dimension::Density))?
                .unwrap_or(air.density),
        );
        if is_laplace {
            return match table.at_most_one_of(&["wavenumber", "frequency"])? {
                Some(node) => Err(node.refuse("needs kind = \"helmholtz\"")),
                None => Ok(Self { domain, medium, waves: Vec::new(), is_sweep: false }),
            };
        }
        let node = table.one_of(&["wavenumber", "frequency"])?;
        let waves: Vec<Wave> =
            values(node)?.into_iter().map(|value| Wave::new(value, &node.key, medium)).collect();
        let mut names: Vec<&str> = waves.iter().map(|wave| wave.name.as_str()).collect();
        names.sort_unstable();
        if let Some(pair) = names.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(node.refuse(format!("lists {} twice", pair[0].trim_matches(['k', 'H', 'z']))));
        }
        if waves.is_empty() {
            return Err(node.refuse("is an empty list"));
        }
        Ok(Self { domain, medium, waves, is_sweep: matches!(node.value, Value::List(_) | Value::Table(_)) })
    }
}

impl Wave {
    fn new(value: Complex64, key: &str, medium: Medium) -> Self {
        let real = number(value.re, 15);
        if key == "frequency" {
            return Self {
                wavenumber: medium.wavenumber(value.re).into(),
                frequency: value.re,
                name: real + "Hz",
            };
        }
        let name =
            if value.im == 0.0 { format!("k{real}") } else { format!("k{real}+{}i", number(value.im, 15)) };
        Self { wavenumber: value, frequency: value.re * medium.sound_speed / TAU, name }
    }
}

/// One value, a list, or a range.
fn values(node: &Node) -> Result<Vec<Complex64>> {
    let dimension = if node.key == "frequency" { Dimension::Frequency } else { Dimension::Wavenumber };
    let Value::Table(_) = node.value else {
        let value = |item: &Node| match item.quantity(dimension)? {
            value if item.key == "frequency" && (value.re < 0.0 || value.im != 0.0) => {
                Err(item.expected("a real number of hertz, not below zero"))
            }
            value if value.im < 0.0 => {
                Err(item.refuse("cannot have a negative imaginary part, as the time factor is exp(-iωt)"))
            }
            value => Ok(value),
        };
        return node.items().iter().map(value).collect();
    };
    let range = node.table(&["from", "to", "count", "spacing"])?;
    let end = |key: &str| range.required(key)?.positive_quantity(dimension);
    let (from, to) = (end("from")?, end("to")?);
    let count = range.required("count")?.whole(2, MAX_FREQUENCIES)?;
    let is_logarithmic =
        range.optional("spacing", |node| node.choice(&[("linear", false), ("log", true)]))?;
    let at = |t: f64| {
        if is_logarithmic == Some(true) { from * (to / from).powf(t) } else { from + (to - from) * t }
    };
    // Rounded, so that folders have short names and a finer range meets the same frequencies again.
    Ok((0..count).map(|n| rounded(at(n as f64 / (count - 1) as f64), 7).into()).collect())
}
