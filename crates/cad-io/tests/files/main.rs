//! Small files written here, read back, and held to closed forms.

mod compressed;
mod damage;
mod guards;
mod iges;
mod iges_text;
mod loose_solids;
mod mending;
mod mirrors;
mod multipatch;
mod names;
mod pitfalls;
mod step;
mod step_text;
mod structure;
mod tori;
mod uniting;
mod untrimming;
mod writing;

use cad_io::{Error, Model, Note, ReadOptions};
use proptest::test_runner::{Config, RngSeed};

fn read(text: &str) -> Result<Model, Error> {
    cad_io::read_bytes(text.as_bytes(), &ReadOptions::new())
}

/// The message with which a file is refused.
#[track_caller]
fn refusal(text: &str) -> String {
    read(text).expect_err("the file should be refused").to_string()
}

#[track_caller]
fn assert_refused(text: &str, words: &[&str]) {
    let message = refusal(text);
    assert!(words.iter().all(|word| message.contains(word)), "{words:?} are not all in: {message}");
}

/// Reads a file, and checks its area and, if it should be closed, its volume, to a relative tolerance.
/// Its solid angles must raise no doubt.
#[track_caller]
fn assert_measures(text: &str, area: f64, volume: Option<f64>, tolerance: f64) -> Model {
    let model = read(text).unwrap_or_else(|error| panic!("{error}"));
    let surface = model.surface();
    assert!((surface.area() / area - 1.0).abs() <= tolerance, "area {} is not {area}", surface.area());
    assert_eq!(surface.is_closed(), volume.is_some(), "{:?}", surface.defects());
    if let Some((found, volume)) = surface.volume().zip(volume) {
        assert!((found / volume - 1.0).abs() <= tolerance, "volume {found} is not {volume}");
    }
    assert!(
        !model.notes().iter().any(|note| note.to_string().contains("solid angle")),
        "{:?}",
        model.notes()
    );
    model
}

/// The faces that the notes call mended.
fn mended_faces(model: &Model) -> Vec<usize> {
    let of_note =
        |note: &Note| if let Note::Mended { faces, .. } = note { faces.clone() } else { Vec::new() };
    model.notes().iter().flat_map(of_note).collect()
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::default() }
}
