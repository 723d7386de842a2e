//! Line plots with a linear or logarithmic ordinate.

use super::{PANEL, text, title};
use crate::table::number;

/// Okabe and Ito's colours, which readers with any colour vision can tell apart.
pub(crate) const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stroke {
    Plain,
    Marked,
    Dashed,
    /// Small dots, and no line.
    Dotted,
}

pub(crate) struct Curve {
    /// Its entry in the legend, if not empty.
    pub(crate) label: String,
    pub(crate) colour: &'static str,
    pub(crate) stroke: Stroke,
    pub(crate) points: Vec<[f64; 2]>,
}

pub(crate) struct Plot {
    pub(crate) title: String,
    pub(crate) labels: [&'static str; 2],
    pub(crate) is_logarithmic: bool,
    pub(crate) curves: Vec<Curve>,
}

/// The frame's left and right, and its bottom and top. The legend lies below it.
const FRAME: [[f64; 2]; 2] = [[62.0, PANEL[0] - 14.0], [PANEL[1] - 78.0, 28.0]];

/// Round values that enclose these, at most nine. Their step is at least `least`.
fn ticks(values: impl Iterator<Item = f64>, least: f64) -> Vec<f64> {
    let (low, high) =
        values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    let (low, high) = if low < high { (low, high) } else { (low.min(1e3), low.min(1e3) + 1.0) };
    let steps = (-1..12).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10_f64.powi(power)));
    let ends = |step: f64| [(low / step + 1e-9).floor() as i64, (high / step - 1e-9).ceil() as i64];
    let step = steps
        .filter(|&step| step >= least)
        .find(|&step| ends(step)[1] - ends(step)[0] <= 8)
        .unwrap_or(high - low);
    (ends(step)[0]..=ends(step)[1]).map(|n| n as f64 * step).collect()
}

fn line(points: &[[f64; 2]], colour: &str, style: &str) -> String {
    let points: Vec<_> = points.iter().map(|[x, y]| format!("{x:.1},{y:.1}")).collect();
    format!("<polyline points=\"{}\" fill=\"none\" stroke=\"{colour}\" {style}/>\n", points.join(" "))
}

impl Curve {
    fn draw(&self, points: &[[f64; 2]], marks: &[[f64; 2]]) -> String {
        let style =
            if self.stroke == Stroke::Dashed { "stroke-dasharray=\"5 3\"" } else { "stroke-width=\"2\"" };
        let radius = if self.stroke == Stroke::Dotted { 1.3 } else { 3.2 };
        let mark = |[x, y]: &[f64; 2]| {
            format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius}\" fill=\"{}\"/>", self.colour)
        };
        if self.stroke == Stroke::Dotted {
            return marks.iter().map(mark).collect();
        }
        let marks = marks.iter().filter(|_| self.stroke == Stroke::Marked).map(mark);
        line(points, self.colour, style) + &marks.collect::<String>()
    }
}

impl Plot {
    pub(crate) fn panel(&self) -> String {
        let scaled = |curve: &Curve| {
            let points =
                curve.points.iter().map(|&[x, y]| [x, if self.is_logarithmic { y.log10() } else { y }]);
            points.filter(|point| point[1].is_finite()).collect::<Vec<_>>()
        };
        let least = if self.is_logarithmic { 1.0 } else { 0.2 };
        let ticks = [0, 1].map(|c| ticks(self.curves.iter().flat_map(scaled).map(|point| point[c]), least));
        let place = |c: usize, value: f64| {
            let fraction = (value - ticks[c][0]) / (ticks[c][ticks[c].len() - 1] - ticks[c][0]);
            FRAME[c][0] + fraction * (FRAME[c][1] - FRAME[c][0])
        };
        let [[left, right], [bottom, top]] = FRAME;
        let short = |value: f64| if value.fract() == 0.0 { number(value) } else { format!("{value:.1}") };

        let mut svg = title(0.5 * (left + right), &self.title);
        for &tick in &ticks[0] {
            let x = place(0, tick);
            svg += &(line(&[[x, bottom], [x, top]], "#ddd", "")
                + &text([x, bottom + 15.0], "middle", &short(tick)));
        }
        for &tick in &ticks[1] {
            let (y, label) =
                (place(1, tick), if self.is_logarithmic { format!("1e{tick}") } else { short(tick) });
            svg +=
                &(line(&[[left, y], [right, y]], "#ddd", "") + &text([left - 5.0, y + 4.0], "end", &label));
        }
        svg += &line(&[[left, top], [left, bottom], [right, bottom], [right, top], [left, top]], "#555", "");
        svg += &text([0.5 * (left + right), bottom + 31.0], "middle", self.labels[0]);
        svg += &format!(
            "<g transform=\"rotate(-90)\">{}</g>",
            text([-0.5 * (top + bottom), 15.0], "middle", self.labels[1])
        );
        for curve in &self.curves {
            let points: Vec<_> = scaled(curve).into_iter().map(|[x, y]| [place(0, x), place(1, y)]).collect();
            svg += &curve.draw(&points, &points);
        }
        svg + &self.legend()
    }

    fn legend(&self) -> String {
        let (mut svg, start) = (String::new(), FRAME[0][0] - 30.0);
        let [mut x, mut y] = [start, FRAME[1][0] + 46.0];
        for curve in self.curves.iter().filter(|curve| !curve.label.is_empty()) {
            let width = 34.0 + 6.6 * curve.label.chars().count() as f64;
            if x + width > PANEL[0] {
                [x, y] = [start, y + 16.0];
            }
            svg += &curve.draw(&[[x, y], [x + 20.0, y]], &[[x + 10.0, y]]);
            svg += &text([x + 24.0, y + 4.0], "start", &curve.label);
            x += width;
        }
        svg
    }
}

#[cfg(test)]
mod tests {
    use super::ticks;

    #[test]
    fn ticks_are_round_and_enclose_the_data() {
        assert_eq!(ticks([1.0, 4.0].into_iter(), 1.0), [1.0, 2.0, 3.0, 4.0]);
        assert_eq!(ticks([-13.2, -2.5].into_iter(), 1.0), [-14.0, -12.0, -10.0, -8.0, -6.0, -4.0, -2.0]);
        assert_eq!(ticks([3.0].into_iter(), 1.0), [3.0, 4.0]);
    }
}
