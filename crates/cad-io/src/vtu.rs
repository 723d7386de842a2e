//! VTK unstructured grids (`.vtu`), for ParaView.
//!
//! Add cells to a [`Grid`], then arrays with a value for each point or cell, then write it. Curved
//! cells do not share points, so a field may jump between them.
//!
//! ```
//! use cad_io::vtu::Grid;
//! use nurbs_geom::Vec3;
//!
//! let nodes: Vec<Vec3> = (0..9).map(|k| Vec3::new((k % 3) as f64, (k / 3) as f64, 0.0)).collect();
//! let mut grid = Grid::new();
//! grid.lagrange_quadrilateral(2, &nodes);
//! grid.point_scalars("x", nodes.iter().map(|node| node.x));
//! grid.cell_integers("face", [1]);
//! let mut file = Vec::new();
//! grid.write(&mut file)?;
//! # Ok::<(), std::io::Error>(())
//! ```

use std::io::{self, Write};

use base64::engine::general_purpose::STANDARD as BASE64;
use base64::write::EncoderWriter;
use nurbs_geom::{Mapping, Surface, Vec3};

const VERTEX: u8 = 1;
const QUADRILATERAL: u8 = 9;
const HEXAHEDRON: u8 = 12;
const LAGRANGE_QUADRILATERAL: u8 = 70;

/// Points, cells and named arrays. Mistakes in building one are reported by [`Grid::write`].
#[derive(Clone, Debug, Default)]
pub struct Grid {
    points: Vec<Vec3>,
    connectivity: Vec<usize>,
    offsets: Vec<usize>,
    types: Vec<u8>,
    /// Name, number of components and values.
    point_arrays: Vec<(String, usize, Vec<f64>)>,
    cell_arrays: Vec<(String, Vec<i64>)>,
    mistake: Option<String>,
}

impl Grid {
    /// An empty grid.
    pub fn new() -> Self {
        Self::default()
    }

    /// A picture of `surface`: curved cells that follow its knot spans, with the cell arrays `face`,
    /// `patch` and `body`, counted from 1, and the point array `normal`.
    pub fn from_surface(surface: &Surface) -> Self {
        const ORDER: usize = 4;
        let mut grid = Self::new();
        let (mut owners, mut normals, mut samples) = (Vec::new(), Vec::new(), Vec::new());
        for (index, patch) in surface.patches().iter().enumerate() {
            let [us, vs] = [0, 1].map(|direction| cell_edges(patch.as_ref(), direction));
            let nodes = |cell: &[f64]| -> [f64; ORDER + 1] {
                std::array::from_fn(|i| cell[0] + (cell[1] - cell[0]) * i as f64 / ORDER as f64)
            };
            for (u, v) in vs.windows(2).flat_map(|v| us.windows(2).map(move |u| (u, v))) {
                patch.evaluate_grid(&nodes(u), &nodes(v), &mut samples);
                grid.lagrange_quadrilateral(ORDER, &samples.iter().map(|s| s.position).collect::<Vec<_>>());
                // A pole has no normal of its own, so stay just inside the cell.
                let inset = |cell: &[f64]| nodes(cell).map(|t| t + 1e-6 * (0.5 * (cell[0] + cell[1]) - t));
                patch.evaluate_grid(&inset(u), &inset(v), &mut samples);
                normals.extend(samples.iter().map(|sample| sample.normal()));
                owners.push(index);
            }
        }
        grid.point_vectors("normal", normals);
        grid.cell_integers("face", owners.iter().map(|&patch| surface.face_of(patch) as i64 + 1));
        grid.cell_integers("patch", owners.iter().map(|&patch| patch as i64 + 1));
        grid.cell_integers("body", owners.iter().map(|&patch| surface.body_of(patch) as i64 + 1));
        grid
    }

    /// Adds points for plain cells to refer to, and returns the index of the first.
    pub fn points(&mut self, points: impl IntoIterator<Item = Vec3>) -> usize {
        let first = self.points.len();
        self.points.extend(points);
        first
    }

    /// Adds a curved cell and its (`order` + 1)² points: an equally spaced grid in the cell's
    /// parameters, row by row. Point arrays list their values in the same order.
    pub fn lagrange_quadrilateral(&mut self, order: usize, nodes: &[Vec3]) {
        if order == 0 || order.saturating_add(1).checked_pow(2) != Some(nodes.len()) {
            self.mistake.get_or_insert(format!("a cell of order {order} has {} points", nodes.len()));
            return;
        }
        let first = self.points(nodes.iter().copied());
        let (n, inner) = (order, || 1..order);
        // VTK wants corners, then sides, each with its parameter increasing, then the interior.
        let indices = ([(0, 0), (n, 0), (n, n), (0, n)].into_iter())
            .chain(inner().map(|i| (i, 0)))
            .chain(inner().map(|j| (n, j)))
            .chain(inner().map(|i| (i, n)))
            .chain(inner().map(|j| (0, j)))
            .chain(inner().flat_map(|j| inner().map(move |i| (i, j))));
        self.cell(LAGRANGE_QUADRILATERAL, indices.map(|(i, j)| first + i + (n + 1) * j));
    }

    /// Adds a cell that is a single point.
    pub fn vertex(&mut self, point: usize) {
        self.cell(VERTEX, [point]);
    }

    /// Adds a bilinear cell, with its corners in order round it.
    pub fn quadrilateral(&mut self, corners: [usize; 4]) {
        self.cell(QUADRILATERAL, corners);
    }

    /// Adds a trilinear cell: the bottom corners anticlockwise seen from above, then those over them.
    pub fn hexahedron(&mut self, corners: [usize; 8]) {
        self.cell(HEXAHEDRON, corners);
    }

    /// Adds an array with a number for each point. NaN marks a missing value.
    pub fn point_scalars(&mut self, name: &str, values: impl IntoIterator<Item = f64>) {
        self.point_arrays.push((name.to_owned(), 1, values.into_iter().collect()));
    }

    /// Adds an array with a vector for each point.
    fn point_vectors(&mut self, name: &str, values: impl IntoIterator<Item = Vec3>) {
        self.point_arrays.push((name.to_owned(), 3, values.into_iter().flat_map(<[f64; 3]>::from).collect()));
    }

    /// Adds an array with an integer for each cell.
    pub fn cell_integers(&mut self, name: &str, values: impl IntoIterator<Item = i64>) {
        self.cell_arrays.push((name.to_owned(), values.into_iter().collect()));
    }

    /// Writes the grid as XML, with every number in binary, at full precision.
    ///
    /// # Errors
    ///
    /// Those of `out`; or [`io::ErrorKind::InvalidInput`], before anything is written, if an array
    /// or a cell does not fit the points.
    pub fn write(&self, out: impl Write) -> io::Result<()> {
        if let Some(mistake) = self.first_mistake() {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, mistake));
        }
        let out = &mut io::BufWriter::new(out);
        let index = |&index: &usize| (index as i64).to_le_bytes();
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        write!(out, r#"<VTKFile type="UnstructuredGrid" version="1.0" "#)?;
        writeln!(out, r#"byte_order="LittleEndian" header_type="UInt64">"#)?;
        writeln!(out, "<UnstructuredGrid>")?;
        writeln!(
            out,
            r#"<Piece NumberOfPoints="{}" NumberOfCells="{}">"#,
            self.points.len(),
            self.types.len()
        )?;
        writeln!(out, "<PointData>")?;
        for (name, components, values) in &self.point_arrays {
            array(out, "Float64", name, *components, values.iter().map(|x| x.to_le_bytes()))?;
        }
        writeln!(out, "</PointData>\n<CellData>")?;
        for (name, values) in &self.cell_arrays {
            array(out, "Int64", name, 1, values.iter().map(|i| i.to_le_bytes()))?;
        }
        writeln!(out, "</CellData>\n<Points>")?;
        let coordinates = self.points.iter().flat_map(|&point| <[f64; 3]>::from(point));
        array(out, "Float64", "Points", 3, coordinates.map(f64::to_le_bytes))?;
        writeln!(out, "</Points>\n<Cells>")?;
        array(out, "Int64", "connectivity", 1, self.connectivity.iter().map(index))?;
        array(out, "Int64", "offsets", 1, self.offsets.iter().map(index))?;
        array(out, "UInt8", "types", 1, self.types.iter().map(|&kind| [kind]))?;
        writeln!(out, "</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")?;
        out.flush()
    }

    fn cell(&mut self, kind: u8, points: impl IntoIterator<Item = usize>) {
        self.connectivity.extend(points);
        self.offsets.push(self.connectivity.len());
        self.types.push(kind);
    }

    fn first_mistake(&self) -> Option<String> {
        let (points, cells) = (self.points.len(), self.types.len());
        let stray = self.connectivity.iter().find(|&&index| index >= points);
        let lengths = (self.point_arrays.iter().map(|(name, n, values)| (name, values.len() / n, points)))
            .chain(self.cell_arrays.iter().map(|(name, values)| (name, values.len(), cells)));
        let misfits = lengths
            .filter(|(_, found, needed)| found != needed)
            .map(|(name, found, needed)| format!("the array `{name}` has {found} values, not {needed}"));
        (self.mistake.clone().into_iter())
            .chain(stray.map(|index| format!("a cell uses point {index} of {points}")))
            .chain(misfits)
            .next()
    }
}

/// Parameters that split a patch at its knots, and a span of high degree into several cells.
fn cell_edges(patch: &dyn Mapping, direction: usize) -> Vec<f64> {
    let parts = patch.as_nurbs().map_or(8, |nurbs| nurbs.knots()[direction].degree().min(6)).max(1);
    let mut edges = vec![0.0];
    for end in patch.breaks(direction).iter().map(|knot| knot.at).chain([1.0]) {
        let start = edges[edges.len() - 1];
        edges.extend((1..=parts).map(|k| start + (end - start) * k as f64 / parts as f64));
    }
    edges
}

fn array<const N: usize>(
    out: &mut impl Write,
    kind: &str,
    name: &str,
    components: usize,
    values: impl Iterator<Item = [u8; N]> + Clone,
) -> io::Result<()> {
    let name = escaped(name);
    write!(
        out,
        r#"<DataArray type="{kind}" Name="{name}" NumberOfComponents="{components}" format="binary">"#
    )?;
    let mut encoder = io::BufWriter::new(EncoderWriter::new(&mut *out, &BASE64));
    // The data start with their own length.
    encoder.write_all(&((N * values.clone().count()) as u64).to_le_bytes())?;
    values.into_iter().try_for_each(|value| encoder.write_all(&value))?;
    encoder.into_inner().map_err(io::IntoInnerError::into_error)?.finish()?;
    writeln!(out, "</DataArray>")
}

fn escaped(name: &str) -> String {
    let printable = name.replace(char::is_control, " ");
    printable.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
