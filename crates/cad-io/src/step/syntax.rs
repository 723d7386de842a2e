//! The clear-text encoding of STEP: `#12 = NAME(values);`, or `#12 = (A(values) B(values));` for an
//! entity of several types.

use std::cell::Cell;
use std::collections::BTreeMap;

use crate::error::{Error, Result};
use crate::{limits, number};

pub(super) enum Value<'a> {
    Reference(u64),
    Number(f64),
    /// `.NAME.`, without the dots.
    Enumeration(&'a str),
    List(Vec<Value<'a>>),
    /// A string as it is written, without the quotes round it.
    Text(&'a str),
    /// `$` or `*`.
    Other,
}

pub(super) struct Entity<'a> {
    pub id: u64,
    pub line: usize,
    /// Whether a reference to it has been followed.
    pub is_read: Cell<bool>,
    /// Each type with its attributes. A simple entity has one, which includes those it inherits.
    pub records: Vec<(&'a str, Vec<Value<'a>>)>,
}

/// The text in upper case and without its line ends, which may fall inside a word.
pub(super) struct Source {
    text: String,
    /// The same in its own case, for strings.
    cased: String,
    line_starts: Vec<usize>,
}

impl Source {
    pub(super) fn new(original: &str) -> Self {
        let (mut cased, mut line_starts) = (String::with_capacity(original.len()), Vec::new());
        for line in original.lines() {
            line_starts.push(cased.len());
            cased.push_str(line);
        }
        Self { text: cased.to_ascii_uppercase(), cased, line_starts }
    }

    pub(super) fn entities(&self) -> Result<BTreeMap<u64, Entity<'_>>> {
        let mut parser = Parser { source: self, rest: &self.text };
        parser.file().map_err(|error| error.at(parser.line()))
    }
}

struct Parser<'a> {
    source: &'a Source,
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn offset(&self) -> usize {
        self.source.text.len() - self.rest.len()
    }

    fn line(&self) -> usize {
        self.source.line_starts.partition_point(|&start| start <= self.offset())
    }

    fn file(&mut self) -> Result<BTreeMap<u64, Entity<'a>>> {
        let mut entities = BTreeMap::new();
        loop {
            if self.peek()? == '#' {
                let entity = self.entity()?;
                let (id, line) = (entity.id, entity.line);
                if entities.insert(id, entity).is_some() {
                    return Err(Error::malformed(format!("#{id} is defined twice")).at(line));
                }
            } else {
                match self.word()? {
                    "END-ISO-10303-21" => return Ok(entities),
                    // Anchors only give entities names for other files to use.
                    "ANCHOR" => {
                        let end = self.rest.split_once("ENDSEC");
                        self.rest = end.ok_or_else(|| Error::malformed("the section ANCHOR has no end"))?.1;
                    }
                    "REFERENCE" => return Err(Error::unsupported("the section REFERENCE, to other files,")),
                    _ if self.peek()? == '(' => drop(self.list(0)?),
                    _ => {}
                }
            }
            self.expect(';')?;
        }
    }

    fn entity(&mut self) -> Result<Entity<'a>> {
        let line = self.line();
        let id = self.reference()?;
        self.expect('=')?;
        let is_complex = self.accept('(')?;
        let mut records = vec![(self.word()?, self.list(0)?)];
        while is_complex && !self.accept(')')? {
            records.push((self.word()?, self.list(0)?));
        }
        Ok(Entity { id, line, records, is_read: Cell::new(false) })
    }

    fn list(&mut self, depth: usize) -> Result<Vec<Value<'a>>> {
        limits::nesting(depth)?;
        self.expect('(')?;
        let mut values = Vec::new();
        while !self.accept(')')? {
            if !values.is_empty() {
                self.expect(',')?;
            }
            values.push(self.value(depth)?);
        }
        Ok(values)
    }

    fn value(&mut self, depth: usize) -> Result<Value<'a>> {
        Ok(match self.peek()? {
            '#' => Value::Reference(self.reference()?),
            '(' => Value::List(self.list(depth + 1)?),
            '$' | '*' => {
                self.rest = &self.rest[1..];
                Value::Other
            }
            quote @ ('\'' | '"') => {
                let start = self.offset() + 1;
                // A doubled quote, which stands for one, reads as two strings in a row.
                while let Some(tail) = self.rest.strip_prefix(quote) {
                    self.rest =
                        tail.split_once(quote).ok_or_else(|| Error::malformed("a string has no end"))?.1;
                }
                Value::Text(&self.source.cased[start..self.offset() - 1])
            }
            _ => match self.word()? {
                // A value with its type, such as LENGTH_MEASURE(1.).
                _ if self.peek()? == '(' => self.list(depth + 1)?.pop().unwrap_or(Value::Other),
                word if word.len() > 1 && word.starts_with('.') && word.ends_with('.') => {
                    Value::Enumeration(word.trim_matches('.'))
                }
                // Some writers mark an unbounded range by a number near the largest there is.
                word if word.parse::<f64>().is_ok_and(|x| x.is_finite() && x.abs() > limits::MAGNITUDE) => {
                    Value::Other
                }
                word => Value::Number(number::real(word)?),
            },
        })
    }

    fn reference(&mut self) -> Result<u64> {
        self.expect('#')?;
        let word = self.word()?;
        word.parse().map_err(|_| Error::malformed(format!("{} is no entity number", number::quoted(word))))
    }

    fn word(&mut self) -> Result<&'a str> {
        self.peek()?;
        let len =
            self.rest.bytes().take_while(|b| b.is_ascii_alphanumeric() || b"_-+.!&".contains(b)).count();
        let (word, rest) = self.rest.split_at(len);
        if word.is_empty() {
            return Err(self.unexpected("a name or a value"));
        }
        self.rest = rest;
        Ok(word)
    }

    /// The next character that is neither white space nor in a comment.
    fn peek(&mut self) -> Result<char> {
        self.rest = self.rest.trim_start();
        while let Some(comment) = self.rest.strip_prefix("/*") {
            self.rest = comment
                .split_once("*/")
                .ok_or_else(|| Error::malformed("a comment has no end"))?
                .1
                .trim_start();
        }
        self.rest.chars().next().ok_or_else(|| Error::malformed("the file ends before END-ISO-10303-21"))
    }

    fn accept(&mut self, mark: char) -> Result<bool> {
        let is_next = self.peek()? == mark;
        self.rest = &self.rest[usize::from(is_next)..];
        Ok(is_next)
    }

    fn expect(&mut self, mark: char) -> Result<()> {
        if self.accept(mark)? { Ok(()) } else { Err(self.unexpected(&format!("`{mark}`"))) }
    }

    fn unexpected(&self, wanted: &str) -> Error {
        Error::malformed(format!("expected {wanted}, found {}", number::quoted(self.rest)))
    }
}
