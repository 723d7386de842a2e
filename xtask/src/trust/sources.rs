//! Families in which a source behind the wall gives both the boundary data and the answer, on any closed surface.

use anyhow::Result;
use isobem::{
    Affine, BoundaryPoint, Complex64, Condition, Data, Domain, Faces, Problem, Surface, Vec3, shapes,
};

use super::draw::Draw;
use super::trial::{Probe, Question, Trial};

/// `e^(iκr)/r`.
#[derive(Clone, Copy)]
struct Monopole {
    wavenumber: Complex64,
    position: Vec3,
}

impl Monopole {
    fn at(self, point: Vec3) -> (Complex64, [Complex64; 3]) {
        let (r, ik) = (point.distance(self.position), Complex64::I * self.wavenumber);
        let value = (ik * r).exp() / r;
        (value, [0, 1, 2].map(|c| value * (ik - 1.0 / r) * (point - self.position)[c] / r))
    }

    /// `a u + b ∂u/∂n`.
    fn data(self, a: Complex64, b: f64) -> Data {
        Data::function(move |point: &BoundaryPoint, _| {
            let (value, gradient) = self.at(point.position);
            a * value + b * (0..3).map(|c| gradient[c] * point.normal[c]).sum::<Complex64>()
        })
    }
}

fn shape(draw: &mut Draw) -> Result<(String, Surface)> {
    let stretch = Vec3::new(1.0, draw.decades(0.2, 1.0), draw.decades(0.1, 1.0));
    let (name, surface) = match draw.index(5) {
        0 => ("box", shapes::cube().transformed(&Affine::stretching(stretch))?),
        1 => ("cylinder", shapes::cylinder(stretch.y, 2.0 * stretch.z)?),
        2 => ("ellipsoid", shapes::ellipsoid(stretch.x, stretch.y, stretch.z)?),
        3 => ("torus", shapes::torus()),
        _ => ("fichera", shapes::fichera()),
    };
    Ok((format!("{name} {:.2} {:.2}", stretch.y, stretch.z), draw.posed(&surface)?))
}

pub(super) fn outside(draw: &mut Draw) -> Result<Trial> {
    let (name, surface) = shape(draw)?;
    Ok(trial(draw, &name, &surface, Domain::Exterior))
}

pub(super) fn inside(draw: &mut Draw) -> Result<Trial> {
    let (name, surface) = shape(draw)?;
    Ok(trial(draw, &name, &surface, Domain::Interior))
}

pub(super) fn trial(draw: &mut Draw, name: &str, surface: &Surface, domain: Domain) -> Trial {
    let (size, is_exterior) = (surface.diameter(), domain == Domain::Exterior);
    let depth = size * draw.decades(0.01, 0.3);
    let position = draw.off(surface, if is_exterior { Domain::Interior } else { Domain::Exterior }, depth);
    let kappa = if draw.chance(0.35) { 0.0 } else { draw.decades(0.1, 15.0) / size };
    let source = Monopole { wavenumber: kappa.into(), position };
    let mut problem =
        if kappa == 0.0 { Problem::laplace(surface) } else { Problem::helmholtz(surface, kappa) }
            .domain(domain);

    // This sign makes the wall absorb, so the solution is unique.
    let a =
        if kappa == 0.0 { -Complex64::ONE / size } else { Complex64::I * kappa } * draw.decades(0.1, 10.0);
    let a = if is_exterior { a } else { -a };
    let (soft, robin) = (
        Condition::dirichlet(source.data(Complex64::ONE, 0.0)),
        Condition::robin(a, 1.0, source.data(a, 1.0)),
    );
    let hard = Condition::neumann(source.data(Complex64::ZERO, 1.0));
    // With Neumann data alone, a potential is open by a constant in a room and in a cavity.
    let is_enclosed = !is_exterior || surface.shell_count() > surface.body_count();
    let other = if (kappa == 0.0 && is_enclosed) || draw.chance(0.4) { robin } else { hard };
    let wall = match draw.index(5) {
        0 | 1 => vec![(Faces::All, soft)],
        2 | 3 => vec![(Faces::All, other)],
        _ => vec![
            (Faces::List(vec![surface.face_of(draw.index(surface.patches().len()))]), soft),
            (Faces::Rest, other),
        ],
    };
    let names: Vec<&str> = wall.iter().map(|(_, condition)| condition.name()).collect();
    let (is_near, has_gradient) = (draw.chance(0.4), draw.chance(0.3));
    let depth = surface.closest_point(position).distance / size;
    let description = format!(
        "{name}, {}, κL {:.2}, depth {depth:.1e}, near {is_near}, gradient {has_gradient}",
        names.join("+"),
        kappa * size
    );
    for (faces, condition) in wall {
        problem = problem.condition(faces, condition);
    }
    let count = 1 + draw.index(5);
    let probe = |_| {
        let height = size * if is_near { draw.height(0.3) } else { draw.decades(0.1, 3.0) };
        let point = draw.off(surface, domain, height);
        let (value, gradient) = source.at(point);
        Probe { point, value, gradient: has_gradient.then_some(gradient) }
    };
    Trial { description, question: Question::Field(problem, (0..count).map(probe).collect()) }
}
