//! A writer of small IGES files.

use std::fmt::Display;

/// Each entity is its fields, its form, and the pointer to its matrix.
#[derive(Default)]
pub(crate) struct Iges(Vec<(String, u8, usize)>);

pub(crate) fn list<T: Display>(values: impl IntoIterator<Item = T>) -> String {
    values.into_iter().map(|value| value.to_string()).collect::<Vec<_>>().join(",")
}

impl Iges {
    /// Adds an entity, and returns the pointer to it.
    pub(crate) fn add(&mut self, fields: impl Display) -> usize {
        self.add_with(fields, 0, 0)
    }

    pub(crate) fn add_with(&mut self, fields: impl Display, form: u8, matrix: usize) -> usize {
        self.0.push((fields.to_string(), form, matrix));
        2 * self.0.len() - 1
    }

    /// An anticlockwise circle at the height of its centre.
    pub(crate) fn circle(&mut self, [x, y, z]: [f64; 3], radius: f64) -> usize {
        self.add(format!("100,{z},{x},{y},{0},{y},{0},{y}", x + radius))
    }

    /// A closed composite curve of lines.
    pub(crate) fn polygon(&mut self, corners: &[[f64; 3]]) -> usize {
        let sides = corners.iter().zip(corners.iter().cycle().skip(1));
        let lines = list(sides.map(|(a, b)| self.add(format!("110,{},{}", list(a), list(b)))));
        self.add(format!("102,{},{lines}", corners.len()))
    }

    /// The rectangle from the origin to (4, 2, 0), with parameters from 10 to 14 and from 0 to 2.
    pub(crate) fn sheet(&mut self) -> usize {
        self.add("128,1,1,1,1,0,0,1,0,0,10.,10.,14.,14.,0.,0.,2.,2.,1.,1.,1.,1.,,,,0.4D1,,,,2.,,4.,2.,,10.,14.,0.,2.")
    }

    /// The file, in metres.
    pub(crate) fn text(&self) -> String {
        let global = ",,4Hp;,t,,,,32,38,6,308,15,,1.,6,1HM,1,1.,,1.0D-9;";
        let (mut directory, mut parameters) = (String::new(), Vec::new());
        for ((fields, form, matrix), pointer) in self.0.iter().zip((1..).step_by(2)) {
            let mut lines = vec![String::new()];
            for field in format!("{fields};").split_inclusive(',') {
                if lines.last().unwrap().len() + field.len() > 64 {
                    lines.push(String::new());
                }
                lines.last_mut().unwrap().push_str(field);
            }
            let (kind, first) = (fields.split(',').next().unwrap(), parameters.len() + 1);
            directory += &format!("{kind:>8}{first:8}{matrix:40}{:16}D{pointer:7}\n", "");
            directory += &format!("{kind:>8}{:24}{form:8}{:32}D{:7}\n", lines.len(), "", pointer + 1);
            parameters
                .extend(lines.iter().zip(first..).map(|(line, n)| format!("{line:64}{pointer:8}P{n:7}\n")));
        }
        format!(
            "{:72}S      1\n{global:72}G      1\n{directory}{}{:72}T      1\n",
            "",
            parameters.concat(),
            ""
        )
    }
}
