//! Files for ParaView: the solution on the surface, on slices and in volumes, and collections for sweeps.

use std::io::{self, Write};

use isobem::cad_io::vtu::Grid;
use isobem::{Complex64, Vec3};
use rayon::prelude::*;

use super::{Profile, Sampled, Trace};

/// The most that a cell turns, in radians.
const MAX_TURN: f64 = 0.4;
/// On meshes with more elements than this, cells have no higher order than the splines need.
const FINE_MESH: usize = 3000;

fn add_complex(grid: &mut Grid, name: &str, values: impl Iterator<Item = Complex64> + Clone) {
    grid.point_scalars(&format!("{name}_re"), values.clone().map(|value| value.re));
    grid.point_scalars(&format!("{name}_im"), values.clone().map(|value| value.im));
    grid.point_scalars(&format!("{name}_abs"), values.map(Complex64::norm));
}

/// Curved cells that follow the elements, so that they hold the splines exactly; and their images in planes of symmetry.
pub(super) fn surface(trace: &Trace<'_>) -> Grid {
    let (surface, (pieces, space)) = (trace.surface(), trace.solution.pieces());
    let order = space.degree().max(if space.mesh().element_count() > FINE_MESH { 2 } else { 4 });
    let cells_of = |piece: usize| {
        let (patch, mapping) = (pieces[piece].patch, &*surface.patches()[pieces[piece].patch]);
        let [us, vs] = [0, 1].map(|d| {
            let breaks: Vec<f64> =
                space.mesh().breaks(piece, d).into_iter().map(|at| pieces[piece].to_patch(d, at)).collect();
            cell_nodes(&breaks, &Profile::new(mapping, d), order)
        });
        let (mut positions, mut values, mut points) = (Vec::<Vec3>::new(), Vec::new(), Vec::new());
        for (u, v) in vs.iter().flat_map(|v| us.iter().map(move |u| (u, v))) {
            mapping.evaluate_grid(u, v, &mut points);
            positions.extend(points.iter().map(|point| point.position));
            values.extend(trace.sample(patch, u, v));
        }
        (positions, values)
    };
    let (mut grid, mut owners, symmetries) = (Grid::new(), Vec::new(), trace.solution.symmetries());
    let mut fields: Vec<_> = trace.present().map(|index| (index, Vec::new())).collect();
    // A few pieces at a time, so that little is held twice.
    for run in (0..pieces.len()).collect::<Vec<_>>().chunks(rayon::current_num_threads()) {
        let cells: Vec<_> = run.par_iter().map(|&piece| cells_of(piece)).collect();
        for (&piece, (positions, values)) in run.iter().zip(cells) {
            for (map, sign) in &symmetries {
                for nodes in positions.chunks((order + 1).pow(2)) {
                    grid.lagrange_quadrilateral(
                        order,
                        &nodes.iter().map(|&node| map.apply(node)).collect::<Vec<_>>(),
                    );
                    owners.push(pieces[piece].patch);
                }
                fields
                    .iter_mut()
                    .for_each(|(index, field)| field.extend(values.iter().map(|all| all[*index] * sign)));
            }
        }
    }
    for (index, field) in fields {
        add_complex(&mut grid, Trace::NAMES[index], field.iter().copied());
    }
    grid.cell_integers("face", owners.iter().map(|&patch| surface.face_of(patch) as i64 + 1));
    grid.cell_integers("body", owners.iter().map(|&patch| surface.body_of(patch) as i64 + 1));
    grid
}

/// The parameters of the nodes of each cell along one direction.
fn cell_nodes(breaks: &[f64], profile: &Profile, order: usize) -> Vec<Vec<f64>> {
    let mut cells = Vec::new();
    for (&start, &end) in breaks.iter().zip(&breaks[1..]) {
        let parts = ((profile.angle_to(end) - profile.angle_to(start)) / MAX_TURN).ceil().max(1.0) as usize;
        // The last node stays on this side of a jump.
        let at =
            |node: usize| (start + (end - start) * node as f64 / (parts * order) as f64).min(end.next_down());
        cells.extend((0..parts).map(|part| (part * order..=(part + 1) * order).map(at).collect()));
    }
    cells
}

pub(super) fn lattice(Sampled { lattice, total, scattered }: &Sampled<'_>) -> Grid {
    let (mut grid, [nu, nv, nw]) = (Grid::new(), lattice.counts);
    grid.points(lattice.points());
    for (k, j) in (0..(nw - 1).max(1)).flat_map(|k| (0..nv - 1).map(move |j| (k, j))) {
        for first in (0..nu - 1).map(|i| i + nu * (j + nv * k)) {
            let bottom = [first, first + 1, first + 1 + nu, first + nu];
            if lattice.is_slice() {
                grid.quadrilateral(bottom);
            } else {
                grid.hexahedron(std::array::from_fn(|n| bottom[n % 4] + n / 4 * nu * nv));
            }
        }
    }
    add_complex(&mut grid, "u", total.iter().copied());
    if let Some(scattered) = scattered {
        add_complex(&mut grid, "scattered", scattered.iter().copied());
    }
    grid
}

/// A `.pvd` in which the frequency takes the place of time.
pub(crate) fn write_collection(out: &mut dyn Write, files: &[(f64, String)]) -> io::Result<()> {
    writeln!(out, "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>")?;
    for (frequency, file) in files {
        // The paths are the program's own, and need no escaping.
        writeln!(out, "<DataSet timestep=\"{frequency:?}\" file=\"{file}\"/>")?;
    }
    writeln!(out, "</Collection>\n</VTKFile>")
}
