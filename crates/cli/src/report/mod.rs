//! `report.html`: one file that holds its data, style and scripts, and asks nothing of the network.
//!
//! All data stand in one JSON block, and the scripts put them on the page as text, never as markup.

mod frame;
mod mesh;
mod response;

use std::io::{self, Write};
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use isobem::{Complex64, Solution, Surface, Vec3};
use serde::Serialize;

use frame::Frame;
use mesh::Mesh;
use response::Response;

use crate::case::Case;
use crate::results::{Description, FAR_FIELD, Findings, SOLUTION, Summary, Trace, tables};

const STYLE: &str = include_str!("page/style.css");
const SCRIPTS: [&str; 8] = [
    include_str!("page/basics.js"),
    include_str!("page/raster.js"),
    include_str!("page/viewer.js"),
    include_str!("page/plots.js"),
    include_str!("page/sections.js"),
    include_str!("page/sweep.js"),
    include_str!("page/answer.js"),
    include_str!("page/main.js"),
];

/// The most frequencies whose fields a sweep's own report shows.
const MAX_FRAMES: usize = 5;

#[derive(Serialize)]
pub(crate) struct Page {
    geometry: Description,
    mesh: Mesh,
    frames: Vec<Frame>,
    response: Response,
}

/// A point or direction, and the real and imaginary part of the value there.
type Reading = [f64; 5];

impl Page {
    pub(crate) fn of_geometry(surface: &Surface, geometry: Description) -> Self {
        Self { geometry, mesh: Mesh::new(surface, 0.0), frames: Vec::new(), response: Response::default() }
    }

    pub(crate) fn of_findings(findings: &Findings<'_>, trace: &Trace<'_>) -> Self {
        let (surface, output) = (trace.surface(), findings.output);
        let mesh = Mesh::new(surface, trace.solution.wavenumber().unwrap_or_default().re);
        let far_field =
            output.directions.iter().flatten().copied().zip(findings.far_field.iter().flatten().copied());
        let mut frame = Frame::new("", trace, &mesh, &far_field.collect::<Vec<_>>(), output.is_monostatic);
        frame.add_findings(findings, &mesh);
        Self {
            geometry: Description::new(surface, None),
            mesh,
            frames: vec![frame],
            response: Response::default(),
        }
    }

    /// From the folders of the frequencies, since other runs and other ranks may have solved them.
    pub(crate) fn of_sweep(case: &Case, parts: &[Summary], path: &Path) -> Self {
        let solved: Vec<&Summary> = parts.iter().filter(|part| !part.files.is_empty()).collect();
        let highest =
            solved.iter().filter_map(|part| part.wavenumber).fold(0.0, |most, [k, _]| k.abs().max(most));
        let mesh = Mesh::new(&case.surface, highest);
        let frame = |part: &Summary| {
            let solution = Solution::load(path.join(&part.name).join(SOLUTION)).ok()?;
            let (trace, far_field) = (
                Trace::new(&solution, &case.boundaries),
                tables::read_back(path, part, FAR_FIELD, usize::MAX),
            );
            Some(Frame::new(&part.name, &trace, &mesh, &far_field, case.output.is_monostatic))
        };
        let count = solved.len().min(MAX_FRAMES);
        let frames =
            (0..count).filter_map(|n| frame(solved[n * (solved.len() - 1) / (count - 1).max(1)])).collect();
        Self {
            geometry: Description::new(&case.surface, None),
            mesh,
            frames,
            response: Response::read(&case.output, parts, path),
        }
    }

    pub(crate) fn write(&self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        // With no `<` in it, nothing from a user's file can end the block.
        let data = serde_json::to_string(&(summary, self))?.replace('<', "\\u003c");
        write!(
            out,
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <link rel=\"icon\" href=\"data:,\">\n<title>isobem</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n\
             <noscript>This report is drawn by JavaScript. Its numbers are also in summary.json.</noscript>\n\
             <script type=\"application/json\" id=\"data\">{data}</script>\n\
             <script>\n\"use strict\";\n{}</script>\n</body>\n</html>\n",
            SCRIPTS.join("\n")
        )
    }
}

fn readings(rows: impl IntoIterator<Item = (Vec3, Complex64)>) -> Vec<Reading> {
    rows.into_iter().map(|(Vec3 { x, y, z }, value)| [x, y, z, value.re, value.im]).collect()
}

/// Numbers in single precision, which is plenty for a picture, as Base64.
fn packed(values: impl Iterator<Item = f64>) -> String {
    BASE64.encode(values.flat_map(|value| (value as f32).to_le_bytes()).collect::<Vec<u8>>())
}
