//! Where the coordinates stand in a table's rows, and in which units.

use isobem::{Unit, Vec3};

use super::cells::{DELIMITERS, Mark, Measure, cells, cells_with_units, delimiter_of_row, is_comment};
use super::header::{AXES, Choice, Names, UNIT_WORDS, is_polar, unit_in_cell};
use super::remarks::{self, ADVICE, Remark, remarks};
use super::{Fault, Kind, Line, MAX_PREAMBLE};
use crate::wording::excerpt;

/// Labels of a row that a spreadsheet adds below the data.
const TOTALS: [&str; 5] = ["total", "totals", "grand total", "sum", "summe"];
/// A longer line is neither a header nor a remark, and searching it for names would take quadratic time.
const MAX_TEXT_BYTES: usize = 1 << 16;

pub(super) struct Layout {
    /// The line from which on all but comments are rows.
    pub(super) start: usize,
    pub(super) delimiter: char,
    pub(super) assumptions: Vec<Fault>,
    columns: [usize; 3],
    /// None where the table does not say.
    units: [Option<Unit>; 3],
    unit_column: Option<usize>,
    /// The number of columns, if a header names them.
    width: Option<usize>,
}

pub(super) struct Row {
    pub(super) vector: Vec3,
    pub(super) marks: [Option<Mark>; 3],
    /// Whether the row itself gives a unit other than metres.
    pub(super) has_other_unit: bool,
    /// Whether nothing gives the unit of a coordinate that is not zero.
    pub(super) lacks_unit: bool,
}

#[derive(Clone, Copy)]
struct FirstRow {
    number: usize,
    delimiter: char,
    width: usize,
}

/// A line that names the columns of all three axes.
struct Header<'a> {
    line: Line<'a>,
    /// What stands before the names, as in `# points in mm: x y z`.
    label: &'a str,
    delimiter: char,
    names: Names,
    choice: Result<Choice, String>,
}

impl Layout {
    /// None if there is nothing but comments.
    pub(super) fn find(lines: &[Line<'_>], kind: Kind) -> Result<Option<Self>, Fault> {
        let top = || lines.iter().filter(|line| !is_comment(line.text)).take(MAX_PREAMBLE);
        let first_row = top().find_map(FirstRow::new);
        let (above, below) = lines
            .split_at(lines.partition_point(|line| first_row.is_none_or(|row| line.number < row.number)));
        let mut text: Vec<Line<'_>> =
            above.iter().copied().filter(|line| line.text.len() <= MAX_TEXT_BYTES).collect();
        let header =
            text.iter().rev().take(MAX_PREAMBLE).find_map(|&line| Header::new(line, first_row, kind));
        let mut layout = match (&header, first_row) {
            (Some(header), _) => Self::under_header(header, first_row, &mut text)?,
            (None, Some(row)) => Self::in_order(row, &mut text)?,
            (None, None) => {
                let Some(line) = top().next() else { return Ok(None) };
                return Err((line.number, "found no row of three numbers x, y, z".into()));
            }
        };
        let line = header.as_ref().map_or(layout.start, |header| header.line.number);
        layout.complete_units(line, &text.into_iter().flat_map(remarks).collect::<Vec<_>>())?;
        let units = layout.units.map(|unit| unit.unwrap_or(Unit::METRE));
        let mut comments =
            below.iter().filter(|line| line.text.len() <= MAX_TEXT_BYTES && is_comment(line.text));
        comments.try_for_each(|&comment| remarks::check_unchanged(comment, units))?;
        Ok(Some(layout))
    }

    /// Leaves in `text` only what is neither a name nor a row of units.
    fn under_header<'a>(
        header: &'a Header<'_>,
        first_row: Option<FirstRow>,
        text: &mut Vec<Line<'a>>,
    ) -> Result<Self, Fault> {
        let (number, names) = (header.line.number, &header.names);
        let &Choice { columns, is_guess } =
            header.choice.as_ref().map_err(|reason| (number, reason.clone()))?;
        let mut layout = Self {
            start: number + 1,
            delimiter: header.delimiter,
            assumptions: Vec::new(),
            columns,
            units: [None; 3],
            unit_column: names.unit_column(),
            width: Some(names.all().len()),
        };
        layout.take_units(names).map_err(|reason| (number, reason))?;
        if is_guess {
            let taken = columns.map(|column| excerpt(&names.all()[column])).join("`, `");
            layout.assumptions.push((number, format!("the columns `{taken}` are taken as x, y, z")));
        }
        text.retain(|line| line.number != number);
        if let Some(index) = text.iter().position(|line| line.number > number)
            && layout.take_row_of_units(text[index])?
        {
            layout.start = text.remove(index).number + 1;
        }
        // Names without a column below them are remarks, as in `x, y, z, all in mm`.
        let is_remark = |(column, name): &(usize, &String)| {
            let is_surplus = first_row.is_some_and(|row| *column >= row.width) && !columns.contains(column);
            is_surplus || UNIT_WORDS.iter().any(|word| name.starts_with(word))
        };
        let asides = names.all().iter().enumerate().filter(is_remark).map(|(_, name)| name.as_str());
        text.extend(asides.chain([header.label]).map(|text| Line { number, text }));
        Ok(layout)
    }

    /// Takes three columns as x, y and z, unless the text above says that they are something else.
    fn in_order(row: FirstRow, text: &mut Vec<Line<'_>>) -> Result<Self, Fault> {
        let mut layout = Self {
            start: row.number,
            delimiter: row.delimiter,
            assumptions: Vec::new(),
            columns: [0, 1, 2],
            units: [None; 3],
            unit_column: None,
            width: None,
        };
        let shown = |line: &Line<'_>| excerpt(line.text.trim());
        if let Some(line) = text.iter().rfind(|line| is_polar(line.text)) {
            let advice = "convert them, and name the columns x, y, z";
            return Err((line.number, format!("`{}` names polar coordinates; {advice}", shown(line))));
        }
        if let Some(&line) = text.last()
            && layout.take_row_of_units(line)?
        {
            text.pop();
        }
        for line in text.iter().rev().take(MAX_PREAMBLE) {
            let each = DELIMITERS.map(|delimiter| Names::new(uncommented(line.text), delimiter, row.width));
            let mut fitting = each.iter().filter(|names| names.all().len() == row.width);
            if let Some([missing]) = fitting.find_map(|names| <[_; 1]>::try_from(names.missing_axes()).ok()) {
                let advice = "name the columns x, y, z";
                return Err((line.number, format!("`{}` has no column {missing}; {advice}", shown(line))));
            }
        }
        let Some(line) = text.iter().rfind(|line| !is_comment(line.text)) else { return Ok(layout) };
        let names = Names::new(line.text, row.delimiter, row.width);
        let reason = format!("`{}` names no columns x, y, z", shown(line));
        let fits = row.width == AXES.len()
            && names.all().iter().filter(|name| !name.is_empty()).count() == row.width;
        // Between blanks, any title of three words fits.
        let is_header = fits && (names.are_numbered() || row.delimiter != ' ');
        if let Some(name) = names.out_of_order().filter(|_| is_header) {
            let advice = format!("with `{}` there, they cannot be taken in that order", excerpt(name));
            return Err((line.number, format!("{reason}, and {advice}")));
        }
        layout.assumptions.push((line.number, reason + "; they are taken in that order"));
        if is_header && layout.units == [None; 3] {
            layout.take_units(&names).map_err(|reason| (line.number, reason))?;
        }
        Ok(layout)
    }

    fn take_units(&mut self, names: &Names) -> Result<(), String> {
        for (unit, column) in self.units.iter_mut().zip(self.columns) {
            *unit = names.unit(column)?;
        }
        Ok(())
    }

    /// Returns whether the line is a row of units, such as `mm, mm, mm`.
    fn take_row_of_units(&mut self, line: Line<'_>) -> Result<bool, Fault> {
        let cells: Vec<&str> = cells(uncommented(line.text), self.delimiter).collect();
        let found = self.columns.map(|column| cells.get(column).map_or(Ok(None), |cell| unit_in_cell(cell)));
        let [Ok(x), Ok(y), Ok(z)] = found else { return Ok(false) };
        for (unit, stated) in self.units.iter_mut().zip([x, y, z]) {
            if let Some((named, stated)) = unit.zip(stated).filter(|(named, stated)| named != stated) {
                return Err((line.number, format!("the unit is {stated} here, but {named} in the header")));
            }
            *unit = unit.or(stated);
        }
        Ok(x.or(y).or(z).is_some())
    }

    /// Gives the columns without a unit the one that the others or the remarks state.
    fn complete_units(&mut self, header_line: usize, remarks: &[Remark<'_>]) -> Result<(), Fault> {
        let Some(lacking) = self.units.iter().position(Option::is_none) else { return Ok(()) };
        let of_columns = self.units.into_iter().flatten().map(|unit| (header_line, unit));
        let stated: Vec<(usize, Unit)> =
            remarks::stated_unit(remarks)?.into_iter().chain(of_columns).collect();
        let Some(&(line, unit)) = stated.first() else { return remarks::check_metres(remarks) };
        if let Some((_, other)) = stated.iter().find(|(_, other)| *other != unit) {
            return Err((header_line, format!("{} may be in {unit} or in {other}; {ADVICE}", AXES[lacking])));
        }
        if unit != Unit::METRE {
            self.assumptions.push((line, format!("{unit} is taken as the unit of all three coordinates")));
        }
        self.units = [Some(unit); 3];
        Ok(())
    }

    pub(super) fn row(&self, line: &str, kind: Kind) -> Result<Row, String> {
        let cells = cells_with_units(line, self.delimiter, self.width.unwrap_or(AXES.len()));
        let cell = |column: usize| cells.get(column).map_or("", |cell| cell);
        if let Some(label) =
            cells.iter().find(|cell| TOTALS.iter().any(|word| cell.eq_ignore_ascii_case(word)))
        {
            return Err(format!("the row `{label}` looks like a sum, not a point; remove or rename it"));
        }
        let texts = self.columns.map(cell);
        if texts.contains(&"") && line.matches('"').count() % 2 == 1 {
            return Err(
                "a quotation mark is not closed; a cell cannot run over several lines, and inches are `in`"
                    .into(),
            );
        }
        self.check_width(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1))?;
        let row_unit = self.unit_of_row(self.unit_column.map_or("", cell))?;
        let mut row = Row { vector: Vec3::ZERO, marks: [None; 3], has_other_unit: false, lacks_unit: false };
        let mut coordinates = [0.0; 3];
        for (axis, (name, text)) in AXES.into_iter().zip(texts).enumerate() {
            if text.is_empty() {
                return Err(format!("{name} is missing in `{}`", excerpt(line)));
            }
            let refuse = |reason: &str| format!("{name} is `{}`, {reason}", excerpt(text));
            let measure = Measure::read(text).filter(|measure| measure.value.is_finite());
            let measure = measure.ok_or_else(|| refuse("which is not a finite number"))?;
            let own = unit_in_cell(measure.unit)
                .map_err(|reason| refuse(&format!("with an {reason}")))?
                .or(row_unit);
            let unit = own.or(self.units[axis]);
            row.has_other_unit |= own.is_some_and(|unit| unit != Unit::METRE);
            row.lacks_unit |= unit.is_none() && measure.value != 0.0;
            row.marks[axis] = measure.mark;
            coordinates[axis] = measure.value * unit.map_or(1.0, Unit::metres);
        }
        row.vector = kind.admit(coordinates.into())?;
        Ok(row)
    }

    fn check_width(&self, filled: usize) -> Result<(), String> {
        if filled <= self.width.unwrap_or(AXES.len()) {
            return Ok(());
        }
        let expected = self
            .width
            .map_or("without a header of x, y, z there must be 3".into(), |n| format!("the header has {n}"));
        Err(format!(
            "the row has {filled} columns, but {expected}; name each column, and with decimal commas separate \
             columns by semicolons"
        ))
    }

    /// If the coordinates have their units already, a column of units belongs to some other quantity.
    fn unit_of_row(&self, cell: &str) -> Result<Option<Unit>, String> {
        match (unit_in_cell(cell), self.units[0]) {
            (found, None) => found.map_err(|reason| format!("{reason}; or {ADVICE}")),
            (Ok(Some(unit)), Some(stated)) if !self.units.contains(&Some(unit)) => {
                Err(format!("the unit is {unit} here, but {stated} above; keep one of them"))
            }
            _ => Ok(None),
        }
    }
}

impl FirstRow {
    fn new(line: &Line<'_>) -> Option<Self> {
        let delimiter = delimiter_of_row(line.text)?;
        let is_separate_unit = |cell: &&str| delimiter == ' ' && cell.parse::<Unit>().is_ok();
        let width =
            cells(line.text.trim_end_matches(delimiter), delimiter).filter(|cell| !is_separate_unit(cell));
        Some(Self { number: line.number, delimiter, width: width.count() })
    }
}

impl<'a> Header<'a> {
    fn new(line: Line<'a>, first_row: Option<FirstRow>, kind: Kind) -> Option<Self> {
        let text = uncommented(line.text);
        let width = first_row.map_or(AXES.len(), |row| row.width);
        let read = |(label, text): (&'a str, &str)| {
            first_row.map(|row| row.delimiter).into_iter().chain(DELIMITERS).find_map(|delimiter| {
                let names = Names::new(text, delimiter, width);
                Some(Self { line, label, delimiter, choice: names.choose(kind)?, names })
            })
        };
        let labelled = text.split_once(": ").filter(|(label, _)| !label.contains([',', ';', '\t', '|']));
        let fits = |header: &Self| header.names.all().len() == width;
        labelled.and_then(read).filter(fits).or_else(|| read(("", text)))
    }
}

fn uncommented(line: &str) -> &str {
    line.trim_start_matches(' ').trim_start_matches(['#', '%'])
}
