//! Geometry on which boundary element codes tend to fail.

use isobem::bem_operators::{Assembler, ContinuousSpace, Laplace, Operator, Potential, Space};
use isobem::nurbs_geom::NurbsPatch;
use isobem::{
    Affine, Complex64, Condition, Error, Faces, Numerics, Problem, Surface, Vec3, capacitance, shapes,
};

use crate::shapes::{ball, globe, patches, placed, scrambled, star_prism};
use crate::{error, fixed};

fn capacity(surface: &Surface) -> f64 {
    capacitance(surface, &fixed(2, 1, 1e-9)).unwrap().normalized[0][0]
}

fn wedge(degrees: f64) -> Surface {
    let (sin, cos) = degrees.to_radians().sin_cos();
    shapes::cube()
        .transformed(&Affine::from_frame(Vec3::ZERO, [Vec3::X, Vec3::new(cos, sin, 0.0), Vec3::Z]))
        .unwrap()
}

#[test]
fn normals_are_repaired() {
    let cube = patches(&shapes::cube());
    let flipped = |chosen: &dyn Fn(usize) -> bool| {
        Surface::from_patches(
            (0..6).map(|n| if chosen(n) { cube[n].reversed(0) } else { cube[n].clone() }).collect(),
        )
    };
    let hollow = Surface::union(&[placed(&shapes::cube(), [0.2; 3], [0.1; 3]), shapes::cube()]);
    for surface in
        (0..6).map(|one| flipped(&|n| n == one)).chain([flipped(&|_| true), hollow]).map(Result::unwrap)
    {
        let space = Space::uniform(&surface, 0, 0).unwrap();
        let (ones, points) =
            (vec![Complex64::ONE; space.dimension()], [0.7, 1.1, 0.2].map(|c| Vec3::from([c; 3])));
        let values =
            Potential::new(&space, Laplace).tolerance(1e-9).double_layer(&ones).values(&points).unwrap();
        let in_cavity = if surface.shell_count() == 2 { 0.0 } else { -1.0 };
        assert!(error(&values, [-1.0, 0.0, in_cavity].map(Complex64::from)) < 1e-9);
    }
}

#[test]
fn order_direction_scale_and_position_change_nothing() {
    let reference = capacity(&shapes::cube());
    assert!((capacity(&scrambled(&shapes::cube(), false)) / reference - 1.0).abs() < 1e-9);
    for (scale, shift) in [(1e-9, 0.0), (1e6, 0.0), (1.0, 1e6)] {
        let found = capacity(&placed(&shapes::cube(), [scale; 3], [shift; 3]));
        assert!((found / (scale * reference) - 1.0).abs() < 1e-8, "{scale:e}, {shift:e}");
    }
}

#[test]
fn constants_are_continuous_and_have_half_a_solid_angle_on_hard_shapes() {
    let hard = [
        ("wedge", wedge(4.0)),
        ("sheet", placed(&shapes::cube(), [1.0, 1.0, 0.001], [0.0; 3])),
        ("gap", Surface::union(&[ball(1.0, 0.0), ball(1.0, 2.01)]).unwrap()),
        ("poles", globe()),
        ("junctions", scrambled(&shapes::sphere(), true)),
        ("four at a corner", star_prism(4)),
        ("five at a corner", star_prism(5)),
        ("six at a corner", star_prism(6)),
    ];
    for (name, surface) in hard {
        let mesh = isobem::bem_operators::Mesh::new(&surface).cut_at_junctions();
        let space = Space::new(mesh.refined(1).unwrap(), 1).unwrap();
        let basis = ContinuousSpace::new(&space).unwrap().free().clone();
        let ones = basis.apply(&vec![1.0; basis.columns()]);
        let assembler = Assembler::new(&space, Laplace).tolerance(1e-7);
        let matrices = assembler.assemble_all(&[Operator::DoubleLayer, Operator::Hypersingular]).unwrap();
        let found: Vec<Complex64> = matrices[0].apply(&ones).unwrap().into_iter().map(Into::into).collect();
        let error = error(&found, space.load_vector(1e-12, |_| (-0.5).into()).unwrap());
        assert!(error < 1e-7 && matrices[0].doubts().is_empty(), "{name}: {error:e}");
        assert!(matrices[1].apply(&ones).unwrap().iter().all(|entry| entry.abs() < 1e-9), "{name}");
    }
}

#[test]
fn thin_bodies_lie_between_the_sheets_and_boxes_that_bound_them() {
    let numerics = Numerics::new().tolerance(1e-3);
    let of = |surface: &Surface| capacitance(surface, &numerics).unwrap().normalized[0][0];
    // Capacitance grows with the body, and a thickness t adds about t ln(1/t) / 2π² to a plate's.
    let sheet = of(&placed(&shapes::cube(), [1.0, 1.0, 0.001], [0.0; 3]));
    assert!((0.366_787..0.368_6).contains(&sheet), "{sheet}");
    let [thin, thick] =
        [shapes::plate(), shapes::cube()].map(|shape| placed(&shape, [2.0, 1.0, 0.07], [0.0; 3]));
    assert!((0.999 * of(&thin)..of(&thick)).contains(&of(&wedge(4.0))));
}

#[test]
fn three_sheets_on_an_edge_are_refused_by_name() {
    let fin = |d: Vec3| NurbsPatch::bilinear([Vec3::ZERO, d, Vec3::Z, d + Vec3::Z]).unwrap();
    let fins = Surface::from_patches([Vec3::X, Vec3::Y, -Vec3::X].map(fin).to_vec()).unwrap();
    let result = Problem::helmholtz(&fins, 1.0)
        .condition(Faces::All, Condition::sound_hard())
        .solve(&fixed(1, 1, 1e-4));
    assert!(matches!(result, Err(Error::Defect(_))), "{result:?}");
}

#[test]
fn a_gap_is_refused_where_the_body_must_be_closed() {
    let mut cube = patches(&shapes::cube());
    cube[5] = cube[5].transformed(&Affine::translation(Vec3::Z * 1e-3)).unwrap();
    let problem = Problem::helmholtz(&Surface::from_patches(cube).unwrap(), 1.0);
    let message = problem
        .condition(Faces::All, Condition::sound_hard())
        .solve(&fixed(1, 1, 1e-4))
        .unwrap_err()
        .to_string();
    assert!(message.contains("gap") && message.contains("(u, v)"), "{message}");
}
