//! Square images, of a surface or of a field on a slice.

use anyhow::Result;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use isobem::{Surface, Vec3};

use super::{PANEL, text, title};
use crate::table::number;

type Colour = [f64; 3];

/// From negative to positive.
const SCALE: [Colour; 5] = [
    [20.0, 60.0, 130.0],
    [95.0, 165.0, 210.0],
    [250.0, 250.0, 250.0],
    [235.0, 135.0, 95.0],
    [150.0, 15.0, 35.0],
];

pub(crate) struct Picture {
    /// Row by row, from the top.
    pixels: Vec<Colour>,
    /// The value at the end of the colour scale, if there is one.
    range: Option<f64>,
}

fn mix(a: Colour, b: Colour, t: f64) -> Colour {
    [0, 1, 2].map(|c| a[c] + t * (b[c] - a[c]))
}

impl Picture {
    /// Grey where there is no value.
    pub(crate) fn field(values: &[Option<f64>]) -> Self {
        let range = values.iter().flatten().fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most));
        let colour = |value: f64| {
            // In 128 steps, which the eye cannot see and which pack well.
            let place = (64.0 * value / range).round() / 32.0 + 2.0;
            let step = (place as usize).min(3);
            mix(SCALE[step], SCALE[step + 1], place - step as f64)
        };
        Self {
            pixels: values.iter().map(|value| value.map_or([170.0; 3], colour)).collect(),
            range: Some(range),
        }
    }

    /// Seen from `eye`, with the patches' edges and the mesh of level 2.
    pub(crate) fn surface(surface: &Surface, eye: Vec3) -> Self {
        const SIDE: usize = 720;
        let (toward, [low, high]) = (eye.normalized(), surface.bounding_box());
        let right = Vec3::Z.cross(toward).normalized();
        let (up, centre) = (toward.cross(right), (low + high) * 0.5);
        let light = (toward + up * 0.8 - right * 0.4).normalized();
        let steps = |count: usize| (0..=count).map(|n| n as f64 / count as f64).collect::<Vec<_>>();
        let (mut points, mut reach) = (Vec::new(), 0.0_f64);
        for patch in surface.patches() {
            patch.evaluate_grid(&steps(16), &steps(16), &mut points);
            let offsets = points.iter().map(|point| point.position - centre);
            reach = offsets.fold(reach, |most, d| most.max(d.dot(right).abs()).max(d.dot(up).abs()));
        }
        let pixel = 2.04 * reach / SIDE as f64;

        // Samples closer than pixels, each of which paints its pixel if it is the nearest so far.
        let (mut canvas, parameters) = (vec![(f64::MIN, [255.0; 3]); SIDE * SIDE], steps(1100));
        for (patch, &v) in
            surface.patches().iter().flat_map(|patch| parameters.iter().map(move |v| (patch, v)))
        {
            patch.evaluate_grid(&parameters, &[v], &mut points);
            for (point, &u) in points.iter().zip(&parameters) {
                let offset = point.position - centre;
                let [x, y] = [right, -up].map(|axis| (offset.dot(axis) / pixel + 0.5 * SIDE as f64) as usize);
                let target = &mut canvas[y.min(SIDE - 1) * SIDE + x.min(SIDE - 1)];
                if offset.dot(toward) > target.0 {
                    let from_line = |count: f64| {
                        let along =
                            |t: f64, tangent: Vec3| (t - (t * count).round() / count).abs() * tangent.norm();
                        along(u, point.du).min(along(v, point.dv)) / pixel
                    };
                    let lit = (48.0 * point.normal().dot(light).max(0.0)).round() / 48.0;
                    let skin = mix([70.0, 110.0, 150.0], [195.0, 222.0, 242.0], lit);
                    let ink = if from_line(1.0) < 2.2 { 1.0 } else { 0.4 * f64::from(from_line(4.0) < 1.0) };
                    *target = (offset.dot(toward), mix(skin, [15.0, 25.0, 45.0], ink));
                }
            }
        }
        let average = |n: usize| {
            let at = |step: usize| canvas[2 * (n / (SIDE / 2) * SIDE + n % (SIDE / 2)) + step].1;
            mix(mix(at(0), at(1), 0.5), mix(at(SIDE), at(SIDE + 1), 0.5), 0.5)
        };
        Self { pixels: (0..SIDE * SIDE / 4).map(average).collect(), range: None }
    }

    pub(crate) fn panel(&self, name: &str) -> Result<String> {
        let (side, mut png) = (self.pixels.len().isqrt() as u32, Vec::new());
        let mut encoder = png::Encoder::new(&mut png, side, side);
        encoder.set_color(png::ColorType::Rgb);
        let bytes: Vec<u8> = self.pixels.as_flattened().iter().map(|&part| part.round() as u8).collect();
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&bytes)?;
        writer.finish()?;

        let size = if self.range.is_some() { 260.0 } else { 290.0 };
        let (left, middle) = (0.5 * (PANEL[0] - size), 0.5 * PANEL[0]);
        let mut svg = title(middle, name);
        svg += &format!(
            "<image x=\"{left}\" y=\"28\" width=\"{size}\" height=\"{size}\" href=\"data:image/png;base64,{}\"/>\n",
            STANDARD.encode(png)
        );
        if let Some(range) = self.range {
            let stop = |(n, [r, g, b]): (usize, Colour)| {
                format!("<stop offset=\"{}%\" stop-color=\"rgb({r},{g},{b})\"/>", 25 * n)
            };
            let stops: String = SCALE.into_iter().enumerate().map(stop).collect();
            svg += &format!("<linearGradient id=\"scale\">{stops}</linearGradient>\n");
            svg += &format!(
                "<rect x=\"{left}\" y=\"296\" width=\"{size}\" height=\"10\" fill=\"url(#scale)\"/>\n"
            );
            for (x, anchor, value) in
                [(left, "start", -range), (middle, "middle", 0.0), (left + size, "end", range)]
            {
                svg += &text([x, 321.0], anchor, &number(value));
            }
        }
        Ok(svg)
    }
}
