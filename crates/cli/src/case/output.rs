//! `[output]`: where the solution is evaluated, and which files are written.

use std::path::PathBuf;

use isobem::{Domain, Surface, Vec3};

use super::directions::{Fan, PLANES};
use super::document::{Node, Table, Value};
use super::equation::Equation;
use super::quantity::Dimension;
use crate::expression::Expression;
use crate::failure::Result;
use crate::points::{self, Kind};
use crate::terminal::Terminal;

pub(super) const KEYS: &[&str] = &[
    "points",
    "gradient",
    "far_field",
    "monostatic",
    "power",
    "exact",
    "slice",
    "volume",
    "surface",
    "report",
    "frd",
];
const MAX_SAMPLES: usize = 20_000_000;
/// The most FRD files, of which each point and each direction has one.
const MAX_RESPONSES: usize = 1000;

#[derive(Default)]
pub(crate) struct Output {
    pub(crate) points: Option<Vec<Vec3>>,
    pub(crate) has_gradient: bool,
    pub(crate) exact: Option<Expression>,
    /// Unit vectors.
    pub(crate) directions: Option<Vec<Vec3>>,
    /// In degrees, if the directions are a circle or an arc.
    pub(crate) angles: Option<Vec<f64>>,
    pub(crate) is_monostatic: bool,
    /// Whether the far field is that of a plane wave of amplitude one, and so gives the target strength.
    pub(crate) is_echo: bool,
    /// Whether the tolerance holds for the radiated power too.
    pub(crate) has_power: bool,
    pub(crate) lattices: Vec<Lattice>,
    pub(crate) has_surface: bool,
    pub(crate) has_report: bool,
    pub(crate) has_frd: bool,
    /// The tables that were read.
    pub(crate) files: Vec<PathBuf>,
}

/// The points of a slice or a volume. A slice has a count of one along its third edge.
pub(crate) struct Lattice {
    /// The stem of its file.
    pub(crate) name: String,
    pub(crate) corner: Vec3,
    pub(crate) edges: [Vec3; 3],
    pub(crate) counts: [usize; 3],
}

impl Output {
    /// What is written if nothing is asked for.
    pub(crate) fn pictures() -> Self {
        Self { has_surface: true, has_report: true, ..Self::default() }
    }

    pub(super) fn read(
        node: Option<&Node>,
        equation: &Equation,
        surface: &Surface,
        terminal: &Terminal,
    ) -> Result<Self> {
        let Some(table) = node.map(|node| node.table(KEYS)).transpose()? else { return Ok(Self::pictures()) };
        let flag =
            |key: &str, default: bool| table.optional(key, Node::flag).map(|flag| flag.unwrap_or(default));
        let mut files = Vec::new();
        let points = table.optional("points", |node| vectors(node, Kind::Points, &mut files, terminal))?;
        let (directions, angles) = match table.get("far_field") {
            Some(node) if matches!(node.value, Value::Table(_)) => {
                let fan = Fan::read(node)?;
                (Some(fan.directions()), Some(fan.angles))
            }
            Some(node) => (Some(vectors(node, Kind::Directions, &mut files, terminal)?), None),
            None => (None, None),
        };
        let responses: usize = points.iter().chain(&directions).map(Vec::len).sum();
        let too_many = format!(
            "would give {responses} files, one for each point and direction; the limit is {MAX_RESPONSES}"
        );
        let (has_gradient, is_monostatic) = (flag("gradient", false)?, flag("monostatic", false)?);
        let (has_power, has_frd) = (flag("power", false)?, flag("frd", false)?);
        let radiates = equation.domain == Domain::Exterior
            && !equation.waves.is_empty()
            && equation.waves.iter().all(|wave| wave.wavenumber.im == 0.0);
        let exact = table.optional("exact", Node::expression)?;
        let faults = [
            ("gradient", has_gradient && points.is_none(), "needs `points`"),
            ("exact", points.is_none(), "needs `points`"),
            (
                "exact",
                exact.as_ref().is_some_and(Expression::uses_normal),
                "cannot use nx, ny or nz: a point has no normal",
            ),
            ("far_field", equation.domain == Domain::Interior, "needs an exterior domain"),
            ("power", has_power && !radiates, "needs an exterior domain and a real wavenumber"),
            ("power", has_power && is_monostatic, "cannot be given for a monostatic scan"),
            ("frd", has_frd && !equation.is_sweep, "needs a list or a range of frequencies"),
            ("frd", has_frd && responses == 0, "needs `points` or `far_field`"),
            ("frd", has_frd && responses > MAX_RESPONSES, &too_many),
            ("monostatic", is_monostatic && equation.waves.is_empty(), "needs the Helmholtz equation"),
            (
                "monostatic",
                is_monostatic && directions.as_ref().is_none_or(Vec::is_empty),
                "needs directions in `far_field`",
            ),
        ];
        for (key, applies, reason) in faults {
            if let Some(node) = table.get(key).filter(|_| applies) {
                return Err(node.refuse(reason));
            }
        }
        let mut lattices = Vec::new();
        for key in ["slice", "volume"] {
            for (index, node) in table.get(key).map_or(&[][..], Node::items).iter().enumerate() {
                lattices.push(Lattice::read(node, format!("{key}_{}", index + 1), surface, equation.domain)?);
            }
        }
        let (has_surface, has_report) = (flag("surface", true)?, flag("report", true)?);
        Ok(Self {
            points,
            has_power,
            has_gradient,
            exact,
            directions,
            angles,
            is_monostatic,
            is_echo: false,
            lattices,
            has_surface,
            has_report,
            has_frd,
            files,
        })
    }
}

/// From a file or from a list.
fn vectors(node: &Node, kind: Kind, files: &mut Vec<PathBuf>, terminal: &Terminal) -> Result<Vec<Vec3>> {
    let read = if kind == Kind::Points { Node::position } else { Node::vector };
    let one = |item: &Node| kind.admit(read(item)?).map_err(|reason| item.origin.refuse(reason));
    match &node.value {
        Value::Text(_) => {
            files.push(node.path()?);
            points::read(&node.path()?, kind, terminal)
        }
        Value::List(items) if items.iter().all(|item| matches!(item.value, Value::List(_))) => {
            items.iter().map(one).collect()
        }
        Value::List(_) => Ok(vec![one(node)?]),
        _ => Err(node.expected("a file name in quotes, or a list such as [[0, 0, 2], [1, 0, 2]]")),
    }
}

impl Lattice {
    fn read(node: &Node, name: String, surface: &Surface, domain: Domain) -> Result<Self> {
        if node.key == "volume" {
            let table = node.table(&["center", "size", "resolution"])?;
            return Self::spanning(table, name, [Vec3::X, Vec3::Y, Vec3::Z], surface, domain);
        }
        let table = node.table(&["plane", "normal", "center", "size", "resolution"])?;
        let facing = table.one_of(&["plane", "normal"])?;
        let axes = if facing.key == "plane" {
            facing.choice(&PLANES)?
        } else {
            let normal = facing.direction()?;
            let level = Vec3::Z.cross(normal);
            let first = if level.norm() > 1e-9 { level.normalized() } else { Vec3::X };
            [first, normal.cross(first)]
        };
        Self::spanning(table, name, axes, surface, domain)
    }

    fn spanning<const N: usize>(
        table: Table<'_>,
        name: String,
        axes: [Vec3; N],
        surface: &Surface,
        domain: Domain,
    ) -> Result<Self> {
        let [low, high] = surface.bounding_box();
        let center = table.optional("center", Node::position)?.unwrap_or((low + high) * 0.5);
        let margin = if domain == Domain::Exterior { 1.2 * surface.diameter() } else { 0.0 };
        let extent = |axis: Vec3| (0..3).map(|c| axis[c].abs() * (high - low)[c]).sum::<f64>() + margin;
        let side = |node: &Node| node.positive_quantity(Dimension::Length);
        let size = table.optional("size", |node| node.per_axis(side))?.unwrap_or(axes.map(extent));
        let longest = size.into_iter().fold(0.0, f64::max);
        let even =
            |most: usize| size.map(|side| ((most - 1) as f64 * side / longest).round().max(1.0) as usize + 1);
        let count = |node: &Node| node.whole(2, 100_000);
        let counts = match table.get("resolution") {
            Some(node) if matches!(node.value, Value::List(_)) => node.array(count)?,
            Some(node) => even(count(node)?),
            None => even(if N == 2 { 120 } else { 32 }),
        };
        let total: usize = counts.iter().product();
        if total > MAX_SAMPLES {
            return Err(table
                .required("resolution")?
                .refuse(format!("gives {total} points; the limit is {MAX_SAMPLES}")));
        }
        let edges: [Vec3; 3] = std::array::from_fn(|c| if c < N { axes[c] * size[c] } else { Vec3::ZERO });
        let counts = std::array::from_fn(|c| if c < N { counts[c] } else { 1 });
        Ok(Self { name, corner: center - edges.into_iter().sum::<Vec3>() * 0.5, edges, counts })
    }

    pub(crate) fn is_slice(&self) -> bool {
        self.counts[2] == 1
    }

    /// Its points, with the first edge running fastest.
    pub(crate) fn points(&self) -> Vec<Vec3> {
        let [nu, nv, nw] = self.counts;
        let along =
            |edge: usize, n: usize| self.edges[edge] * (n as f64 / (self.counts[edge] - 1).max(1) as f64);
        (0..nu * nv * nw)
            .map(|n| self.corner + along(0, n % nu) + along(1, n / nu % nv) + along(2, n / nu / nv))
            .collect()
    }
}
