//! Families of acoustic problems on a sphere, with every wall.

use std::f64::consts::PI;

use anyhow::Result;
use isobem::{BoundaryPoint, Complex64, Condition, Data, Faces, Incident, Medium, Problem, Vec3, shapes};

use super::draw::Draw;
use super::series::Waves;
use super::trial::{Probe, Question, Trial};
use crate::mie::{Wall, far_field};

fn wall(draw: &mut Draw, kappa: f64) -> Wall {
    let admittance = Complex64::from_polar(kappa * draw.decades(0.03, 30.0), draw.between(0.1, 3.0));
    [Wall::Soft, Wall::Hard, Wall::Robin(admittance)][draw.index(3)]
}

fn problem(draw: &Draw, kappa: Complex64, wall: Wall) -> Result<Problem> {
    let condition = match wall {
        Wall::Soft => Condition::sound_soft(),
        Wall::Hard => Condition::sound_hard(),
        Wall::Robin(a) => Condition::robin(a / draw.size, 1.0, 0.0),
    };
    Ok(Problem::helmholtz(&draw.posed(&shapes::sphere())?, kappa / draw.size)
        .condition(Faces::All, condition))
}

/// A plane wave whose phase is zero at the centre.
fn wave(draw: &Draw, kappa: f64, direction: Vec3) -> Incident {
    Incident::plane_wave(draw.turned(direction)).amplitude(delay(draw, kappa, direction))
}

/// `e^(−iκ d·c)` for the sphere's centre `c`.
fn delay(draw: &Draw, kappa: f64, direction: Vec3) -> Complex64 {
    Complex64::cis(-kappa / draw.size * draw.turned(direction).dot(draw.pose.apply(Vec3::ZERO)))
}

fn probes(
    draw: &mut Draw,
    mut radius: impl FnMut(&mut Draw) -> f64,
    exact: impl Fn(Vec3) -> Complex64,
) -> Vec<Probe> {
    let count = 1 + draw.index(6);
    let probe = |_| {
        let point = draw.direction() * radius(draw);
        Probe { point: draw.pose.apply(point), value: exact(point), gradient: None }
    };
    (0..count).map(probe).collect()
}

/// Far fields, echoes and the scattered power.
pub(super) fn far(draw: &mut Draw) -> Result<Trial> {
    let (kappa, along) = (draw.decades(0.01, 12.0), draw.direction());
    let wall = wall(draw, kappa);
    let problem = problem(draw, kappa.into(), wall)?;
    let directions: Vec<Vec3> = (0..=draw.index(30)).map(|_| draw.direction()).collect();
    let exact = |draw: &Draw, direction: Vec3, cosine: f64| {
        draw.size * far_field(wall, kappa, cosine) * delay(draw, kappa, direction)
    };
    let (kind, question) = match draw.index(4) {
        0 => {
            let echo = |&from: &Vec3| (draw.turned(from), exact(draw, from, -1.0) * delay(draw, kappa, from));
            ("echoes", Question::Echoes(problem, directions.iter().map(echo).collect()))
        }
        1 => {
            let square = quadrature::GaussRule::clamped(60)
                .integrate([-1.0, 1.0], |z| exact(draw, along, z).norm_sqr());
            let Medium { density, sound_speed, .. } = Medium::default();
            (
                "power",
                Question::Power(
                    problem.incident(wave(draw, kappa, along)),
                    PI * square / (density * sound_speed),
                ),
            )
        }
        _ => {
            let values =
                directions.iter().map(|&to| (draw.turned(to), exact(draw, to, to.dot(along)))).collect();
            ("far field", Question::FarField(problem.incident(wave(draw, kappa, along)), values))
        }
    };
    Ok(Trial { description: format!("{kind}, κ {kappa:.2e}, {wall:.2?}"), question })
}

/// A plane wave, seen from any distance.
pub(super) fn near(draw: &mut Draw) -> Result<Trial> {
    let (kappa, along) = (draw.decades(0.03, 6.0), draw.direction());
    let (wall, waves) = (wall(draw, kappa), Waves::new(kappa.into()));
    // On a soft wall the field is zero, and has no relative error.
    let least = if matches!(wall, Wall::Soft) { 0.01 } else { 0.0 };
    let probes = probes(draw, |draw| 1.0 + least + draw.height(3.0), |x| waves.of_plane_wave(wall, along, x));
    let problem = problem(draw, kappa.into(), wall)?.incident(wave(draw, kappa, along));
    Ok(Trial {
        description: format!("κ {kappa:.2e}, {wall:.2?}"),
        question: Question::Field(problem, probes),
    })
}

/// A point source near the wall or on it.
pub(super) fn source(draw: &mut Draw) -> Result<Trial> {
    let kappa = draw.decades(0.03, 6.0);
    let (wall, waves) = (wall(draw, kappa), Waves::new(kappa.into()));
    let height = draw.height(1.0) + if matches!(wall, Wall::Soft) { 0.01 } else { 0.0 };
    let (position, size) = (draw.direction() * (1.0 + height), draw.size);
    let probes = probes(draw, |draw| draw.decades(1.3, 30.0), |x| waves.of_source(wall, position, x) / size);
    let problem =
        problem(draw, kappa.into(), wall)?.incident(Incident::point_source(draw.pose.apply(position)));
    Ok(Trial {
        description: format!("height {height:.1e}, κ {kappa:.2e}, {wall:.2?}"),
        question: Question::Field(problem, probes),
    })
}

/// A cap that moves, or that is held at another pressure.
pub(super) fn cap(draw: &mut Draw) -> Result<Trial> {
    let (kappa, angle, is_dirichlet) = (draw.decades(0.03, 6.0), draw.decades(2e-3, 1.5), draw.chance(0.3));
    let axis = if draw.chance(0.3) { Vec3::Z } else { draw.direction() };
    let (centre, scaled) = (draw.pose.apply(Vec3::ZERO), draw.turned(axis) / draw.size);
    let above = move |point: &BoundaryPoint| (point.position - centre).dot(scaled) - angle.cos();
    let mut data = Data::function(move |point, _| f64::from(above(point) > 0.0));
    // A scan finds the larger ones unaided.
    if angle < 0.03 || draw.chance(0.5) {
        data = data.switching_at(move |points, _, values| {
            values.iter_mut().zip(points).for_each(|(v, p)| *v = above(p))
        });
    }
    let (condition, unit) =
        if is_dirichlet { (Condition::dirichlet(data), 1.0) } else { (Condition::neumann(data), draw.size) };
    let waves = Waves::new(kappa.into());
    let probes = probes(
        draw,
        |draw| draw.decades(1.2, 30.0),
        |x| unit * waves.of_cap(is_dirichlet, axis, angle.cos(), x),
    );
    let description = format!("{}, angle {angle:.1e}, κ {kappa:.2e}", condition.name());
    let problem = Problem::helmholtz(&draw.posed(&shapes::sphere())?, kappa / draw.size)
        .condition(Faces::All, condition);
    Ok(Trial { description, question: Question::Field(problem, probes) })
}

/// A field that dies out within a short distance.
pub(super) fn damped(draw: &mut Draw) -> Result<Trial> {
    let kappa = Complex64::new(draw.between(0.0, 5.0) * f64::from(draw.chance(0.5)), draw.decades(0.3, 1e3));
    let (is_dirichlet, ik) = (draw.chance(0.6), Complex64::I * kappa);
    let condition =
        if is_dirichlet { Condition::dirichlet(1.0) } else { Condition::neumann((ik - 1.0) / draw.size) };
    let probes = probes(
        draw,
        |draw| 1.0 + draw.decades(0.03, 10.0) / kappa.im,
        |x| (ik * (x.norm() - 1.0)).exp() / x.norm(),
    );
    let description = format!("{}, κ {kappa:.2e}", condition.name());
    let problem = Problem::helmholtz(&draw.posed(&shapes::sphere())?, kappa / draw.size)
        .condition(Faces::All, condition);
    Ok(Trial { description, question: Question::Field(problem, probes) })
}
