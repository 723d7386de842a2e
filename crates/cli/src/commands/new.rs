//! `isobem new`: a case file that runs as it is, with its other keys as comments.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Component, Path, PathBuf};

use isobem::{Medium, Surface, Unit};

use super::{Context, Outcome};
use crate::arguments::{New, Template};
use crate::case;
use crate::failure::{Failure, Result};
use crate::results::Description;
use crate::wording::number;

pub(super) fn run(arguments: &New, context: &Context) -> Result<Outcome> {
    let (source, unit) = (&arguments.geometry.source, arguments.geometry.unit);
    let geometry = case::open(source, unit, &context.terminal)?;
    if geometry.model.is_none() && source.is_file() {
        return Err(Failure::input(format!("{} is a case file already", source.display())));
    }
    let path = arguments.out.clone().unwrap_or_else(|| format!("{}.toml", geometry.name).into());
    let mut lines = match geometry.model {
        Some(_) => format!("file = {}", quoted(&relative(source, &path))),
        None => format!("shape = {}", quoted(&geometry.name)),
    };
    lines += &match unit.or(geometry.model.as_ref().and_then(isobem::Model::unit)) {
        Some(used) if unit.is_some() => format!("\nunit = \"{used}\""),
        stated => format!(
            "\n# unit = \"mm\"               # its lengths are now read as {}",
            stated.unwrap_or(Unit::METRE)
        ),
    };
    let text = fill(arguments.kind, &geometry.surface).replace("{geometry}", &lines)
        + &material_stubs(arguments.kind, &geometry.surface);
    File::create_new(&path).and_then(|mut file| file.write_all(text.as_bytes())).map_err(
        |error| match error.kind() {
            ErrorKind::AlreadyExists => {
                Failure::input(format!("{} exists; choose another name with --out", path.display()))
            }
            ErrorKind::NotFound => Failure::input(Failure::writing(&path, error)),
            _ => Failure::writing(&path, error),
        },
    )?;
    let advice = format!("wrote {0}; edit it, then run `isobem solve {0}`", path.display());
    Ok(Outcome::new(&serde_json::json!({ "output": path.to_string_lossy() }), advice))
}

fn fill(kind: Template, surface: &Surface) -> String {
    let template = match kind {
        Template::Scattering => include_str!("templates/scattering.toml.in"),
        Template::Radiation => include_str!("templates/radiation.toml.in"),
        Template::Electrostatics => include_str!("templates/electrostatics.toml.in"),
    };
    let [low, high] = surface.bounding_box();
    let (middle, size) = ((low + high) * 0.5, surface.diameter());
    let step = 10_f64.powf(size.log10().floor() - 1.0);
    let point = [middle.x, middle.y, high.z + size].map(|c| number((c / step).round() * step, 12));
    let largest =
        (0..surface.face_count()).max_by(|&a, &b| surface.face_area(a).total_cmp(&surface.face_area(b)));
    template
        .replace("{size}", &Description::new(surface, None).headline())
        .replace("{frequency}", &number(Medium::default().sound_speed / size, 2))
        .replace("{face}", &(largest.unwrap_or(0) + 1).to_string())
        .replace("{point}", &point.join(", "))
}

/// A commented `[[material]]` for each name of a solid.
fn material_stubs(kind: Template, surface: &Surface) -> String {
    let mut is_solid = vec![true; surface.body_count()];
    for patch in 0..surface.patches().len() {
        is_solid[surface.body_of(patch)] &= surface.shell_is_closed(surface.shell_of(patch));
    }
    let (role, keys) = match kind {
        Template::Electrostatics => ("a conductor", "# permittivity = 4.4\n"),
        Template::Scattering | Template::Radiation => ("a wall", "# density = 1000\n# sound_speed = 1480\n"),
    };
    let (mut seen, mut text) = (std::collections::HashSet::new(), String::new());
    for name in
        (0..surface.body_count()).filter(|&body| is_solid[body]).filter_map(|body| surface.body_name(body))
    {
        if seen.insert(name) {
            text += &format!(
                "\n# [[material]]              # without one, it is {role}\n# body = {}\n{keys}",
                quoted(name)
            );
        }
    }
    // TOML allows no delete character, even in a comment.
    text.replace('\u{7f}', "\\u007f")
}

/// JSON's escapes are also TOML's.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// The way from the folder of `case` to `file`.
fn relative(file: &Path, case: &Path) -> String {
    let folder_of =
        |path: &Path| Path::new(".").join(path).parent().and_then(|folder| folder.canonicalize().ok());
    let (Some(to), Some(from)) = (folder_of(file), folder_of(case)) else {
        return file.to_string_lossy().into();
    };
    let shared = to.components().zip(from.components()).take_while(|(a, b)| a == b).count();
    let up = from.components().skip(shared).map(|_| Component::ParentDir);
    let folder: PathBuf = if shared > 1 { up.chain(to.components().skip(shared)).collect() } else { to };
    folder.join(file.file_name().unwrap_or_default()).to_string_lossy().into()
}
