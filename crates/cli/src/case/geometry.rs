//! `[geometry]`: files and built-in shapes, placed and joined into one surface.

use std::f64::consts::FRAC_PI_2;
use std::path::Path;

use isobem::cad_io::Model;
use isobem::nurbs_geom::{self, NurbsCurve, NurbsPatch};
use isobem::{Affine, ReadOptions, Surface, Unit, Vec3, shapes};

use super::document::{Node, Table};
use crate::failure::{Failure, Result};
use crate::terminal::Terminal;
use crate::wording::nearest;

pub(super) const KEYS: &[&str] = &[
    "file",
    "shape",
    "name",
    "unit",
    "scale",
    "rotate",
    "translate",
    "matrix",
    "radius",
    "tube_radius",
    "height",
    "semi_axes",
    "size",
];
const PARAMETERS: &[&str] = KEYS.split_at(8).1;

/// A geometry that the command line names.
pub(crate) struct Geometry {
    pub(crate) name: String,
    pub(crate) surface: Surface,
    /// None unless it is one file.
    pub(crate) model: Option<Model>,
}

pub(super) fn open(path: &Path, unit: Option<Unit>, terminal: &Terminal) -> Result<Geometry> {
    let text = path.to_string_lossy();
    let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    if let Some(shape) = shapes::by_name(&text).filter(|_| !path.is_file()) {
        let scale = unit.map_or(Affine::IDENTITY, |unit| Affine::scaling(unit.metres()));
        return Ok(Geometry { name, surface: placed(shape, &scale).map_err(Failure::input)?, model: None });
    }
    if !path.exists() && path.extension().is_none() {
        let advice = match nearest(&text, shapes::NAMES) {
            Some(shape) => format!("did you mean `{shape}`?"),
            None => format!("the shapes are {}", shapes::NAMES.join(", ")),
        };
        return Err(Failure::input(format!("`{text}` is neither a file nor a built-in shape; {advice}")));
    }
    let model = isobem::read_with(path, &ReadOptions::new().unit(unit)).map_err(Failure::input)?;
    for note in model.notes().iter().filter(|note| note.is_grave()) {
        terminal.warn(format!("{text}: {note}"));
    }
    Ok(Geometry { name, surface: model.surface().clone(), model: Some(model) })
}

pub(super) fn read(node: &Node, terminal: &Terminal) -> Result<Surface> {
    let mut parts =
        node.items().iter().map(|part| read_part(part.table(KEYS)?, terminal)).collect::<Result<Vec<_>>>()?;
    if parts.len() == 1 {
        Ok(parts.remove(0))
    } else {
        Surface::union(&parts).map_err(|error| node.origin.refuse(error))
    }
}

fn read_part(table: Table<'_>, terminal: &Terminal) -> Result<Surface> {
    let source = table.one_of(&["file", "shape"])?;
    let unit: Option<Unit> =
        table.optional("unit", |node| node.text()?.parse().map_err(|e| node.origin.refuse(e)))?;
    let mut map = placement(table)?;
    let surface = if source.key == "file" {
        only_parameters(table, "a file", &[])?;
        open(&source.path()?, unit, terminal)?.surface
    } else {
        let names: Vec<_> = shapes::NAMES.iter().map(|&name| (name, name)).collect();
        map = Affine::scaling(unit.map_or(1.0, Unit::metres)).then(&map);
        shape(source.choice(&names)?, table, unit.unwrap_or(Unit::METRE))?
    };
    let name = table.optional("name", |node| match node.text()? {
        name if name.trim().is_empty() => Err(node.refuse("is empty")),
        name => Ok(name),
    })?;
    let named = |surface: Surface| name.map_or(Ok(surface.clone()), |name| surface.named(name));
    placed(surface, &map).and_then(named).map_err(|error| table.node.origin.refuse(error))
}

fn placed(surface: Surface, map: &Affine) -> Result<Surface, nurbs_geom::Error> {
    if *map == Affine::IDENTITY { Ok(surface) } else { surface.transformed(map) }
}

/// Scaling, then rotations, then the matrix, then translation.
fn placement(table: Table<'_>) -> Result<Affine> {
    let invertible =
        |node: &Node, map: Affine| map.inverse().map(|_| map).ok_or_else(|| node.refuse("flattens the body"));
    let stretch =
        |node: &Node| invertible(node, Affine::stretching(node.per_axis::<_, 3>(Node::number)?.into()));
    let mut map = table.optional("scale", stretch)?.unwrap_or_default();
    for turn in table.get("rotate").map_or(&[][..], Node::items) {
        let turn = turn.table(&["axis", "degrees"]).map_err(|failure| match turn.value {
            super::Value::Table(_) => failure,
            _ => turn.refuse("must look like { axis = [0, 0, 1], degrees = 90 }"),
        })?;
        let angle = turn.required("degrees")?.number()?.to_radians();
        map = map.then(&Affine::rotation(turn.required("axis")?.direction()?, angle));
    }
    let matrix = |node: &Node| invertible(node, Affine::from_rows(node.array(matrix_row)?));
    let shift = table.optional("translate", Node::position)?.unwrap_or(Vec3::ZERO);
    Ok(map.then(&table.optional("matrix", matrix)?.unwrap_or_default()).then(&Affine::translation(shift)))
}

/// Three factors and a length.
fn matrix_row(row: &Node) -> Result<[f64; 4]> {
    let [a, b, c, shift] = row.items() else { return Err(row.expected("a list of 4")) };
    Ok([a.number()?, b.number()?, c.number()?, shift.coordinate()?])
}

fn only_parameters(table: Table<'_>, owner: &str, allowed: &[&str]) -> Result<()> {
    let Some(node) = PARAMETERS.iter().filter(|key| !allowed.contains(key)).find_map(|key| table.get(key))
    else {
        return Ok(());
    };
    let keys: Vec<&str> = allowed.iter().copied().chain(["scale"]).collect();
    Err(node.key_origin.refuse(format!("{owner} has no `{}`; use `{}`", node.key, keys.join("` or `"))))
}

/// With its lengths in `unit`.
fn shape(name: &str, table: Table<'_>, unit: Unit) -> Result<Surface> {
    let allowed: &[&str] = match name {
        "sphere" | "disc" => &["radius"],
        "torus" => &["radius", "tube_radius"],
        "cylinder" => &["radius", "height"],
        "ellipsoid" => &["semi_axes"],
        "cube" | "plate" => &["size"],
        _ => &[],
    };
    only_parameters(table, &format!("the {name}"), allowed)?;
    let extent = |node: &Node| node.extent(unit);
    let length = |key: &str, default: f64| Ok::<_, Failure>(table.optional(key, extent)?.unwrap_or(default));
    let surface = match (name, table.get("size"), table.get("semi_axes")) {
        ("sphere", ..) => placed(shapes::sphere(), &Affine::scaling(length("radius", 1.0)?)),
        ("disc", ..) => placed(shapes::disc(), &Affine::scaling(length("radius", 1.0)?)),
        ("cylinder", ..) => shapes::cylinder(length("radius", 1.0)?, length("height", 2.0)?),
        ("torus", ..) if allowed.iter().any(|key| table.get(key).is_some()) => {
            let (radius, tube) = (length("radius", 2.0)?, length("tube_radius", 0.5)?);
            if tube >= radius {
                return Err(table.node.origin.refuse("the torus needs a `tube_radius` below its `radius`"));
            }
            torus(radius, tube)
        }
        ("cube", Some(size), _) => {
            placed(shapes::cube(), &Affine::stretching(size.per_axis::<_, 3>(extent)?.into()))
        }
        ("plate", Some(size), _) => {
            let [x, y] = size.per_axis(extent)?;
            placed(shapes::plate(), &Affine::stretching(Vec3::new(x, y, 1.0)))
        }
        (_, _, Some(axes)) => {
            let [a, b, c] = axes.array(extent)?;
            shapes::ellipsoid(a, b, c)
        }
        _ => shapes::by_name(name).ok_or(nurbs_geom::Error::Empty),
    };
    surface.map_err(|error| table.node.origin.refuse(error))
}

/// Sixteen patches: four quarters of the tube's circle, each turned through the four quadrants.
fn torus(radius: f64, tube: f64) -> Result<Surface, nurbs_geom::Error> {
    let patch = |index: u8| {
        let [around, along] = [index % 4, index / 4].map(|quarter| f64::from(quarter) * FRAC_PI_2);
        let outward = Vec3::new(along.cos(), along.sin(), 0.0);
        let arc =
            NurbsCurve::arc(radius * outward, tube * outward, -tube * Vec3::Z, [around, around + FRAC_PI_2])?;
        NurbsPatch::revolved(&arc, Vec3::ZERO, Vec3::Z, FRAC_PI_2)
    };
    Surface::from_patches((0..16).map(patch).collect::<Result<_, _>>()?)
}
