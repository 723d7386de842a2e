//! Names from users' files, made safe for other programs: none may become a command, a formula or a further cell.

use std::collections::HashMap;

use isobem::Surface;

/// Some readers have short buffers for a line.
const MAX_COMMENT: usize = 200;
const MAX_IDENTIFIER: usize = 40;

/// A name for each body, no two alike: the file's, with the number if it is shared, or else `body 3`.
pub(super) fn of_bodies(surface: &Surface) -> Vec<String> {
    let given =
        |body: usize| surface.body_name(body).map_or_else(|| format!("body {}", body + 1), String::from);
    let mut names: Vec<String> = (0..surface.body_count()).map(given).collect();
    let mut counts = HashMap::new();
    names.iter().for_each(|name| *counts.entry(name.clone()).or_insert(0) += 1);
    for (number, name) in (1..).zip(&mut names) {
        if counts[name] > 1 {
            *name += &format!(" (body {number})");
        }
    }
    names
}

/// A cell of a CSV file. A spreadsheet would compute one that starts with a sign, unless an apostrophe goes before it.
pub(super) fn cell(name: &str) -> String {
    let line = name.replace(|c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}'), " ");
    let guard = if line.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    if line.contains([',', ';', '"']) {
        format!("\"{guard}{}\"", line.replace('"', "\"\""))
    } else {
        format!("{guard}{line}")
    }
}

/// A comment line for SPICE or FRD. A backslash at its end would continue it, and `*#` would start a command.
pub(super) fn comment(text: &str) -> String {
    let plain = |c: char| if (c.is_ascii_graphic() && c != '\\') || c == ' ' { c } else { '?' };
    format!("* {}", text.chars().take(MAX_COMMENT).map(plain).collect::<String>())
}

/// Letters, digits and underscores, to follow a prefix in a name for SPICE.
pub(super) fn identifier(name: &str) -> String {
    name.chars().take(MAX_IDENTIFIER).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect()
}
