//! Families of electrostatic problems.

use anyhow::Result;
use isobem::{Affine, Condition, Faces, Problem, Surface, Vec3, shapes};

use super::draw::Draw;
use super::series::{ellipsoid_capacitance, ellipsoid_field, two_spheres};
use super::trial::{Probe, Question, Trial};
use crate::corpus::CUBE;

pub(super) fn ball(radius: f64, centre: Vec3) -> Result<Surface> {
    Ok(shapes::sphere().transformed(&Affine::scaling(radius).then(&Affine::translation(centre)))?)
}

fn capacitance(draw: &Draw, description: String, surface: &Surface, first_row: &[f64]) -> Result<Trial> {
    let entries =
        first_row.iter().enumerate().map(|(column, entry)| ([0, column], entry * draw.size)).collect();
    Ok(Trial {
        description,
        question: Question::Capacitance(Problem::laplace(&draw.posed(surface)?), entries),
    })
}

pub(super) fn ellipsoid(draw: &mut Draw) -> Result<Trial> {
    let axes = Vec3::new(1.0, draw.decades(0.03, 1.0), draw.decades(0.03, 1.0));
    let surface = shapes::ellipsoid(axes.x, axes.y, axes.z)?;
    capacitance(draw, format!("axes {axes:.3}"), &surface, &[ellipsoid_capacitance(axes)])
}

/// Elliptic sheets, and the cube.
pub(super) fn sharp(draw: &mut Draw) -> Result<Trial> {
    if draw.chance(0.3) {
        return capacitance(draw, "cube".into(), &shapes::cube(), &[CUBE]);
    }
    let axes = Vec3::new(1.0, draw.decades(0.1, 1.0), 0.0);
    let surface = shapes::disc().transformed(&Affine::stretching(axes + Vec3::Z))?;
    capacitance(draw, format!("sheet {:.3}", axes.y), &surface, &[ellipsoid_capacitance(axes)])
}

pub(super) fn spheres(draw: &mut Draw) -> Result<Trial> {
    let radius = draw.decades(0.01, 1.0);
    let gap = radius * draw.decades(3e-3, 3.0);
    let surface =
        Surface::union(&[ball(radius, draw.direction() * (1.0 + radius + gap))?, shapes::sphere()])?;
    let first_row = two_spheres([radius, 1.0], 1.0 + radius + gap);
    capacitance(draw, format!("radius {radius:.1e}, gap {gap:.1e}"), &surface, &first_row)
}

/// The plate is so large that it is a whole plane to the tolerance: its rim changes the result like its size to the power −3.
pub(super) fn over_a_plate(draw: &mut Draw) -> Result<Trial> {
    let gap = draw.decades(3e-3, 3.0);
    let side = (1.0 + gap) * draw.tolerance.powf(-1.0 / 3.0) * draw.decades(20.0, 100.0);
    let corner = Vec3::new(draw.between(-0.6, -0.4), draw.between(-0.6, -0.4), 0.0);
    let plate = shapes::plate().transformed(&Affine::translation(corner).then(&Affine::scaling(side)))?;
    let surface = Surface::union(&[ball(1.0, Vec3::Z * (1.0 + gap))?, plate])?;
    let [own, mutual] = two_spheres([1.0; 2], 2.0 + 2.0 * gap);
    capacitance(draw, format!("gap {gap:.1e}, side {side:.0}"), &surface, &[own - mutual])
}

/// An ellipsoid or a disc at one volt, seen from any distance.
pub(super) fn field(draw: &mut Draw) -> Result<Trial> {
    let is_sheet = draw.chance(0.25);
    let axes = if is_sheet {
        Vec3::new(1.0, 1.0, 0.0)
    } else {
        Vec3::new(1.0, draw.decades(0.1, 1.0), draw.decades(0.1, 1.0))
    };
    let surface = if is_sheet { shapes::disc() } else { shapes::ellipsoid(axes.x, axes.y, axes.z)? };
    let has_gradient = draw.chance(0.4);
    let probe = |_| {
        let mut direction = if !is_sheet && draw.chance(0.2) { Vec3::X } else { draw.direction() };
        // On a sheet the limit is from the side of its normal.
        direction.z = direction.z.abs();
        let height = draw.height(3.0);
        let (point, value, gradient) =
            ellipsoid_field(axes, (height * (2.0 * axes.z + height)).max(1e-40), direction);
        let gradient = <[f64; 3]>::from(draw.turned(gradient) / draw.size).map(Into::into);
        Probe {
            point: draw.pose.apply(point),
            value: value.into(),
            gradient: has_gradient.then_some(gradient),
        }
    };
    let probes = (0..3).map(probe).collect();
    let problem = Problem::laplace(&draw.posed(&surface)?).condition(Faces::All, Condition::dirichlet(1.0));
    Ok(Trial {
        description: format!("axes {axes:.3}, gradient {has_gradient}"),
        question: Question::Field(problem, probes),
    })
}
