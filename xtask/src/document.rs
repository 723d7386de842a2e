//! Text, tables and figures with their claims, written as Markdown or as HTML.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use crate::claim::Claim;
use crate::table::{Table, escape};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Section {
    pub(crate) blocks: Vec<Block>,
    pub(crate) claims: Vec<Claim>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Block {
    Heading(String),
    Text(String),
    Table(Table),
    Figure { file: String, caption: String },
}

impl Section {
    pub(crate) fn heading(&mut self, text: &str) {
        self.blocks.push(Block::Heading(text.into()));
    }

    pub(crate) fn text(&mut self, text: impl Into<String>) {
        self.blocks.push(Block::Text(text.into()));
    }

    pub(crate) fn table(&mut self, table: Table) {
        self.blocks.push(Block::Table(table));
    }

    /// With figures in the folder `images`.
    pub(crate) fn markdown(&self, images: &str) -> String {
        let block = |block: &Block| match block {
            Block::Heading(text) => format!("## {text}\n"),
            Block::Text(text) => wrap(text),
            Block::Table(table) => table.markdown(),
            Block::Figure { file, caption } => format!("![{caption}]({images}/{file})\n"),
        };
        self.blocks.iter().map(block).collect::<Vec<_>>().join("\n")
    }

    pub(crate) fn html(&self) -> String {
        let block = |block: &Block| match block {
            Block::Heading(text) => format!("<h2>{}</h2>\n", escape(text)),
            Block::Text(text) => format!("<p>{}</p>\n", escape(text)),
            Block::Table(table) => table.html(),
            Block::Figure { file, caption } => {
                format!("<p><img src=\"{file}\" alt=\"{}\"></p>\n", escape(caption))
            }
        };
        self.blocks.iter().map(block).collect()
    }
}

/// A paragraph in lines of at most 120 characters.
pub(crate) fn wrap(text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < 120 => *line += &format!(" {word}"),
            _ => lines.push(word.to_owned()),
        }
    }
    lines.join("\n") + "\n"
}

/// The top of the checkout.
pub(crate) fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(1).unwrap_or(Path::new(".")).into()
}

/// Replaces a file whole or not at all.
pub(crate) fn write(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    let temporary = path.with_extension("partial");
    let written = std::fs::write(&temporary, content).and_then(|()| std::fs::rename(&temporary, path));
    written.with_context(|| format!("cannot write {}", path.display()))
}

/// The processor, the threads and the instruction set in use.
pub(crate) fn machine(threads: usize) -> String {
    let processors = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field =
        |name: &str| Some(processors.lines().find(|line| line.starts_with(name))?.split_once(':')?.1.trim());
    let name = field("model name").unwrap_or(std::env::consts::ARCH);
    let clock = field("cpu MHz").and_then(|text| text.parse::<f64>().ok());
    let clock = clock.map(|clock| format!(" at {:.1} GHz", clock / 1e3)).unwrap_or_default();
    let instructions = isobem::bem_operators::InstructionSet::current().name();
    format!("{name}{clock}, {threads} threads, {instructions}")
}
