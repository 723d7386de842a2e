//! Figures as SVG: panels side by side, each a plot or a picture.

mod picture;
mod plot;

pub(crate) use picture::Picture;
pub(crate) use plot::{COLOURS, Curve, Plot, Stroke};

use crate::table::escape;

/// A panel's width and height, in pixels.
const PANEL: [f64; 2] = [330.0, 330.0];

/// Lays out panels in rows of `columns`.
pub(crate) fn figure(panels: &[String], columns: usize) -> String {
    let (width, height) = (PANEL[0] * columns as f64, PANEL[1] * panels.len().div_ceil(columns) as f64);
    let place = |(n, panel): (usize, &String)| {
        let (x, y) = (PANEL[0] * (n % columns) as f64, PANEL[1] * (n / columns) as f64);
        format!("<g transform=\"translate({x} {y})\">\n{panel}</g>\n")
    };
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
         font-family=\"sans-serif\" font-size=\"12\">\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{}</svg>\n",
        panels.iter().enumerate().map(place).collect::<String>()
    )
}

/// `anchor` is `start`, `middle` or `end`.
fn text([x, y]: [f64; 2], anchor: &str, content: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{}</text>\n", escape(content))
}

fn title(x: f64, content: &str) -> String {
    format!("<g font-size=\"13\" font-weight=\"bold\">{}</g>\n", text([x, 18.0], "middle", content))
}
