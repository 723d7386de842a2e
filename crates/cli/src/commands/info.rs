//! `isobem info`.

use isobem::cad_io::vtu::Grid;

use super::{Context, Outcome};
use crate::arguments::Info;
use crate::case;
use crate::failure::{Failure, Result};
use crate::report::Page;
use crate::results::{Description, Folder, REPORT, SURFACE, Summary};

pub(super) fn run(arguments: &Info, context: &Context) -> Result<Outcome> {
    let geometry = case::open(&arguments.geometry.source, arguments.geometry.unit, &context.terminal)?;
    let description = Description::new(&geometry.surface, geometry.model.as_ref()).united(&geometry.surface);
    let (json, mut text) = (description.to_json(), description.describe());
    if let Some(path) = &arguments.out {
        let mut folder = Folder::open(path, true)?;
        if Summary::read(path).is_some() {
            return Err(Failure::input(format!("{} holds results; choose another --out", path.display())));
        }
        folder.reserve(&[SURFACE, REPORT])?;
        folder.stage(SURFACE, |out| Grid::from_surface(&geometry.surface).write(out))?;
        let summary = context.summary("info", &arguments.geometry.source);
        folder.stage(REPORT, |out| Page::of_geometry(&geometry.surface, description).write(out, &summary))?;
        folder.commit()?;
        text += &format!("\nOpen {} to see the faces.", path.join(REPORT).display());
    }
    Ok(Outcome { json, text, shortfall: None })
}
