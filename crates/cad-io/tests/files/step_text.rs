//! A writer of small STEP files. Entities are referred to by their names, such as `#12`.

use std::fmt::Display;

use nurbs_geom::Vec3;

use crate::iges_text::list;

pub(crate) const METRE: &str = "(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT($,.METRE.))";

#[derive(Clone, Default)]
pub(crate) struct Step {
    entities: Vec<String>,
    /// The accuracy that its representations state.
    pub resolution: Option<f64>,
}

fn flag(value: bool) -> &'static str {
    if value { ".T." } else { ".F." }
}

impl Step {
    pub(crate) fn add(&mut self, entity: impl Display) -> String {
        self.entities.push(entity.to_string());
        format!("#{}", self.entities.len())
    }

    fn triple(&mut self, name: &str, p: Vec3) -> String {
        self.add(format!("{name}('',({:?},{:?},{:?}))", p.x, p.y, p.z))
    }

    pub(crate) fn point(&mut self, p: Vec3) -> String {
        self.triple("CARTESIAN_POINT", p)
    }

    pub(crate) fn vertex(&mut self, p: Vec3) -> String {
        let point = self.point(p);
        self.add(format!("VERTEX_POINT('',{point})"))
    }

    pub(crate) fn frame(&mut self, origin: Vec3, z: Vec3, x: Vec3) -> String {
        let (origin, z, x) = (self.point(origin), self.triple("DIRECTION", z), self.triple("DIRECTION", x));
        self.add(format!("AXIS2_PLACEMENT_3D('',{origin},{z},{x})"))
    }

    /// An entity made of a name, a frame on the z axis at `height`, and some sizes.
    pub(crate) fn upright(&mut self, name: &str, height: f64, sizes: &[f64]) -> String {
        let frame = self.frame(height * Vec3::Z, Vec3::Z, Vec3::X);
        self.add(format!("{name}('',{frame},{})", list(sizes)))
    }

    pub(crate) fn plane(&mut self, origin: Vec3, normal: Vec3) -> String {
        let frame = self.frame(origin, normal, normal.perpendicular());
        self.add(format!("PLANE('',{frame})"))
    }

    pub(crate) fn vector(&mut self, v: Vec3) -> String {
        let direction = self.triple("DIRECTION", v);
        self.add(format!("VECTOR('',{direction},{:?})", v.norm()))
    }

    pub(crate) fn edge(&mut self, curve: &str, start: Vec3, end: Vec3) -> String {
        let (start, end) = (self.vertex(start), self.vertex(end));
        let edge = self.add(format!("EDGE_CURVE('',{start},{end},{curve},.T.)"));
        self.add(format!("ORIENTED_EDGE('',*,*,{edge},.T.)"))
    }

    pub(crate) fn line(&mut self, start: Vec3, end: Vec3) -> String {
        let (point, vector) = (self.point(start), self.vector(end - start));
        let line = self.add(format!("LINE('',{point},{vector})"));
        self.edge(&line, start, end)
    }

    /// The edge along `centre + x cos t + y sin t`, for t in `range`.
    pub(crate) fn arc(&mut self, centre: Vec3, x: Vec3, y: Vec3, range: [f64; 2]) -> String {
        let frame = self.frame(centre, x.cross(y), x);
        let curve = self.add(format!("ELLIPSE('',{frame},{:?},{:?})", x.norm(), y.norm()));
        let [start, end] = range.map(|t| centre + t.cos() * x + t.sin() * y);
        self.edge(&curve, start, end)
    }

    pub(crate) fn bound(&mut self, edges: &[String]) -> String {
        let edges = self.add(format!("EDGE_LOOP('',({}))", list(edges)));
        self.add(format!("FACE_BOUND('',{edges},.T.)"))
    }

    /// A bound that runs anticlockwise, seen from above.
    pub(crate) fn circle(&mut self, centre: Vec3, radius: f64) -> String {
        let edge = self.arc(centre, radius * Vec3::X, radius * Vec3::Y, [0.0; 2]);
        self.bound(&[edge])
    }

    pub(crate) fn polygon(&mut self, corners: &[Vec3]) -> String {
        let sides = corners.iter().zip(corners.iter().cycle().skip(1));
        let edges: Vec<String> = sides.map(|(&a, &b)| self.line(a, b)).collect();
        self.bound(&edges)
    }

    pub(crate) fn face(&mut self, surface: &str, bounds: &[String], same_sense: bool) -> String {
        self.add(format!("ADVANCED_FACE('',({}),{surface},{})", list(bounds), flag(same_sense)))
    }

    pub(crate) fn disc(&mut self, height: f64, radius: f64) -> String {
        let (plane, rim) = (self.plane(height * Vec3::Z, Vec3::Z), self.circle(height * Vec3::Z, radius));
        self.face(&plane, &[rim], true)
    }

    /// The faces of an upright prism over a polygon, with round holes given by centre and radius.
    pub(crate) fn prism(&mut self, corners: &[Vec3], holes: &[(Vec3, f64)], height: f64) -> Vec<String> {
        let (mut faces, up) = (Vec::new(), height * Vec3::Z);
        for lift in [Vec3::ZERO, up] {
            let mut bounds = vec![self.polygon(&corners.iter().map(|&p| p + lift).collect::<Vec<_>>())];
            bounds.extend(holes.iter().map(|&(centre, radius)| self.circle(centre + lift, radius)));
            let plane = self.plane(corners[0] + lift, Vec3::Z);
            faces.push(self.face(&plane, &bounds, lift == up));
        }
        for (&a, &b) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            let (plane, bound) = (self.plane(a, (b - a).cross(up)), self.polygon(&[a, b, b + up, a + up]));
            faces.push(self.face(&plane, &[bound], true));
        }
        for &(centre, radius) in holes {
            let frame = self.frame(centre, Vec3::Z, Vec3::X);
            let wall = self.add(format!("CYLINDRICAL_SURFACE('',{frame},{radius:?})"));
            let bounds = [self.circle(centre, radius), self.circle(centre + up, radius)];
            faces.push(self.face(&wall, &bounds, false));
        }
        faces
    }

    pub(crate) fn cube(&mut self, corner: Vec3, side: f64) -> Vec<String> {
        self.prism(&[Vec3::ZERO, Vec3::X, Vec3::X + Vec3::Y, Vec3::Y].map(|p| corner + side * p), &[], side)
    }

    pub(crate) fn shell(&mut self, faces: &[String]) -> String {
        self.add(format!("CLOSED_SHELL('',({}))", list(faces)))
    }

    pub(crate) fn solid(&mut self, faces: &[String]) -> String {
        let shell = self.shell(faces);
        self.add(format!("MANIFOLD_SOLID_BREP('it''s #1; (a solid)',{shell})"))
    }

    /// A representation whose angles are in degrees.
    pub(crate) fn representation(&mut self, items: &[String], length: &str) -> String {
        let (length, radian) =
            (self.add(length), self.add("(NAMED_UNIT(*) PLANE_ANGLE_UNIT() SI_UNIT($,.RADIAN.))"));
        let size =
            self.add(format!("PLANE_ANGLE_MEASURE_WITH_UNIT(PLANE_ANGLE_MEASURE(0.01745329),{radian})"));
        let degree =
            self.add(format!("(CONVERSION_BASED_UNIT('degree',{size}) NAMED_UNIT(*) PLANE_ANGLE_UNIT())"));
        let accuracy = self.resolution.map_or(String::new(), |distance| {
            let measure = self
                .add(format!("UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE({distance:?}),{length},'','')"));
            format!("GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT(({measure})) ")
        });
        let context = self.add(format!(
            "({accuracy}GLOBAL_UNIT_ASSIGNED_CONTEXT(({length},{degree})) REPRESENTATION_CONTEXT('',''))"
        ));
        self.add(format!("SHAPE_REPRESENTATION('',({}),{context})", list(items)))
    }

    /// The file, in which entity n is on line n + 4.
    pub(crate) fn text(&self) -> String {
        let data: String =
            self.entities.iter().zip(1..).map(|(entity, id)| format!("#{id} = {entity};\n")).collect();
        format!(
            "ISO-10303-21;\nHEADER; /* ';' */\nFILE_SCHEMA(('X')); ENDSEC;\nDATA;\n{data}ENDSEC;\nEND-ISO-10303-21;\n"
        )
    }

    /// The file with one item, in metres.
    pub(crate) fn with_item(mut self, item: String) -> String {
        self.representation(&[item], METRE);
        self.text()
    }

    pub(crate) fn with_solid(mut self, faces: &[String]) -> String {
        let solid = self.solid(faces);
        self.with_item(solid)
    }

    pub(crate) fn with_sheet(mut self, faces: &[String]) -> String {
        let shell = self.add(format!("OPEN_SHELL('',({}))", list(faces)));
        let model = self.add(format!("SHELL_BASED_SURFACE_MODEL('',({shell}))"));
        self.with_item(model)
    }
}
