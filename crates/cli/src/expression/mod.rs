//! Formulas in a case file, compiled to postfix form and evaluated on many points at a time.

mod parse;
mod values;

use std::f64::consts::TAU;

use isobem::{Complex64, Medium, Solution, Vec3};

use values::{Binary, Unary, Values};

/// What is wrong with a formula, and at which of its bytes.
#[derive(Debug)]
pub(crate) struct Mistake {
    pub(crate) at: std::ops::Range<usize>,
    pub(crate) reason: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Variable {
    Position(usize),
    Normal(usize),
    Wavenumber,
    Frequency,
    SoundSpeed,
    Density,
}

#[derive(Clone, Copy, Debug)]
enum Instruction {
    Number(Complex64),
    Load(Variable),
    Unary(Unary),
    Binary(Binary),
}

/// The variables that are the same at every point.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Parameters {
    pub(crate) wavenumber: Complex64,
    pub(crate) medium: Medium,
}

impl From<&Solution> for Parameters {
    fn from(solution: &Solution) -> Self {
        Self { wavenumber: solution.wavenumber().unwrap_or_default(), medium: solution.medium() }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Expression(Vec<Instruction>);

impl Expression {
    pub(crate) fn parse(text: &str) -> Result<Self, Mistake> {
        parse::compile(text).map(Self)
    }

    pub(crate) fn number(value: f64) -> Self {
        Self(vec![Instruction::Number(value.into())])
    }

    pub(crate) fn uses_normal(&self) -> bool {
        self.uses(|variable| matches!(variable, Variable::Normal(_)))
    }

    pub(crate) fn uses_wavenumber(&self) -> bool {
        self.uses(|variable| matches!(variable, Variable::Wavenumber | Variable::Frequency))
    }

    /// Its value, if that is the same at every point.
    pub(crate) fn uniform(&self, parameters: Parameters) -> Option<Complex64> {
        let varies = self.uses(|variable| matches!(variable, Variable::Position(_) | Variable::Normal(_)));
        (!varies).then(|| self.evaluate(&[()], |_| [Vec3::ZERO; 2], parameters)[0])
    }

    /// Its value, if it has no variable at all.
    pub(crate) fn constant(&self) -> Option<Complex64> {
        self.uniform(Parameters::default()).filter(|_| !self.uses(|_| true))
    }

    /// The value at each point, where `locate` gives a point's position and normal.
    pub(crate) fn evaluate<P>(
        &self,
        points: &[P],
        locate: impl Fn(&P) -> [Vec3; 2],
        Parameters { wavenumber, medium }: Parameters,
    ) -> Vec<Complex64> {
        let column = |vector: usize, axis: usize| {
            Values::Real(points.iter().map(|p| locate(p)[vector][axis]).collect())
        };
        let mut stack: Vec<Values> = Vec::new();
        for instruction in &self.0 {
            let mut pop = || stack.pop().expect("the parser gives each operation its operands");
            let result = match *instruction {
                Instruction::Number(value) => value.into(),
                Instruction::Load(Variable::Position(axis)) => column(0, axis),
                Instruction::Load(Variable::Normal(axis)) => column(1, axis),
                Instruction::Load(Variable::Wavenumber) => wavenumber.into(),
                Instruction::Load(Variable::Frequency) => (wavenumber * medium.sound_speed / TAU).into(),
                Instruction::Load(Variable::SoundSpeed) => Values::Real(vec![medium.sound_speed]),
                Instruction::Load(Variable::Density) => Values::Real(vec![medium.density]),
                Instruction::Unary(function) => function.apply(pop()),
                Instruction::Binary(operation) => {
                    let right = pop();
                    operation.apply(pop(), right)
                }
            };
            stack.push(result);
        }
        let mut values = stack.pop().map(Values::into_complex).unwrap_or_default();
        values.resize(points.len(), values.first().copied().unwrap_or_default());
        values
    }

    /// Formulas that are zero where this one may jump, have a kink, or begin a narrow peak.
    pub(crate) fn switches(&self) -> Vec<Self> {
        // Where each operand on the stack starts.
        let (mut starts, mut switches) = (Vec::new(), Vec::new());
        let minus =
            |operands: &[Instruction]| Self([operands, &[Instruction::Binary(Binary::Subtract)]].concat());
        for (index, instruction) in self.0.iter().enumerate() {
            match instruction {
                Instruction::Number(_) | Instruction::Load(_) => starts.push(index),
                Instruction::Unary(function) => switches.extend(function.switch().map(|at| {
                    minus(
                        &[&self.0[starts[starts.len() - 1]..index], &[Instruction::Number(at.into())]]
                            .concat(),
                    )
                })),
                Instruction::Binary(operation) => {
                    starts.pop();
                    switches.extend(
                        operation.picks_one().then(|| minus(&self.0[starts[starts.len() - 1]..index])),
                    );
                }
            }
        }
        switches.retain(|switch| switch.uniform(Parameters::default()).is_none());
        switches
    }

    fn uses(&self, is_sought: impl Fn(Variable) -> bool) -> bool {
        self.0
            .iter()
            .any(|instruction| matches!(*instruction, Instruction::Load(variable) if is_sought(variable)))
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{E, PI};

    use super::*;

    #[test]
    fn constants_follow_the_rules_of_algebra() {
        let cases = [
            ("-2^2", -4.0, 0.0),
            ("2^3^2", 512.0, 0.0),
            ("2^-1 * 4", 2.0, 0.0),
            ("1 - 2 - 3", -4.0, 0.0),
            ("8 / 4 / 2", 1.0, 0.0),
            ("2**3 + −1e+1 + .5", -1.5, 0.0),
            ("sqrt(-4)", 0.0, 2.0),
            ("sqrt(-(4 + 0*i))", 0.0, 2.0),
            ("(-1)^0.5", 0.0, 1.0),
            ("(-2)^3", -8.0, 0.0),
            ("log(-1)", 0.0, PI),
            ("exp(i*pi/2)", 0.0, 1.0),
            ("(1 + i)^2 / (2*i)", 1.0, 0.0),
            ("1e200*i / (1e200*i)", 1.0, 0.0),
            ("i^i", (-PI / 2.0).exp(), 0.0),
            ("abs(3 + 4*i) + conj(i)", 5.0, -1.0),
            ("atan2(1, -1) + arg(-i)", PI / 4.0, 0.0),
            ("cos(i) - cosh(1) + min(exp(1), max(3, 2))", E, 0.0),
            ("cos(acos(2)) + step(-1) + step(1) + sign(-3)", 2.0, 0.0),
        ];
        for (text, re, im) in cases {
            let value = Expression::parse(text).unwrap().constant().unwrap();
            assert!((value - Complex64::new(re, im)).norm() < 1e-13, "{text} = {value}");
        }
    }

    #[test]
    fn a_batch_gives_what_its_points_give_alone() {
        let expression = Expression::parse("exp(i*k*sqrt(x)) / (2 - y^2) + nz*z").unwrap();
        let parameters = Parameters { wavenumber: Complex64::new(2.0, 0.5), ..Parameters::default() };
        let points = [Vec3::new(4.0, 1.0, 3.0), Vec3::new(-1.0, 2.0, 0.5)];
        let evaluate = |points: &[Vec3]| expression.evaluate(points, |&point| [point, Vec3::Z], parameters);
        for (point, value) in points.into_iter().zip(evaluate(&points)) {
            let wave = (Complex64::I * parameters.wavenumber * Complex64::from(point.x).sqrt()).exp();
            let exact = wave / (2.0 - point.y * point.y) + point.z;
            assert!((value - exact).norm() + (evaluate(&[point])[0] - exact).norm() < 1e-14);
        }
        assert!(evaluate(&[]).is_empty());
    }

    #[test]
    fn a_damaged_formula_evaluates_or_is_refused_at_a_place_in_it() {
        let sample: Vec<char> = "−min(2e-1, .5)^-x**2 / (k·µ + abs(i))".chars().collect();
        for (at, other) in (0..sample.len()).flat_map(|at| sample.iter().map(move |&other| (at, other))) {
            let changed = sample.iter().enumerate().map(|(index, &c)| if index == at { other } else { c });
            for text in [changed.clone().take(at + 1).collect::<String>(), changed.collect()] {
                match Expression::parse(&text) {
                    Ok(formula) => assert_eq!(
                        formula.evaluate(&[0, 1], |_| [Vec3::X; 2], Parameters::default()).len(),
                        2
                    ),
                    Err(mistake) => assert!(text.get(mistake.at).is_some(), "{text}"),
                }
            }
        }
    }

    #[test]
    fn mistakes_are_named_and_placed() {
        let deep = "(".repeat(10_000);
        let cases = [
            ("2*sqr(x)", 2, "did you mean `sqrt`"),
            ("1 + q", 4, "unknown name `q`"),
            ("2x", 1, "`*`"),
            ("(1 + x", 0, "never closed"),
            ("1 +", 3, "ends"),
            ("0,5", 1, "decimal point"),
            ("min(1)", 0, "two arguments"),
            ("1e999", 0, "too large"),
            (&deep, 200, "nested"),
        ];
        for (text, at, words) in cases {
            let mistake = Expression::parse(text).unwrap_err();
            assert!(mistake.at.start == at && mistake.reason.contains(words), "{mistake:?}");
        }
    }
}
