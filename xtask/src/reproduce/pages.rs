//! The pages that gather the experiments: index.html and docs/reproduction.md.

use std::path::Path;

use anyhow::Result;

use super::EXPERIMENTS;
use crate::document::{Block, Section, root, wrap, write};
use crate::table::{Table, cells};

const PAPER: &str = "Dölz, Harbrecht, Kurz, Schöps and Wolf, A Fast Isogeometric BEM for the Three Dimensional Laplace- \
                     and Helmholtz Problems";

const STYLE: &str = "body { font: 15px/1.5 sans-serif; max-width: 1050px; margin: 2em auto; padding: 0 1em } \
                     img { max-width: 100% } table { border-collapse: collapse; margin: 1em 0; font-size: 13px } \
                     td, th { border-bottom: 1px solid #ccc; padding: 2px 8px; text-align: left }";

/// The experiments that have been run into this folder, now or earlier.
fn finished(out: &Path) -> Vec<(&'static str, Section)> {
    let read =
        |name: &str| serde_json::from_slice(&std::fs::read(out.join(format!("{name}.json"))).ok()?).ok();
    EXPERIMENTS.iter().filter_map(|&(name, _)| Some((name, read(name)?))).collect()
}

fn verdict(sections: &[(&str, Section)]) -> String {
    let claims = || sections.iter().flat_map(|(_, section)| &section.claims);
    let mut text =
        format!("{} of {} checks hold.", claims().filter(|claim| claim.holds).count(), claims().count());
    for miss in claims().filter(|claim| !claim.holds) {
        text += &format!(" Missed: {}: {}, with the target {}.", miss.what, miss.measured, miss.target);
    }
    text
}

pub(super) fn index(out: &Path) -> Result<()> {
    let sections = finished(out);
    let mut html = format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<title>isobem: the paper, reproduced</title>\n\
         <style>{STYLE}</style>\n<h1>The paper, reproduced</h1>\n"
    );
    let mut opening = Section::default();
    opening.text(format!(
        "{PAPER}. {} docs/reproduction.md lists where the set-up differs.",
        verdict(&sections)
    ));
    html += &opening.html();
    for (name, section) in &sections {
        let mut checks = Table::new("check | measured | target | verdict");
        for claim in &section.claims {
            checks.push(cells![
                claim.what,
                claim.measured,
                claim.target,
                if claim.holds { "ok" } else { "MISS" }
            ]);
        }
        let open = if section.claims.iter().all(|claim| claim.holds) { "" } else { " open" };
        html += &section.html();
        html += &format!("<details{open}><summary>Checks</summary>\n{}</details>\n", checks.html());
        html += &format!("<p><a href=\"{name}.csv\">{name}.csv</a></p>\n");
    }
    write(&out.join("index.html"), html + "</html>\n")
}

pub(super) fn docs(out: &Path, quick: bool) -> Result<()> {
    const IMAGES: &str = "images/reproduction";
    let (docs, sections) = (root().join("docs"), finished(out));
    std::fs::create_dir_all(docs.join(IMAGES))?;
    let option = if quick { " --quick" } else { "" };
    let origin = format!("`cargo xtask reproduce{option} --docs` wrote this page. {}", verdict(&sections));
    let mut page = include_str!("preface.md").replace("{origin}\n", &wrap(&origin));
    for (_, section) in &sections {
        page += &format!("\n{}", section.markdown(IMAGES));
        for block in &section.blocks {
            if let Block::Figure { file, .. } = block {
                write(&docs.join(IMAGES).join(file), std::fs::read(out.join(file))?)?;
            }
        }
    }
    write(&docs.join("reproduction.md"), page)
}
