//! A TOML file as a tree in which every value knows its place, so that each mistake can be shown where it stands.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use isobem::{Complex64, Vec3};
use toml::de::{DeTable, DeValue};

use super::hints;
use super::quantity::Dimension;
use crate::expression::Expression;
use crate::failure::{Failure, Result};
use crate::points::read_text;
use crate::wording::{excerpt, suggestion};

const MAX_BYTES: u64 = 16 << 20;

struct Source {
    path: PathBuf,
    text: String,
}

/// A stretch of a file.
#[derive(Clone)]
pub(super) struct Origin {
    source: Arc<Source>,
    span: Range<usize>,
}

impl Origin {
    pub(super) fn line(&self) -> usize {
        1 + self.before().matches('\n').count()
    }

    fn before(&self) -> &str {
        &self.source.text[..self.source.text.floor_char_boundary(self.span.start)]
    }

    fn text(&self) -> &str {
        self.source.text.get(self.span.clone()).unwrap_or_default()
    }

    /// The parts of its first line before it, and from it on.
    fn halves(&self) -> [&str; 2] {
        let (before, after) = self.source.text.split_at(self.before().len());
        [before.rsplit('\n').next(), after.split('\n').next()].map(Option::unwrap_or_default)
    }

    /// The failure `file:line:column: reason`, over the line with the place marked.
    pub(super) fn refuse(&self, reason: impl fmt::Display) -> Failure {
        let ([before, after], line) = (self.halves(), self.line().to_string());
        let column = before.chars().count();
        let hidden = column.saturating_sub(70);
        let shown = before.chars().chain(after.chars()).skip(hidden).take(120);
        let shown: String = shown.map(|c| if c.is_control() { ' ' } else { c }).collect();
        let marks = self.text().chars().count().min(after.chars().count()).clamp(1, 50);
        Failure::input(format!(
            "{}:{line}:{}: {reason}\n {line} | {shown}\n {} | {}{}",
            self.source.path.display(),
            column + 1,
            " ".repeat(line.len()),
            " ".repeat(column - hidden),
            "^".repeat(marks),
        ))
    }
}

#[derive(Clone)]
pub(super) enum Value {
    Text(String),
    Number(f64),
    Flag(bool),
    List(Vec<Node>),
    Table(Vec<Node>),
    Date,
}

/// A value with the key that it stands under. The items of a list have the list's key.
#[derive(Clone)]
pub(super) struct Node {
    pub(super) key: String,
    pub(super) key_origin: Origin,
    pub(super) value: Value,
    pub(super) origin: Origin,
}

pub(super) fn read(path: &Path) -> Result<Node> {
    // No-break spaces come with text that is pasted from a page.
    let text = read_text(path, MAX_BYTES)?.replace('\u{A0}', " ");
    let source = Arc::new(Source { path: path.into(), text });
    let start = Origin { source: source.clone(), span: 0..0 };
    let table = DeTable::parse(&source.text).map_err(|error| {
        let origin = Origin { source: source.clone(), span: error.span().unwrap_or(0..0) };
        let [before, after] = origin.halves();
        origin.refuse(format!("{}{}", error.message().trim_end(), hints::syntax(before, after)))
    })?;
    Ok(Node::new("", &start, DeValue::Table(table.into_inner()), 0..0))
}

impl Node {
    fn new(key: &str, key_origin: &Origin, value: DeValue<'_>, span: Range<usize>) -> Self {
        let at = |span: Range<usize>| Origin { source: key_origin.source.clone(), span };
        let child = |key: &str, key_origin: &Origin, value: toml::Spanned<DeValue<'_>>| {
            let span = value.span();
            Self::new(key, key_origin, value.into_inner(), span)
        };
        let value = match value {
            DeValue::String(text) => Value::Text(text.into_owned()),
            DeValue::Integer(n) => {
                Value::Number(i128::from_str_radix(n.as_str(), n.radix()).map_or(f64::NAN, |n| n as f64))
            }
            DeValue::Float(x) => Value::Number(x.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Boolean(flag) => Value::Flag(flag),
            DeValue::Datetime(_) => Value::Date,
            DeValue::Array(items) => {
                Value::List(items.into_iter().map(|item| child(key, key_origin, item)).collect())
            }
            DeValue::Table(table) => Value::Table(
                table.into_iter().map(|(key, value)| child(key.get_ref(), &at(key.span()), value)).collect(),
            ),
        };
        Self { key: key.into(), key_origin: key_origin.clone(), value, origin: at(span) }
    }

    /// The failure "`key` `reason`".
    pub(super) fn refuse(&self, reason: impl fmt::Display) -> Failure {
        self.origin.refuse(format!("`{}` {reason}", self.key))
    }

    pub(super) fn expected(&self, what: &str) -> Failure {
        let found = match &self.value {
            Value::Table(_) => "a table".into(),
            Value::List(items) => format!("a list of {}", items.len()),
            _ => excerpt(self.origin.text()),
        };
        self.refuse(format!("must be {what}, not {found}"))
    }

    /// The value as the user wrote it, without quotes.
    pub(super) fn written(&self) -> &str {
        if let Value::Text(text) = &self.value { text } else { self.origin.text() }
    }

    pub(super) fn text(&self) -> Result<&str> {
        if let Value::Text(text) = &self.value { Ok(text) } else { Err(self.expected("text in quotes")) }
    }

    /// A path, which is relative to the file that holds it. Either kind of slash separates folders.
    pub(super) fn path(&self) -> Result<PathBuf> {
        let folder = self.origin.source.path.parent().unwrap_or(Path::new(""));
        let (literal, portable) = (folder.join(self.text()?), folder.join(self.text()?.replace('\\', "/")));
        let found = [&literal, &portable].into_iter().find(|path| path.exists() && !path.is_dir());
        if let Some(path) = found {
            return Ok(path.clone());
        }
        // In "tables\new.csv" the backslash is valid TOML, and makes a line break.
        if self.text()?.contains(char::is_control) && self.origin.text().contains('\\') {
            let advice = hints::backslashes(self.origin.text().trim_matches('"'));
            return Err(self.refuse(format!("names no file; {advice}")));
        }
        let has_drive =
            matches!(self.text()?.as_bytes(), [b'A'..=b'Z' | b'a'..=b'z', b':', b'/' | b'\\', ..]);
        let advice = match has_drive && !cfg!(windows) {
            true => "this system has no drive letters, so type the path from the folder of the case file",
            false => "paths start at the case file",
        };
        Err(self.refuse(format!("names {}, but there is no such file; {advice}", literal.display())))
    }

    pub(super) fn flag(&self) -> Result<bool> {
        if let Value::Flag(flag) = self.value { Ok(flag) } else { Err(self.expected("true or false")) }
    }

    pub(super) fn choice<T: Copy>(&self, options: &[(&str, T)]) -> Result<T> {
        let text = self.text()?.trim();
        let found =
            options.iter().find(|(name, _)| name.eq_ignore_ascii_case(&text.replace(['_', ' '], "-")));
        found.map(|&(_, value)| value).ok_or_else(|| {
            let names: Vec<&str> = options.iter().map(|&(name, _)| name).collect();
            self.refuse(format!("cannot be \"{}\"; {}", excerpt(text), suggestion(text, &names)))
        })
    }

    /// Of the keys that take a function of the place, only `velocity` has a unit.
    pub(super) fn expression(&self) -> Result<Expression> {
        match &self.value {
            Value::Number(value) if value.is_finite() => Ok(Expression::number(*value)),
            Value::Text(text) => {
                match self.split_unit((self.key == "velocity").then_some(Dimension::Speed))? {
                    // The amount is checked alone first, so that a mistake is marked where it stands.
                    Some((amount, size)) => {
                        self.formula(amount).and_then(|_| self.formula(&format!("({amount})*{size:e}")))
                    }
                    None => self.formula(text),
                }
            }
            _ => Err(self.expected("a finite number, or an expression in quotes")),
        }
    }

    /// Compiles the value's text, or a part of it.
    pub(super) fn formula(&self, text: &str) -> Result<Expression> {
        Expression::parse(text).map_err(|mistake| {
            // Escapes keep a formula from standing in the file as it is; then all of it is marked.
            let start = self.origin.text().find(text).map(|offset| self.origin.span.start + offset);
            let span = start
                .map_or(self.origin.span.clone(), |start| start + mistake.at.start..start + mistake.at.end);
            Origin { span, ..self.origin.clone() }
                .refuse(format!("bad expression in `{}`: {}", self.key, mistake.reason))
        })
    }

    /// A finite number, which may be written as an expression.
    pub(super) fn complex(&self) -> Result<Complex64> {
        let value = match self.value {
            Value::Number(value) => Some(value.into()),
            Value::Text(_) => self.expression()?.constant(),
            _ => None,
        };
        value.filter(|value: &Complex64| value.is_finite()).ok_or_else(|| self.expected("a finite number"))
    }

    pub(super) fn number(&self) -> Result<f64> {
        self.as_real(self.complex()?)
    }

    pub(super) fn positive(&self) -> Result<f64> {
        self.as_positive(self.complex()?)
    }

    pub(super) fn as_real(&self, value: Complex64) -> Result<f64> {
        if value.im == 0.0 { Ok(value.re) } else { Err(self.expected("a real number")) }
    }

    pub(super) fn as_positive(&self, value: Complex64) -> Result<f64> {
        Some(self.as_real(value)?).filter(|&value| value > 0.0).ok_or_else(|| self.expected("positive"))
    }

    pub(super) fn whole(&self, least: usize, most: usize) -> Result<usize> {
        match self.number() {
            Ok(n) if n.fract() == 0.0 && (least as f64..=most as f64).contains(&n) => Ok(n as usize),
            _ => Err(self.expected(&format!("a whole number from {least} to {most}"))),
        }
    }

    /// The items of a list, or else the value itself.
    pub(super) fn items(&self) -> &[Self] {
        if let Value::List(items) = &self.value { items } else { std::slice::from_ref(self) }
    }

    pub(super) fn array<T: Copy + Default, const N: usize>(
        &self,
        item: impl Fn(&Self) -> Result<T>,
    ) -> Result<[T; N]> {
        if self.items().len() != N {
            return Err(self.expected(&format!("a list of {N}")));
        }
        let mut values = [T::default(); N];
        for (value, node) in values.iter_mut().zip(self.items()) {
            *value = item(node)?;
        }
        Ok(values)
    }

    /// A value for each axis, or one for all.
    pub(super) fn per_axis<T: Copy + Default, const N: usize>(
        &self,
        item: impl Fn(&Self) -> Result<T>,
    ) -> Result<[T; N]> {
        if let Value::List(_) = self.value { self.array(item) } else { Ok([item(self)?; N]) }
    }

    pub(super) fn vector(&self) -> Result<Vec3> {
        Ok(self.array::<f64, 3>(Self::number)?.into())
    }

    pub(super) fn direction(&self) -> Result<Vec3> {
        crate::points::Kind::Directions.admit(self.vector()?).map_err(|reason| self.origin.refuse(reason))
    }

    /// The table, if it has none but the `known` keys.
    pub(super) fn table(&self, known: &[&str]) -> Result<Table<'_>> {
        let Value::Table(entries) = &self.value else { return Err(self.expected("a table")) };
        let strangers = entries.iter().filter(|entry| !known.contains(&entry.key.as_str()));
        let Some(Self { key, key_origin, .. }) = strangers.min_by_key(|entry| entry.key_origin.span.start)
        else {
            return Ok(Table { node: self, entries });
        };
        let place = if self.key.is_empty() { String::new() } else { format!(" in [{}]", self.key) };
        let advice = match super::section_of(key) {
            Some(section) if crate::wording::nearest(key, known).is_none() => {
                format!("it belongs in [{section}]")
            }
            _ => suggestion(key, known),
        };
        Err(key_origin.refuse(format!("unknown key `{}`{place}; {advice}", excerpt(key))))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Table<'a> {
    pub(super) node: &'a Node,
    entries: &'a [Node],
}

impl<'a> Table<'a> {
    pub(super) fn get(&self, key: &str) -> Option<&'a Node> {
        self.entries.iter().find(|entry| entry.key == key)
    }

    pub(super) fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&'a Node) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    pub(super) fn required(&self, key: &str) -> Result<&'a Node> {
        self.one_of(&[key])
    }

    /// The entry under the only one of these keys that is present.
    pub(super) fn one_of(&self, keys: &[&str]) -> Result<&'a Node> {
        self.at_most_one_of(keys)?.ok_or_else(|| match self.node.key.as_str() {
            "" => self.node.origin.refuse(format!("the case has no [{}] table", keys[0])),
            name => self.node.origin.refuse(format!("[{name}] needs `{}`", keys.join("` or `"))),
        })
    }

    pub(super) fn at_most_one_of(&self, keys: &[&str]) -> Result<Option<&'a Node>> {
        let mut found: Vec<&Node> = keys.iter().filter_map(|key| self.get(key)).collect();
        found.sort_by_key(|node| node.key_origin.span.start);
        match found[..] {
            [first, second, ..] => Err(second
                .key_origin
                .refuse(format!("`{}` cannot be given together with `{}`", second.key, first.key))),
            _ => Ok(found.first().copied()),
        }
    }
}
