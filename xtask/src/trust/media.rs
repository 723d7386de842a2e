//! Families with dielectrics, fluids and planes.

use anyhow::Result;
use isobem::{Complex64, Incident, Material, Medium, Plane, Problem, Surface, Vec3, shapes};

use super::conductors::ball;
use super::draw::Draw;
use super::series::two_spheres;
use super::trial::{Probe, Question, Trial};
use crate::mie::far_field_of_fluid;

/// A sphere in a coat, or a dielectric sphere in a uniform field with points on both sides.
pub(super) fn dielectric(draw: &mut Draw) -> Result<Trial> {
    let permittivity = draw.decades(0.1, 2e4);
    let material = Material::dielectric(permittivity);
    if draw.chance(0.5) {
        let outer = 1.0 + draw.decades(0.05, 3.0);
        let surface =
            draw.posed(&Surface::union(&[shapes::sphere().named("core")?, ball(outer, Vec3::ZERO)?])?)?;
        let exact = draw.size / ((1.0 - 1.0 / outer) / permittivity + 1.0 / outer);
        let question = Question::Capacitance(
            Problem::laplace(&surface).materials([(1, material)]),
            vec![([0, 0], exact)],
        );
        return Ok(Trial {
            description: format!("coat {outer:.2}, permittivity {permittivity:.1e}"),
            question,
        });
    }
    let (field, centre) = (draw.direction(), draw.pose.apply(Vec3::ZERO));
    let probe = |_| {
        let radius = draw.decades(0.2, 3.0);
        let offset = draw.direction() * (radius * draw.size);
        let induced =
            field.dot(offset) * (permittivity - 1.0) / (permittivity + 2.0) / radius.max(1.0).powi(3);
        Probe {
            point: centre + offset,
            value: Complex64::from(induced - field.dot(centre + offset)),
            gradient: None,
        }
    };
    let probes = (0..3).map(probe).collect();
    let problem = Problem::laplace(&draw.posed(&shapes::sphere())?)
        .materials([(0, material)])
        .incident(Incident::uniform_field(field));
    Ok(Trial {
        description: format!("field, permittivity {permittivity:.1e}"),
        question: Question::Field(problem, probes),
    })
}

/// The echoes of a fluid sphere, from a gas bubble to a heavy drop.
pub(super) fn fluid(draw: &mut Draw) -> Result<Trial> {
    let (density, speed) = match draw.chance(0.25) {
        true => (1.0 + draw.decades(3e-3, 0.1), 1.0 + draw.decades(3e-3, 0.1)),
        false => (draw.decades(1e-3, 10.0), draw.decades(0.2, 3.0)),
    };
    let kappa = speed.min(1.0) * draw.decades(0.05, 5.0);
    let problem = Problem::helmholtz(&draw.posed(&shapes::sphere())?, kappa / draw.size)
        .medium(Medium::new(1.0, 1.0))
        .materials([(0, Material::fluid(density, speed))]);
    let (wave, centre) = (draw.direction(), draw.pose.apply(Vec3::ZERO));
    let toward = |_| {
        let direction = draw.direction();
        let shift = Complex64::cis(kappa / draw.size * (wave - direction).dot(centre));
        (direction, far_field_of_fluid(density, speed, kappa, wave.dot(direction)) * draw.size * shift)
    };
    let question =
        Question::FarField(problem.incident(Incident::plane_wave(wave)), (0..5).map(toward).collect());
    Ok(Trial { description: format!("density {density:.2e}, speed {speed:.3}, κ {kappa:.2e}"), question })
}

/// A sphere over a grounded or an insulating plane, which is one of two at opposite or equal potentials.
pub(super) fn plane(draw: &mut Draw) -> Result<Trial> {
    let (gap, is_grounded, up) = (draw.decades(1e-3, 3.0), draw.chance(0.7), draw.direction());
    let offset = up.dot(draw.pose.apply(Vec3::ZERO)) - (1.0 + gap) * draw.size;
    let [own, mutual] = two_spheres([1.0; 2], 2.0 + 2.0 * gap);
    let (plane, exact) = if is_grounded {
        (Plane::soft(up, offset), own - mutual)
    } else {
        (Plane::rigid(up, offset), own + mutual)
    };
    let problem = Problem::laplace(&draw.posed(&shapes::sphere())?).planes([plane]);
    let question = Question::Capacitance(problem, vec![([0, 0], exact * draw.size)]);
    Ok(Trial { description: format!("gap {gap:.1e}, grounded {is_grounded}"), question })
}
