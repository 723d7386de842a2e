//! Numbers, lists and suggestions as people read them.

/// A number to at most `digits` significant digits, with an exponent only if it is very small or large.
pub(crate) fn number(value: f64, digits: usize) -> String {
    let value = rounded(value, digits);
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) {
        (value + 0.0).to_string()
    } else {
        format!("{value:e}")
    }
}

pub(crate) fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

pub(crate) fn bytes(count: f64) -> String {
    let (size, unit) =
        [(1e12, "TB"), (1e9, "GB"), (1e6, "MB")].into_iter().find(|x| count >= x.0).unwrap_or((1e3, "kB"));
    format!("{} {unit}", number(count / size, 3))
}

/// Such as `2.49 pF`.
pub(crate) fn with_prefix(value: f64, unit: &str, digits: usize) -> String {
    const PREFIXES: [(f64, &str); 9] = [
        (1e9, "G"),
        (1e6, "M"),
        (1e3, "k"),
        (1.0, ""),
        (1e-3, "m"),
        (1e-6, "µ"),
        (1e-9, "n"),
        (1e-12, "p"),
        (1e-15, "f"),
    ];
    let size = rounded(value.abs(), digits);
    let (factor, prefix) = PREFIXES.into_iter().find(|&(factor, _)| size >= factor).unwrap_or((1.0, ""));
    format!("{} {prefix}{unit}", number(value / factor, digits))
}

/// The digits that a relative error vouches for, and one more.
pub(crate) fn trusted_digits(error: f64) -> usize {
    (2.0 - error.log10()).clamp(3.0, 15.0) as usize
}

/// `1 face`, `2 faces`.
pub(crate) fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

/// Increasing face numbers as `faces 1–4, 7`, cut short if they are many.
pub(crate) fn faces(numbers: &[usize]) -> String {
    const SHOWN: usize = 10;
    let runs: Vec<&[usize]> = numbers.chunk_by(|a, b| a + 1 == *b).collect();
    let name = |run: &&[usize]| match run {
        [first, _, .., last] => format!("{first}–{last}"),
        _ => run.iter().map(usize::to_string).collect::<Vec<_>>().join(", "),
    };
    let list = runs.iter().take(SHOWN).map(name).collect::<Vec<_>>().join(", ");
    match (numbers.len(), runs.iter().skip(SHOWN).map(|run| run.len()).sum::<usize>()) {
        (0, _) => "no face".into(),
        (1, _) => format!("face {list}"),
        (_, 0) => format!("faces {list}"),
        (_, more) => format!("faces {list} and {more} more"),
    }
}

/// The known word that `word` may be a slip for.
pub(crate) fn nearest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    let word = word.to_lowercase();
    let distance = |other: &&str| strsim::damerau_levenshtein(&word, &other.to_lowercase());
    let is_close = |other: &&str| {
        3 * distance(other) <= word.len().max(other.len())
            || (word.len() > 2 && other.to_lowercase().starts_with(&word))
    };
    known.iter().copied().filter(is_close).min_by_key(distance)
}

/// What to say after an unknown word: the likely one, or else all of them.
pub(crate) fn suggestion(word: &str, known: &[&str]) -> String {
    match nearest(word, known) {
        Some(likely) => format!("did you mean `{likely}`?"),
        None => format!("use one of {}", known.join(", ")),
    }
}

/// Text from a user's file, made fit for one line of a message.
pub(crate) fn excerpt(text: &str) -> String {
    let shown = text.chars().take(60).map(|c| if c.is_control() { ' ' } else { c });
    shown.chain(text.chars().nth(60).map(|_| '…')).collect()
}

/// Labels and values in two columns.
pub(crate) fn columns(rows: &[(&str, String)]) -> String {
    let width = rows.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
    rows.iter().map(|(label, value)| format!("{label:width$}  {value}\n")).collect()
}
