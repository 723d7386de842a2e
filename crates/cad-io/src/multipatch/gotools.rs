//! The `.g2` format of GoTools and Splipy: a stream of numbers, one object after another.

use nurbs_geom::Vec3;
use splines::KnotVector;

use super::Net;
use crate::content::Content;
use crate::error::{Error, Result};
use crate::{limits, number};

pub(crate) fn read(text: &str) -> Result<Content> {
    let words = text.lines().zip(1..).flat_map(|(line, at)| line.split_whitespace().map(move |w| (w, at)));
    let mut stream = Stream { words: words.peekable(), line: 1 };
    let (mut nets, mut notes) = (Vec::new(), Vec::new());
    while stream.words.peek().is_some() {
        let net = stream.object().map_err(|error| error.at(stream.line))?;
        if net.knots.len() == 1 {
            Content::ignore(&mut notes, "spline curve");
        } else {
            nets.push(net);
        }
    }
    super::content(nets, notes)
}

struct Stream<I: Iterator> {
    words: std::iter::Peekable<I>,
    /// The line of the last word taken.
    line: usize,
}

impl<'a, I: Iterator<Item = (&'a str, usize)>> Stream<I> {
    fn word(&mut self, what: &str) -> Result<&'a str> {
        let (word, line) =
            self.words.next().ok_or_else(|| Error::malformed(format!("the file ends within the {what}")))?;
        self.line = line;
        Ok(word)
    }

    fn count(&mut self, what: &str) -> Result<usize> {
        number::count(self.word(what)?)
    }

    fn reals(&mut self, len: usize, what: &str) -> Result<Vec<f64>> {
        (0..len).map(|_| number::real(self.word(what)?)).collect()
    }

    fn object(&mut self) -> Result<Net> {
        let directions = match self.count("header")? {
            100 => 1,
            200 => 2,
            700 => 3,
            210 => return Err(Error::unsupported("GoTools class 210 (bounded surface)")),
            class => return Err(Error::unsupported(format!("GoTools class {class}"))),
        };
        let line = self.line;
        self.reals(2, "header")?;
        let colours = self.count("header")?;
        self.reals(colours, "header")?;
        let dimension = self.count("header")?;
        if !(directions.max(2)..=3).contains(&dimension) {
            return Err(Error::unsupported(format!("a spline with {dimension} coordinate(s)")));
        }
        let rational = self.count("header")? != 0;

        let (mut knots, mut used) = (Vec::new(), Vec::new());
        for _ in 0..directions {
            let count = limits::control_points(&[self.count("knots")?])?;
            let degree = self.count("knots")?.checked_sub(1);
            let degree = limits::degree(degree.ok_or_else(|| Error::malformed("the order is 0"))?)?;
            // A knot repeated too often makes basis functions vanish, whose control points mean nothing.
            let values = self.reals(count + degree + 1, "knots")?;
            let is_used = |i: usize| values.get(i + degree + 1) != Some(&values[i]);
            knots.push(KnotVector::new(
                degree,
                (0..values.len()).filter(|&i| is_used(i)).map(|i| values[i]).collect(),
            )?);
            used.push((0..count).map(is_used).collect::<Vec<bool>>());
        }
        let total = limits::control_points(&used.iter().map(Vec::len).collect::<Vec<_>>())?;
        let (mut points, mut weights) = (Vec::new(), Vec::new());
        for index in 0..total {
            let row = self.reals(dimension + usize::from(rational), "control points")?;
            if used
                .iter()
                .try_fold(index, |rest, used| used[rest % used.len()].then_some(rest / used.len()))
                .is_none()
            {
                continue;
            }
            let weight = if rational { super::positive(row[dimension], index)? } else { 1.0 };
            points.push(Vec3::new(row[0], row[1], if dimension == 3 { row[2] } else { 0.0 }) / weight);
            weights.push(weight);
        }
        Ok(Net { knots, points, weights, line })
    }
}
