//! What is written reads back, and has the layout that other programs need.

use std::path::PathBuf;

use base64::Engine;
use cad_io::vtu::Grid;
use nurbs_geom::{Affine, Vec3, shapes};

fn scratch(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name)
}

/// The 8-byte values of the named array of a VTU file.
fn array(xml: &str, name: &str) -> Vec<[u8; 8]> {
    let document = roxmltree::Document::parse(xml).unwrap();
    let node = document.descendants().find(|node| node.attribute("Name") == Some(name)).unwrap();
    let bytes = base64::engine::general_purpose::STANDARD.decode(node.text().unwrap()).unwrap();
    let (length, values) = bytes.as_chunks().0.split_first().unwrap();
    assert_eq!(u64::from_le_bytes(*length), 8 * values.len() as u64);
    values.to_vec()
}

#[test]
fn patches_survive_a_round_trip_at_any_scale() {
    for (name, scale) in [("tiny.dat", 1e-12), ("huge.TXT", 1e12), ("tiny.igs", 1e-12), ("huge.IGES", 1e12)] {
        let surface = shapes::torus().transformed(&Affine::scaling(scale)).unwrap();
        cad_io::write(&surface, scratch(name)).unwrap();
        let copy = cad_io::read(scratch(name)).unwrap().into_surface();
        assert!(copy.is_closed() && copy.patches().len() == surface.patches().len());
        for (a, b) in surface.patches().iter().zip(copy.patches()) {
            assert!(a.evaluate(0.3, 0.8).position.distance(b.evaluate(0.3, 0.8).position) < 1e-14 * scale);
        }
    }
}

#[test]
fn text_files_have_the_strict_layouts() {
    let lines = |name: &str| -> Vec<String> {
        cad_io::write(&shapes::sphere(), scratch(name)).unwrap();
        std::fs::read_to_string(scratch(name)).unwrap().lines().map(str::to_owned).collect()
    };
    let bembel = lines("layout.dat");
    assert!(bembel[..4].iter().all(|line| line.starts_with('#')));
    assert_eq!((bembel[4].as_str(), bembel[5].as_str(), bembel.len()), ("2 3 6 0 0", "PATCH 1", 5 + 6 * 9));
    assert!(lines("layout.igs").iter().all(|line| line.len() == 80));
}

#[test]
fn errors_name_the_file() {
    let error = cad_io::write(&shapes::cube(), scratch("cube.stl")).unwrap_err().to_string();
    assert!(error.contains("cube.stl: ") && error.contains(".vtu"), "{error}");
    std::fs::write(scratch("short.step"), "# nurbs mesh v.2.1\n2 3 1 0 0\n1 x\n").unwrap();
    assert!(cad_io::read(scratch("short.step")).unwrap_err().to_string().contains("short.step:3: "));
}

#[test]
fn a_surface_picture_numbers_its_faces() {
    cad_io::write(&shapes::cube(), scratch("cube.vtu")).unwrap();
    let xml = std::fs::read_to_string(scratch("cube.vtu")).unwrap();
    assert_eq!(
        array(&xml, "face").into_iter().map(i64::from_le_bytes).collect::<Vec<_>>(),
        [1, 2, 3, 4, 5, 6]
    );
}

#[test]
fn lagrange_cells_are_in_vtk_order_and_values_exact() {
    let (name, values) = ("|p| <\"&\">", (0..16).map(|k| 1e-12 / f64::from(k + 3)));
    let mut grid = Grid::new();
    grid.lagrange_quadrilateral(3, &[Vec3::ZERO; 16]);
    grid.point_scalars(name, values.clone());
    let mut bytes = Vec::new();
    grid.write(&mut bytes).unwrap();
    let xml = String::from_utf8(bytes).unwrap();
    let order = array(&xml, "connectivity").into_iter().map(i64::from_le_bytes);
    assert!(order.eq([0, 3, 15, 12, 1, 2, 7, 11, 13, 14, 4, 8, 5, 6, 9, 10]));
    assert!(array(&xml, name).into_iter().map(f64::from_le_bytes).eq(values));

    grid.cell_integers("face", [1, 2]);
    assert!(grid.write(Vec::new()).unwrap_err().to_string().contains("`face` has 2 values, not 1"));
}
