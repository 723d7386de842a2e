//! The XML format of G+Smo: `Geometry` elements, of which a `MultiPatch` may select some.

use std::collections::BTreeMap;

use nurbs_geom::Vec3;
use roxmltree::{Document, Node};
use splines::KnotVector;

use super::Net;
use crate::content::Content;
use crate::error::{Error, Result};
use crate::{limits, number};

pub(crate) fn read(text: &str) -> Result<Content> {
    let xml = without_declaration(text);
    check_nesting(&xml)?;
    let document = Document::parse(&xml).map_err(|error| {
        let line = match error {
            roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode => {
                xml.lines().count()
            }
            _ => error.pos().row as usize,
        };
        Error::malformed(format!("invalid XML: {error}")).at(line)
    })?;
    let root = document.root_element();
    let reader = Reader { line_ends: xml.match_indices('\n').map(|(at, _)| at).collect() };

    let (mut nets, mut notes) = (Vec::new(), Vec::new());
    for node in root.children().filter(Node::is_element) {
        let name = node.tag_name().name();
        if matches!(name, "TrimSurface" | "Solid" | "PlanarDomain") {
            return Err(Error::unsupported(format!("the G+Smo element <{name}>")).at(reader.line(node)));
        }
    }
    for node in reader.selection(root)? {
        match node.attribute("type").unwrap_or_default() {
            "BSpline" | "Nurbs" | "TensorBSpline1" | "TensorNurbs1" => Content::ignore(&mut notes, "curve"),
            "TensorBSpline2" | "TensorNurbs2" => nets.push(reader.net(node, 2)?),
            "TensorBSpline3" | "TensorNurbs3" => nets.push(reader.net(node, 3)?),
            other => {
                let kind = format!("G+Smo geometry of type {}", number::quoted(other));
                return Err(Error::unsupported(kind).at(reader.line(node)));
            }
        }
    }
    super::content(nets, notes)
}

/// Blanks out `<?xml …?>`. Real files put white space or comments before it, which XML forbids.
fn without_declaration(text: &str) -> String {
    let parts = text.split_once("<?xml ").and_then(|(before, rest)| Some((before, rest.split_once("?>")?)));
    parts.map_or_else(
        || text.to_owned(),
        |(before, (inside, after))| [before, &"\n".repeat(inside.matches('\n').count()), after].concat(),
    )
}

/// Bounds the depth of elements before the parser, which recurses, sees them.
fn check_nesting(xml: &str) -> Result<()> {
    let (mut rest, mut depth) = (xml, 0_usize);
    while let Some((_, tag)) = rest.split_once('<') {
        let skip = |end| tag.split_once(end).map_or("", |(_, after)| after);
        rest = match tag.as_bytes() {
            [b'!', b'-', b'-', ..] => skip("-->"),
            [b'!', b'[', ..] => skip("]]>"),
            [b'?', ..] => skip("?>"),
            [b'/', ..] => {
                depth = depth.saturating_sub(1);
                tag
            }
            _ => {
                let mut quote = None;
                let end = tag.find(|c| {
                    if quote == Some(c) || (quote.is_none() && matches!(c, '"' | '\'')) {
                        quote = quote.xor(Some(c));
                    }
                    quote.is_none() && c == '>'
                });
                let Some(end) = end else { break };
                depth += usize::from(!tag[..end].ends_with('/'));
                let line = || xml[..xml.len() - tag.len()].lines().count();
                limits::nesting(depth).map_err(|error| error.at(line()))?;
                &tag[end..]
            }
        };
    }
    Ok(())
}

struct Reader {
    line_ends: Vec<usize>,
}

impl Reader {
    fn line(&self, node: Node<'_, '_>) -> usize {
        1 + self.line_ends.partition_point(|&end| end < node.range().start)
    }

    /// The geometries that the first `MultiPatch` lists, or else all.
    fn selection<'a, 'x>(&self, root: Node<'a, 'x>) -> Result<Vec<Node<'a, 'x>>> {
        let all: Vec<Node<'a, 'x>> = root.children().filter(|node| node.has_tag_name("Geometry")).collect();
        let Some(list) = named(root, "MultiPatch").find_map(|node| named(node, "patches").next()) else {
            return Ok(all);
        };
        let fail = |message: String| Error::malformed(message).at(self.line(list));
        let ids: Vec<usize> = self.numbers(list)?.into_iter().map(|id| id as usize).collect();
        let ids = match (list.attribute("type"), &ids[..]) {
            (Some("id_range"), &[first, last]) => (first..=last).take(all.len() + 1).collect(),
            (Some("id_index"), _) => ids,
            _ => return Err(fail("<patches> must be an id_range of two ids, or an id_index".to_owned())),
        };
        let mut by_id: BTreeMap<usize, Node<'a, 'x>> = all
            .iter()
            .rev()
            .filter_map(|&node| Some((node.attribute("id")?.trim().parse().ok()?, node)))
            .collect();
        ids.iter()
            .map(|id| {
                by_id.remove(id).ok_or_else(|| fail(format!("Geometry {id} is missing or listed twice")))
            })
            .collect()
    }

    fn net(&self, geometry: Node<'_, '_>, directions: usize) -> Result<Net> {
        let line = self.line(geometry);
        let fail = |node, message: String| Error::malformed(message).at(self.line(node));
        if let Some(transform) = named(geometry, "transform").next() {
            return Err(Error::unsupported("the G+Smo element <transform>").at(self.line(transform)));
        }
        let knots = named(geometry, "KnotVector")
            .map(|node| self.knots(node).map_err(|error| error.at(self.line(node))))
            .collect::<Result<Vec<_>>>()?;
        if knots.len() != directions {
            return Err(fail(geometry, format!("expected {directions} knot vectors, found {}", knots.len())));
        }
        let counts: Vec<usize> = knots.iter().map(KnotVector::dimension).collect();
        let total = limits::control_points(&counts).map_err(|error| error.at(line))?;

        let coefs =
            named(geometry, "coefs").next().ok_or_else(|| fail(geometry, "<coefs> is missing".into()))?;
        let dimension = match coefs.attribute("geoDim").map(str::trim) {
            Some("3") => 3,
            Some("2") if directions == 2 => 2,
            _ => return Err(fail(coefs, "geoDim must be 3, or 2 for a planar patch".to_owned())),
        };
        let values = self.exactly(coefs, total * dimension)?;
        let [point, axis] =
            if coefs.attribute("order") == Some("coordinates") { [1, total] } else { [dimension, 1] };
        let coordinate = |i: usize, k: usize| if k < dimension { values[i * point + k * axis] } else { 0.0 };
        let points = (0..total).map(|i| Vec3::from([0, 1, 2].map(|k| coordinate(i, k)))).collect();

        let weights = match named(geometry, "weights").next() {
            Some(node) => (self.exactly(node, total)?.into_iter().enumerate())
                .map(|(i, weight)| super::positive(weight, i).map_err(|error| error.at(self.line(node))))
                .collect::<Result<_>>()?,
            None if geometry.attribute("type").is_some_and(|kind| kind.contains("Nurbs")) => {
                return Err(fail(geometry, "<weights> is missing".to_owned()));
            }
            None => vec![1.0; total],
        };
        Ok(Net { knots, points, weights, line })
    }

    fn knots(&self, node: Node<'_, '_>) -> Result<KnotVector> {
        let attribute = |name| match node.attribute(name) {
            Some(value) => number::count(value.trim()),
            None => Err(Error::malformed(format!("<KnotVector> has no attribute `{name}`"))),
        };
        let degree = limits::degree(attribute("degree")?)?;
        match node.attribute("mode") {
            None => Ok(KnotVector::new(degree, self.numbers(node)?)?),
            Some("uniform") => {
                let count = limits::control_points(&[attribute("csize")?])?;
                Ok(KnotVector::uniform(degree, count.saturating_sub(degree))?)
            }
            Some(mode) => Err(Error::unsupported(format!("the knot mode {}", number::quoted(mode)))),
        }
    }

    fn exactly(&self, node: Node<'_, '_>, len: usize) -> Result<Vec<f64>> {
        let values = self.numbers(node)?;
        if values.len() == len {
            return Ok(values);
        }
        let message = format!("<{}> needs {len} numbers, found {}", node.tag_name().name(), values.len());
        Err(Error::malformed(message).at(self.line(node)))
    }

    /// The text of an element, as numbers or fractions.
    fn numbers(&self, node: Node<'_, '_>) -> Result<Vec<f64>> {
        if let Some(format) = node.attribute("format").filter(|format| !format.eq_ignore_ascii_case("ascii"))
        {
            let encoding = format!("the number format {}", number::quoted(format));
            return Err(Error::unsupported(encoding).at(self.line(node)));
        }
        let fraction = |word: &str| match word.split_once('/') {
            Some((above, below)) => number::real(&(number::real(above)? / number::real(below)?).to_string()),
            None => number::real(word),
        };
        let mut values = Vec::new();
        for child in node.children().filter(Node::is_text) {
            for (text, line) in child.text().unwrap_or_default().lines().zip(self.line(child)..) {
                for word in text.split_whitespace() {
                    values.push(fraction(word).map_err(|error| error.at(line))?);
                }
            }
        }
        Ok(values)
    }
}

fn named<'a, 'x>(node: Node<'a, 'x>, name: &'static str) -> impl Iterator<Item = Node<'a, 'x>> {
    node.descendants().filter(move |node| node.has_tag_name(name))
}
