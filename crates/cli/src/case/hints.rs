//! What to type in place of the usual slips in TOML.

use super::quantity::is_quantity;
use crate::wording::excerpt;

/// No path is longer, so text that is must be something else, and is not repeated in full.
const MAX_PATH_BYTES: usize = 1024;

/// What to add to the parser's message about a line, which it has read as far as the end of `before`.
pub(super) fn syntax(before: &str, after: &str) -> String {
    let line = [before, after].concat();
    let (key, value) = line.split_once('=').unwrap_or((&line, ""));
    let value = value.split('#').next().unwrap_or_default().trim();
    // The value at the mistake, which may be one of several in the line.
    let start = before.rfind(['=', '[', ',', '"']).map_or(0, |at| at + 1);
    let item = line[start..].split([',', ']', '}', '#']).next().unwrap_or_default().trim();
    let hint = if value.starts_with(['“', '”', '„', '‘', '’']) {
        "use straight quotes (\")".into()
    } else if value.contains('\\') {
        let quoted = line.split('"').skip(1).step_by(2).find(|text| text.contains('\\'));
        backslashes(quoted.unwrap_or(value.trim_matches('\'')))
    } else if !value.starts_with(['"', '\'', '[', '{']) && value.contains(',') {
        "numbers take a decimal point, and lists stand in brackets".into()
    } else if is_quantity(item) && !before[..start].ends_with('"') {
        format!("a number with a unit stands in quotes: \"{}\"", excerpt(item))
    } else if value.trim_start_matches(['[', '-']).starts_with('.') || value.ends_with('.') {
        "numbers need a digit on both sides of the point".into()
    } else if ["[boundary]", "[incident]", "[geometry]", "[material]", "[plane]"].contains(&key.trim()) {
        "a table that is repeated takes double brackets each time".into()
    } else {
        return String::new();
    };
    format!("; {hint}")
}

/// The advice for a Windows path, as it stands in the file.
pub(super) fn backslashes(path: &str) -> String {
    let path = if path.len() > MAX_PATH_BYTES { excerpt(path) } else { path.replace(char::is_control, " ") };
    // Some may be doubled already, but the two that begin a network path are meant.
    let (first, rest) = path.split_at(usize::from(path.starts_with(r"\\") && !path.starts_with(r"\\\\")));
    let path = first.to_owned() + &rest.replace(r"\\", r"\");
    let portable = format!("\"{}\"", path.replace('\\', "/"));
    let literal = if path.contains('\'') { String::new() } else { format!(", or '{path}' in single quotes") };
    format!("a backslash is an escape in double quotes, so type {portable}{literal}")
}
