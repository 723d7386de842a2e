//! IGES 5.3 output: one rational B-spline surface (entity 128) a patch.

use std::io::{self, Write};

use nurbs_geom::{NurbsPatch, Surface};

use crate::number::exact;

/// Writes the `patches` of `surface`.
pub(crate) fn write(patches: &[&NurbsPatch], surface: &Surface, out: &mut impl Write) -> io::Result<()> {
    let global = wrap(&global_section(surface), 72);
    let records: Vec<Vec<String>> = patches.iter().map(|patch| wrap(&entity(patch), 64)).collect();
    let total: usize = records.iter().map(Vec::len).sum();
    if total > 9_999_999 {
        return Err(io::Error::other("the surface needs more lines than IGES can number"));
    }

    writeln!(out, "{:72}S{:7}", "NURBS patches written by isobem", 1)?;
    for (line, number) in global.iter().zip(1..) {
        writeln!(out, "{line:72}G{number:7}")?;
    }
    let mut first = 1;
    for (record, number) in records.iter().zip((1..).step_by(2)) {
        let zeros = |fields| "       0".repeat(fields);
        writeln!(out, "     128{first:8}{}00000000D{number:7}", zeros(6))?;
        writeln!(
            out,
            "     128{}{:8}{}{:24}{}D{:7}",
            zeros(2),
            record.len(),
            zeros(1),
            "",
            zeros(1),
            number + 1
        )?;
        first += record.len();
    }
    let lines = records.iter().zip((1..).step_by(2)).flat_map(|(r, owner)| r.iter().map(move |l| (l, owner)));
    for ((line, owner), number) in lines.zip(1..) {
        writeln!(out, "{line:64}{owner:8}P{number:7}")?;
    }
    let counts = format!("S{:7}G{:7}D{:7}P{total:7}", 1, global.len(), 2 * records.len());
    writeln!(out, "{counts:72}T{:7}", 1)
}

fn global_section(surface: &Surface) -> Vec<String> {
    let string = |text: &str| format!("{}H{text}", text.len());
    let [low, high] = surface.bounding_box();
    let extent = (0..3).map(|axis| low[axis].abs().max(high[axis].abs())).fold(0.0, f64::max);
    let resolution = (2.0 * surface.largest_gap()).max(1e-9 * surface.diameter());
    // A fixed date keeps the output reproducible.
    let date = string("19700101.000000");
    let product = string("surface");
    let version = string(env!("CARGO_PKG_VERSION"));
    let mut fields =
        vec![string(","), string(";"), product.clone(), product.clone(), string("isobem"), version];
    fields.extend(["32", "38", "6", "308", "17"].map(String::from));
    fields.extend([
        product,
        exact(1.0),
        "6".to_owned(),
        string("M"),
        "1".to_owned(),
        exact(1.0),
        date.clone(),
    ]);
    fields.extend([exact(resolution), exact(extent), String::new(), String::new()]);
    fields.extend(["11".to_owned(), "0".to_owned(), date]);
    fields
}

fn entity(patch: &NurbsPatch) -> Vec<String> {
    let [u, v] = patch.knots();
    let polynomial = usize::from(patch.weights().iter().all(|&weight| weight == patch.weights()[0]));
    let head = [128, u.dimension() - 1, v.dimension() - 1, u.degree(), v.degree(), 0, 0, polynomial, 0, 0];
    let reals = (u.knots().iter().chain(v.knots()).chain(patch.weights()).copied())
        .chain(patch.points().iter().flat_map(|&point| <[f64; 3]>::from(point)))
        .chain(u.domain().into_iter().chain(v.domain()));
    head.iter().map(usize::to_string).chain(reals.map(exact)).collect()
}

/// Joins the fields of one record into lines of at most `width` columns.
fn wrap(fields: &[String], width: usize) -> Vec<String> {
    let mut lines = Vec::new();
    let mut line = String::new();
    for (index, field) in fields.iter().enumerate() {
        if line.len() + field.len() >= width {
            lines.push(std::mem::take(&mut line));
        }
        line.push_str(field);
        line.push(if index + 1 == fields.len() { ';' } else { ',' });
    }
    lines.push(line);
    lines
}
