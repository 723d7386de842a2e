//! Directions at equal steps in a coordinate plane: a full circle, or an arc.

use isobem::Vec3;

use super::document::Node;
use crate::failure::Result;

const MAX_COUNT: usize = 20_000_000;
const FULL_TURN: f64 = 360.0;

/// The coordinate planes, each with its two axes.
pub(crate) const PLANES: [(&str, [Vec3; 2]); 3] =
    [("xy", [Vec3::X, Vec3::Y]), ("xz", [Vec3::X, Vec3::Z]), ("yz", [Vec3::Y, Vec3::Z])];
/// The same from the other axis on, so that any axis can be at 0°.
const REVERSED_PLANES: [(&str, [Vec3; 2]); 3] =
    [("yx", [Vec3::Y, Vec3::X]), ("zx", [Vec3::Z, Vec3::X]), ("zy", [Vec3::Z, Vec3::Y])];

pub(super) struct Fan {
    /// In degrees, from the first axis toward the second.
    pub(super) angles: Vec<f64>,
    axes: [Vec3; 2],
}

impl Fan {
    pub(super) fn read(node: &Node) -> Result<Self> {
        let table = node.table(&["plane", "from", "to", "count"])?;
        let axes = table.required("plane")?.choice(&[PLANES, REVERSED_PLANES].concat())?;
        let count = |least: usize| table.optional("count", |node| node.whole(least, MAX_COUNT));
        if table.get("from").or(table.get("to")).is_none() {
            return Ok(Self::circle(axes, count(1)?.unwrap_or(FULL_TURN as usize)));
        }
        let (from, to) = (degrees(table.required("from")?)?, degrees(table.required("to")?)?);
        if from == to {
            return match count(1)? {
                None | Some(1) => Ok(Self { angles: vec![from], axes }),
                _ => Err(table.required("to")?.refuse("equals `from`, so the arc has only one direction")),
            };
        }
        if (to - from).abs() > FULL_TURN {
            return Err(table.required("to")?.refuse("is more than 360 degrees from `from`"));
        }
        let steps = count(2)?.map_or((to - from).abs().ceil() as usize, |count| count - 1);
        let angle =
            |step: usize| if step == steps { to } else { from + (to - from) * step as f64 / steps as f64 };
        Ok(Self { angles: (0..=steps).map(angle).collect(), axes })
    }

    fn circle(axes: [Vec3; 2], count: usize) -> Self {
        Self { angles: (0..count).map(|step| FULL_TURN * step as f64 / count as f64).collect(), axes }
    }

    pub(super) fn directions(&self) -> Vec<Vec3> {
        let exact = |x: f64| if x.abs() < 1e-15 { 0.0 } else { x };
        let direction = |angle: &f64| {
            let (sin, cos) = angle.to_radians().sin_cos();
            // The sum turns −0 into 0.
            self.axes[0] * exact(cos) + self.axes[1] * exact(sin) + Vec3::ZERO
        };
        self.angles.iter().map(direction).collect()
    }
}

/// A number, which may be followed by `°` or `deg`.
fn degrees(node: &Node) -> Result<f64> {
    let bare = ["°", "deg", "degrees"].iter().find_map(|unit| node.written().trim().strip_suffix(unit));
    let angle = bare.and_then(|text| text.trim().parse().ok()).map_or_else(|| node.number(), Ok)?;
    Some(angle)
        .filter(|angle| angle.abs() <= 2.0 * FULL_TURN)
        .ok_or_else(|| node.expected("from -720 to 720 degrees"))
}

/// Equally spaced directions, from the first axis on toward the second.
pub(crate) fn circle(axes: [Vec3; 2], count: usize) -> Vec<Vec3> {
    Fan::circle(axes, count).directions()
}
