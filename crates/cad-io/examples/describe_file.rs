//! Prints what a geometry file holds, and converts it if a second name is given.
//!
//! ```text
//! cargo run --release -p isobem-cad-io --example describe_file -- part.step [part.vtu]
//! ```

use std::process::ExitCode;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let outcome = match &arguments[..] {
        [input] => describe(input).map(drop),
        [input, output] => describe(input).and_then(|model| cad_io::write(model.surface(), output)),
        _ => {
            eprintln!("usage: describe_file INPUT [OUTPUT]");
            return ExitCode::from(2);
        }
    };
    outcome.map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}

fn describe(path: &str) -> Result<cad_io::Model, cad_io::Error> {
    let model = cad_io::read(path)?;
    let surface = model.surface();
    let spans: usize =
        surface.patches().iter().map(|p| (p.breaks(0).len() + 1) * (p.breaks(1).len() + 1)).sum();
    println!("format      {}", model.format());
    println!("unit        {}", model.unit().map_or("none".to_owned(), |unit| unit.to_string()));
    println!("bodies      {}", surface.body_count());
    println!("faces       {}", surface.face_count());
    println!("patches     {}", surface.patches().len());
    println!("knot spans  {spans}");
    println!("size        {:.4e} m", surface.diameter());
    println!("area        {:.10e} m²", surface.area());
    match surface.volume() {
        Some(volume) => println!("volume      {volume:.10e} m³"),
        None => println!("free edges  {}", surface.free_edges().len()),
    }
    println!("deviation   {:.1e} m", model.deviation());
    println!("widest gap  {:.1e} m", surface.largest_gap());
    for note in model.notes() {
        println!("note        {note}");
    }
    for repair in surface.repairs() {
        println!("repair      {repair}");
    }
    let union = cad_io::Union::of(surface)?;
    let skin = union.skin();
    for defect in skin.defects() {
        println!("defect      {defect}");
    }
    if !union.contacts().is_empty() {
        println!("united      {} group(s), {} patches", union.groups().len(), skin.patches().len());
        println!("outer area  {:.10e} m²", union.outer_area());
        println!("its volume  {:.10e} m³", union.volume().unwrap_or(f64::NAN));
        println!("its gaps    {:.1e} m, deviation {:.1e} m", skin.largest_gap(), skin.deviation());
    }
    Ok(model)
}
