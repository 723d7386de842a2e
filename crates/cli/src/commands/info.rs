//! `isobem info`.

use std::path::Path;

use isobem::cad_io::vtu::Grid;
use isobem::{ReadOptions, Surface};

use super::{Context, Outcome};
use crate::arguments::Info;
use crate::case;
use crate::failure::{Failure, Result};
use crate::report::Page;
use crate::results::{Description, Folder, REPORT, SURFACE, Summary};

pub(super) fn run(arguments: &Info, context: &Context) -> Result<Outcome> {
    let geometry = case::open(&arguments.geometry.source, arguments.geometry.unit, &context.terminal)
        .inspect_err(|_| show_broken_faces(arguments, context))?;
    let description = Description::new(&geometry.surface, geometry.model.as_ref()).united(&geometry.surface);
    let (json, mut text) = (description.to_json(), description.describe());
    if let Some(path) = &arguments.out {
        draw(&geometry.surface, description, path, arguments, context)?;
        text += &format!("\nOpen {} to see the faces.", path.join(REPORT).display());
    }
    Ok(Outcome { json, text, shortfall: None })
}

/// Of a file that is refused for some of its faces, draws the others and marks the places. The refusal stays the error.
fn show_broken_faces(arguments: &Info, context: &Context) {
    let Some(path) = &arguments.out else { return };
    let options = ReadOptions::new().unit(arguments.geometry.unit).skip_broken_faces();
    let Ok(model) = isobem::read_with(&arguments.geometry.source, &options) else { return };
    match draw(model.surface(), Description::new(model.surface(), Some(&model)), path, arguments, context) {
        Ok(()) => context.terminal.note(&format!("Open {} to see the place.", path.join(REPORT).display())),
        Err(failure) => context.terminal.warn(failure),
    }
}

fn draw(
    surface: &Surface,
    description: Description,
    path: &Path,
    arguments: &Info,
    context: &Context,
) -> Result<()> {
    let mut folder = Folder::open(path, true)?;
    if Summary::read(path).is_some() {
        return Err(Failure::input(format!("{} holds results; choose another --out", path.display())));
    }
    folder.reserve(&[SURFACE, REPORT])?;
    folder.stage(SURFACE, |out| Grid::from_surface(surface).write(out))?;
    let summary = context.summary("info", &arguments.geometry.source);
    folder.stage(REPORT, |out| Page::of_geometry(surface, description).write(out, &summary))?;
    folder.commit()
}
