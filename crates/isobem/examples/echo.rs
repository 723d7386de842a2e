//! The echo of a sound-hard body: of the file given as an argument, or else of the unit sphere.

use isobem::{Condition, Faces, Incident, Medium, Numerics, Problem, Vec3, shapes, target_strength};

fn main() -> Result<(), isobem::Error> {
    let surface = match std::env::args().nth(1) {
        Some(path) => isobem::read(path)?.into_surface(),
        None => shapes::sphere(),
    };
    let solution = Problem::helmholtz(&surface, Medium::default().wavenumber(200.0))
        .condition(Faces::All, Condition::sound_hard())
        .incident(Incident::plane_wave(Vec3::X))
        .solve(&Numerics::new().tolerance(1e-3))?;
    let echo = solution.far_field(&[-Vec3::X])?[0];
    println!("target strength at 200 Hz: {:.2} dB", target_strength(echo));
    Ok(())
}
