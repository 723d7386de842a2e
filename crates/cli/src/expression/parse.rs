//! From the text of a formula to postfix instructions, by recursive descent.

use std::f64::consts::PI;

use isobem::Complex64;

use super::values::{Binary, Unary};
use super::{Instruction, Mistake, Variable};
use crate::wording::{excerpt, suggestion};

const MAX_DEPTH: usize = 200;

const NAMES: [(&str, Instruction); 12] = [
    ("x", Instruction::Load(Variable::Position(0))),
    ("y", Instruction::Load(Variable::Position(1))),
    ("z", Instruction::Load(Variable::Position(2))),
    ("nx", Instruction::Load(Variable::Normal(0))),
    ("ny", Instruction::Load(Variable::Normal(1))),
    ("nz", Instruction::Load(Variable::Normal(2))),
    ("k", Instruction::Load(Variable::Wavenumber)),
    ("i", Instruction::Number(Complex64::I)),
    ("pi", Instruction::Number(Complex64::new(PI, 0.0))),
    ("frequency", Instruction::Load(Variable::Frequency)),
    ("sound_speed", Instruction::Load(Variable::SoundSpeed)),
    ("density", Instruction::Load(Variable::Density)),
];

pub(super) fn compile(text: &str) -> Result<Vec<Instruction>, Mistake> {
    let mut parser = Parser { text, at: 0, depth: 0, program: Vec::new() };
    parser.sum()?;
    if parser.rest().is_empty() { Ok(parser.program) } else { Err(parser.unexpected()) }
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    depth: usize,
    program: Vec<Instruction>,
}

impl<'a> Parser<'a> {
    fn rest(&mut self) -> &'a str {
        let rest = self.text[self.at..].trim_start();
        self.at = self.text.len() - rest.len();
        rest
    }

    /// Moves past one of these spellings of a symbol, if it is next.
    fn accept(&mut self, spellings: &[&str]) -> bool {
        let rest = self.rest();
        spellings
            .iter()
            .find(|symbol| rest.starts_with(**symbol))
            .map(|symbol| self.at += symbol.len())
            .is_some()
    }

    fn mistake(&self, start: usize, reason: impl Into<String>) -> Mistake {
        Mistake { at: start..self.at, reason: reason.into() }
    }

    /// The mistake in what follows a complete operand.
    fn unexpected(&mut self) -> Mistake {
        let reason = match self.rest().chars().next() {
            Some(',') => "unexpected `,`; numbers take a decimal point".into(),
            Some(')') => "this `)` closes nothing".into(),
            Some(next) if next.is_ascii_alphanumeric() || next == '(' => {
                "an operator is missing; a product needs `*`, as in `2*i`".into()
            }
            next => format!("unexpected `{}`", next.unwrap_or(' ').escape_debug()),
        };
        self.mistake(self.at, reason)
    }

    fn sum(&mut self) -> Result<(), Mistake> {
        self.chain([(&["+"], Binary::Add), (&["-", "−"], Binary::Subtract)], Self::product)
    }

    fn product(&mut self) -> Result<(), Mistake> {
        self.chain([(&["*", "·", "×"], Binary::Multiply), (&["/"], Binary::Divide)], Self::signed)
    }

    fn chain(
        &mut self,
        operators: [(&[&str], Binary); 2],
        operand: fn(&mut Self) -> Result<(), Mistake>,
    ) -> Result<(), Mistake> {
        operand(self)?;
        while let Some(&(_, operation)) = operators.iter().find(|(spellings, _)| self.accept(spellings)) {
            operand(self)?;
            self.program.push(Instruction::Binary(operation));
        }
        Ok(())
    }

    /// A power with its signs. Every recursion passes through here.
    fn signed(&mut self) -> Result<(), Mistake> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(self.mistake(self.at, format!("it is nested more than {MAX_DEPTH} deep")));
        }
        if self.accept(&["-", "−"]) {
            self.signed()?;
            self.program.push(Instruction::Unary(Unary::NEGATE));
        } else if self.accept(&["+"]) {
            self.signed()?;
        } else {
            self.operand()?;
            if self.accept(&["^", "**"]) {
                self.signed()?;
                self.program.push(Instruction::Binary(Binary::Power));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn operand(&mut self) -> Result<(), Mistake> {
        let (next, start) = (self.rest().chars().next(), self.at);
        match next {
            None => Err(self.mistake(start, "it ends where a number or a name should follow")),
            Some('0'..='9' | '.') => self.number(),
            Some(letter) if letter.is_alphabetic() => self.name(),
            _ if self.accept(&["("]) => self.sum().and_then(|()| self.close(start)),
            Some(other) => {
                Err(self
                    .mistake(start, format!("expected a number or a name, not `{}`", other.escape_debug())))
            }
        }
    }

    fn close(&mut self, opening: usize) -> Result<(), Mistake> {
        match self.accept(&[")"]) {
            true => Ok(()),
            false if self.rest().is_empty() => {
                Err(Mistake { at: opening..opening + 1, reason: "this `(` is never closed".into() })
            }
            false => Err(self.unexpected()),
        }
    }

    fn skip(&mut self, belongs: fn(char) -> bool) {
        self.at = self.text.len() - self.text[self.at..].trim_start_matches(belongs).len();
    }

    fn number(&mut self) -> Result<(), Mistake> {
        let start = self.at;
        self.skip(|c| c.is_ascii_digit() || c == '.');
        if let [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] =
            self.text.as_bytes()[self.at..]
        {
            self.at += 2;
            self.skip(|c| c.is_ascii_digit());
        }
        let text = &self.text[start..self.at];
        match text.parse::<f64>() {
            Ok(value) if value.is_finite() => self.program.push(Instruction::Number(value.into())),
            Ok(_) => return Err(self.mistake(start, "this number is too large")),
            Err(_) => return Err(self.mistake(start, format!("`{}` is not a number", excerpt(text)))),
        }
        Ok(())
    }

    fn name(&mut self) -> Result<(), Mistake> {
        let start = self.at;
        self.skip(|c| c.is_alphanumeric() || c == '_');
        let (name, at) = (&self.text[start..self.at], start..self.at);
        let refuse = |reason: String| Err(Mistake { at: at.clone(), reason });
        if let Some(&(_, instruction)) = NAMES.iter().find(|(known, _)| *known == name) {
            self.program.push(instruction);
            return Ok(());
        }
        let unary = Unary::NAMED.iter().map(|&(name, function)| (name, Instruction::Unary(function)));
        let binary = Binary::NAMED.iter().map(|&(name, operation)| (name, Instruction::Binary(operation)));
        let functions: Vec<(&str, Instruction)> = unary.chain(binary).collect();
        let (is_call, opening) = (self.accept(&["("]), self.at - 1);
        let Some(&(_, instruction)) = functions.iter().find(|(known, _)| *known == name) else {
            let (kind, known) = if is_call { ("function", &functions[..]) } else { ("name", &NAMES[..]) };
            let known: Vec<&str> = known.iter().map(|&(name, _)| name).collect();
            return refuse(format!("unknown {kind} `{}`; {}", excerpt(name), suggestion(name, &known)));
        };
        if !is_call {
            return refuse(format!("`{name}` is a function; write `{name}(…)`"));
        }
        self.sum()?;
        match (matches!(instruction, Instruction::Binary(_)), self.accept(&[","])) {
            (true, true) => self.sum()?,
            (true, false) => return refuse(format!("`{name}` takes two arguments")),
            (false, true) => return refuse(format!("`{name}` takes one argument")),
            (false, false) => {}
        }
        self.program.push(instruction);
        self.close(opening)
    }
}
