//! `[[boundary]]`: a condition and the faces that it holds on.

use isobem::{BoundaryPoint, Complex64, Condition, Data, Faces, Surface};

use super::document::{Node, Value};
use super::equation::Equation;
use super::selection;
use crate::expression::{Expression, Parameters};
use crate::failure::Result;

pub(super) const KEYS: &[&str] =
    &["faces", "patches", "body", "dirichlet", "neumann", "velocity", "impedance", "robin", "charge"];
pub(super) const FACE_KEYS: &[&str] = KEYS.split_at(3).0;
pub(super) const CONDITION_KEYS: &[&str] = KEYS.split_at(3).1;

pub(crate) struct Boundary {
    /// The entry that chooses its faces.
    chooser: Node,
    /// Empty until the geometry is read.
    pub(super) selection: Faces,
    /// The faces that the selection comes to, counted from 0.
    pub(crate) faces: Vec<usize>,
    condition: Node,
    /// The condition's only datum, or Robin's `a`, `b` and `g`.
    data: Vec<(Node, Expression)>,
}

impl Boundary {
    pub(super) fn read(node: &Node) -> Result<Self> {
        let table = node.table(KEYS)?;
        let (chooser, condition) = (table.one_of(FACE_KEYS)?.clone(), table.one_of(CONDITION_KEYS)?);
        let nodes = match (condition.key.as_str(), &condition.value) {
            ("robin", Value::Table(_)) => {
                let (parts, keys) = (condition.table(&["a", "b", "g"])?, ["a", "b", "g"]);
                keys.into_iter().map(|key| parts.required(key)).collect::<Result<_>>()?
            }
            ("robin", Value::List(parts)) if parts.len() == 3 => parts.iter().collect(),
            ("robin", _) => return Err(condition.expected("{ a = …, b = …, g = … }, for a u + b ∂u/∂n = g")),
            ("charge", _) => condition.number().map(|_| vec![condition])?,
            _ => vec![condition],
        };
        let data =
            nodes.into_iter().map(|node| Ok((node.clone(), node.expression()?))).collect::<Result<_>>()?;
        let selection = Faces::List(Vec::new());
        Ok(Self { chooser, selection, faces: Vec::new(), condition: condition.clone(), data })
    }

    pub(super) fn select(&mut self, surface: &Surface) -> Result<()> {
        self.selection = selection::read(&self.chooser, surface)?;
        Ok(())
    }

    /// The condition's key.
    pub(crate) fn kind(&self) -> &str {
        &self.condition.key
    }

    /// The condition's value, as it is written.
    pub(crate) fn written(&self) -> String {
        match &self.data[..] {
            [a, b, g] => format!("a = {}, b = {}, g = {}", a.0.written(), b.0.written(), g.0.written()),
            _ => self.condition.written().into(),
        }
    }

    pub(crate) fn line(&self) -> usize {
        self.condition.origin.line()
    }

    /// The field on its faces, if the condition prescribes that.
    pub(crate) fn dirichlet(&self) -> Option<&Expression> {
        (self.kind() == "dirichlet").then(|| &self.data[0].1)
    }

    pub(super) fn has_source(&self) -> bool {
        let is_zero = self.data.last().is_some_and(|(_, value)| value.constant() == Some(Complex64::ZERO));
        self.kind() != "impedance" && !is_zero
    }

    pub(super) fn condition(&self, equation: &Equation) -> Condition {
        let datum = |index: usize| data(&self.data[index], equation);
        match self.kind() {
            "dirichlet" => Condition::dirichlet(datum(0)),
            "neumann" => Condition::neumann(datum(0)),
            "velocity" => Condition::velocity(datum(0)),
            "impedance" => Condition::impedance(datum(0)),
            "charge" => Condition::floating(self.data[0].1.constant().unwrap_or_default().re),
            _ => Condition::robin(datum(0), datum(1), datum(2)),
        }
    }
}

/// A constant where that is possible, because the solver then has less to do.
fn data((node, expression): &(Node, Expression), equation: &Equation) -> Data {
    let (medium, wavenumber) =
        (equation.medium, equation.waves.first().map_or(Complex64::ZERO, |wave| wave.wavenumber));
    let is_fixed = !(equation.is_sweep && expression.uses_wavenumber());
    if let Some(value) = expression.uniform(Parameters { wavenumber, medium }).filter(|_| is_fixed) {
        return value.into();
    }
    let (switches, node, expression) = (expression.switches(), node.clone(), expression.clone());
    let locate = |point: &BoundaryPoint| [point.position, point.normal];
    let data = Data::batch(move |points, wavenumber, values| {
        values.copy_from_slice(&expression.evaluate(points, locate, Parameters { wavenumber, medium }));
        match values.iter().position(|value| !value.is_finite()) {
            Some(index) => Err(node.refuse(format!("is not finite at {}", points[index].position)).into()),
            None => Ok(()),
        }
    });
    switches.into_iter().fold(data, |data, switch| {
        data.switching_at(move |points, wavenumber, values| {
            let found = switch.evaluate(points, locate, Parameters { wavenumber, medium });
            values.iter_mut().zip(found).for_each(|(value, found)| *value = found.re);
        })
    })
}
