//! What `isobem info` tells of a geometry.

use isobem::cad_io::{Cause, Note, Union};
use isobem::nurbs_geom::{Defect, Segment};
use isobem::{Model, Surface, Vec3};
use serde::Serialize;

use crate::wording::{self, counted, number};

/// The longest list that is printed for people.
const SHOWN: usize = 60;

/// `docs/results.md` describes each field. Faces and bodies count from 1.
#[derive(Serialize)]
pub(crate) struct Description {
    format: String,
    unit: Option<String>,
    patches: usize,
    pieces: usize,
    bodies: usize,
    closed: bool,
    area: f64,
    volume: Option<f64>,
    outer_area: Option<f64>,
    union_volume: Option<f64>,
    bounding_box: [[f64; 3]; 2],
    deviation: f64,
    largest_gap: f64,
    notes: Vec<String>,
    repairs: Vec<String>,
    defects: Vec<Fault>,
    free_edges: Vec<FreeEdge>,
    body_list: Vec<Body>,
    patch_list: Vec<Face>,
}

#[derive(Serialize)]
struct Fault {
    message: String,
    patch: usize,
    position: [f64; 3],
    fatal: bool,
    #[serde(skip)]
    is_contact: bool,
}

#[derive(Serialize)]
struct FreeEdge {
    patch: usize,
    /// Its start, middle and end.
    points: [[f64; 3]; 3],
}

#[derive(Clone, Default, Serialize)]
struct Body {
    body: usize,
    name: Option<String>,
    closed: bool,
    cavities: usize,
    area: f64,
    patches: Vec<usize>,
}

/// All but the number, the name and the area are missing if the face was dropped.
#[derive(Serialize)]
struct Face {
    patch: usize,
    name: Option<String>,
    body: Option<usize>,
    area: f64,
    position: Option<[f64; 3]>,
    normal: Option<[f64; 3]>,
}

impl Description {
    pub(crate) fn new(surface: &Surface, model: Option<&Model>) -> Self {
        let patch_list = faces(surface);
        let is_contact =
            |defect: &Defect| matches!(defect, Defect::Touching { .. } | Defect::Embedded { .. });
        let fault = |defect: &Defect| Fault {
            message: defect.to_string(),
            patch: defect.place().face + 1,
            position: defect.place().position.into(),
            fatal: defect.is_fatal() && !is_contact(defect),
            is_contact: is_contact(defect),
        };
        let broken = |note: &Note| match note {
            Note::BrokenFace { face, position, reason, .. } => Some(Fault {
                message: reason.clone(),
                patch: face + 1,
                position: (*position).into(),
                fatal: true,
                is_contact: false,
            }),
            _ => None,
        };
        let free_edge = |&Segment { patch, side, range: [start, end], .. }: &Segment| FreeEdge {
            patch: surface.face_of(patch) + 1,
            points: [start, 0.5 * (start + end), end]
                .map(|t| side.parameters(t))
                .map(|[u, v]| surface.patches()[patch].evaluate(u, v).position.into()),
        };
        Self {
            format: model.map_or("built-in or assembled".into(), |model| model.format().to_string()),
            unit: model.and_then(Model::unit).map(|unit| unit.to_string()),
            patches: surface.face_count(),
            pieces: surface.patches().len(),
            bodies: surface.body_count(),
            closed: surface.is_closed(),
            area: surface.area(),
            volume: surface.volume(),
            outer_area: None,
            union_volume: None,
            bounding_box: surface.bounding_box().map(Vec3::into),
            deviation: model.map_or(0.0, Model::deviation),
            largest_gap: surface.largest_gap(),
            notes: model.into_iter().flat_map(Model::notes).map(ToString::to_string).collect(),
            repairs: surface.repairs().iter().map(ToString::to_string).collect(),
            defects: model
                .into_iter()
                .flat_map(Model::notes)
                .filter_map(broken)
                .chain(surface.defects().iter().map(fault))
                .collect(),
            free_edges: surface.free_edges().iter().map(free_edge).collect(),
            body_list: bodies(surface, &patch_list),
            patch_list,
        }
    }

    /// With the measures of the united bodies, or the reason why they cannot be united.
    pub(crate) fn united(mut self, surface: &Surface) -> Self {
        match Union::of(surface) {
            Ok(union) => (self.outer_area, self.union_volume) = (Some(union.outer_area()), union.volume()),
            Err(error) => {
                let (face, position) = match error.cause() {
                    Cause::Uniting { faces, position, .. } => (faces[0], *position),
                    _ => (surface.defects()[0].place().face, surface.defects()[0].place().position),
                };
                let (message, position) = (error.to_string(), position.into());
                self.defects.push(Fault {
                    message,
                    patch: face + 1,
                    position,
                    fatal: true,
                    is_contact: false,
                });
            }
        }
        self
    }

    pub(crate) fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a description has only text for keys")
    }

    /// The size in one line.
    pub(crate) fn headline(&self) -> String {
        let (faces, bodies) =
            (counted(self.patches, "face", "faces"), counted(self.bodies, "body", "bodies"));
        let [low, high] = self.bounding_box;
        let size = [0, 1, 2].map(|c| number(high[c] - low[c], 4)).join(" × ");
        format!("{faces}, {bodies}, {}, {size} m", if self.closed { "closed" } else { "open" })
    }

    pub(crate) fn describe(&self) -> String {
        let unit = match self.unit.as_deref() {
            None | Some("m") => "metres".into(),
            Some(unit) => format!("{unit}, converted to metres"),
        };
        let [low, high] = self.bounding_box.map(Vec3::from);
        let mut rows = vec![
            ("format", format!("{}; lengths in {unit}", self.format)),
            ("surface", self.headline()),
            ("box", format!("{low} to {high}")),
            ("area", format!("{} m²", number(self.area, 10))),
        ];
        rows.extend(self.volume.map(|volume| ("volume", format!("{} m³", number(volume, 10)))));
        let (contacts, faults): (Vec<&Fault>, Vec<&Fault>) =
            self.defects.iter().partition(|fault| fault.is_contact);
        if !contacts.is_empty() {
            rows.extend(self.outer_area.map(|area| ("outer area", format!("{} m²", number(area, 10)))));
            rows.extend(
                self.union_volume.map(|volume| ("union volume", format!("{} m³", number(volume, 10)))),
            );
        }
        if self.deviation > 0.0 {
            rows.push(("deviation", format!("{:.1e} m from the trimmed faces", self.deviation)));
        }
        let verdict =
            |fault: &Fault| if fault.fatal { "cannot be solved on" } else { "leaves the surface open" };
        let free_edge = |FreeEdge { patch, points }: &FreeEdge| {
            let [start, middle, end] = points.map(Vec3::from);
            format!("face {patch}: from {start} through {middle} to {end}")
        };
        let sections = [
            wording::columns(&rows),
            list("Read", self.notes.iter().cloned()),
            list("Repaired", self.repairs.iter().cloned()),
            list("Contacts", contacts.iter().map(|contact| contact.message.clone())),
            list("Wrong", faults.iter().map(|fault| format!("{} ({})", fault.message, verdict(fault)))),
            list("Free edges", self.free_edges.iter().map(free_edge)),
            list("Bodies", self.body_list.iter().map(Body::describe)),
            list("Faces", self.patch_list.iter().map(Face::describe)),
        ];
        sections.concat()
    }
}

fn list(title: &str, lines: impl ExactSizeIterator<Item = String>) -> String {
    let count = lines.len();
    let more = (count > SHOWN).then(|| format!("… and {} more, which --json lists", count - SHOWN));
    let lines: Vec<String> = lines.take(SHOWN).chain(more).collect();
    if count == 0 { String::new() } else { format!("\n{title}\n  {}\n", lines.join("\n  ")) }
}

/// Each face, with the middle of its largest patch.
fn faces(surface: &Surface) -> Vec<Face> {
    let face = |face: usize| Face {
        patch: face + 1,
        name: surface.face_name(face).map(String::from),
        body: None,
        area: surface.face_area(face),
        position: None,
        normal: None,
    };
    let mut faces: Vec<Face> = (0..surface.face_count()).map(face).collect();
    let mut largest = vec![-1.0; faces.len()];
    for (index, patch) in surface.patches().iter().enumerate() {
        let (face, middle) = (surface.face_of(index), patch.evaluate(0.5, 0.5));
        if middle.jacobian() > largest[face] {
            largest[face] = middle.jacobian();
            faces[face].body = Some(surface.body_of(index) + 1);
            (faces[face].position, faces[face].normal) =
                (Some(middle.position.into()), Some(middle.normal().into()));
        }
    }
    faces
}

fn bodies(surface: &Surface, faces: &[Face]) -> Vec<Body> {
    let body = |body: usize| Body {
        body: body + 1,
        name: surface.body_name(body).map(String::from),
        closed: true,
        ..Body::default()
    };
    let mut bodies: Vec<Body> = (0..surface.body_count()).map(body).collect();
    let mut is_seen = vec![false; surface.shell_count()];
    for patch in 0..surface.patches().len() {
        let (shell, body) = (surface.shell_of(patch), &mut bodies[surface.body_of(patch)]);
        if !std::mem::replace(&mut is_seen[shell], true) {
            body.closed &= surface.shell_is_closed(shell);
            body.cavities += usize::from(surface.shell_is_cavity(shell));
        }
    }
    for (face, body) in faces.iter().filter_map(|face| Some((face, face.body? - 1))) {
        bodies[body].area += face.area;
        bodies[body].patches.push(face.patch);
    }
    bodies
}

impl Body {
    fn describe(&self) -> String {
        let kind = match (self.closed, self.cavities) {
            (false, _) => "open sheet".into(),
            (true, 0) => "solid".into(),
            (true, count) => format!("solid with {}", counted(count, "cavity", "cavities")),
        };
        format!(
            "{:>3}  {}{kind}, area {} m², {}",
            self.body,
            self.name.as_ref().map_or(String::new(), |name| format!("\"{}\": ", wording::excerpt(name))),
            number(self.area, 6),
            wording::faces(&self.patches)
        )
    }
}

impl Face {
    fn describe(&self) -> String {
        let (Some(body), Some(position), Some(normal)) = (self.body, self.position, self.normal) else {
            return format!("{:>3}  dropped: it has no area", self.patch);
        };
        let (area, normal) =
            (number(self.area, 6) + " m²", normal.map(|c| number((1e3 * c).round() / 1e3, 3)).join(", "));
        let name =
            self.name.as_ref().map_or(String::new(), |name| format!("  \"{}\"", wording::excerpt(name)));
        format!(
            "{:>3}  body {body}  {area:>14}  at {}, normal ({normal}){name}",
            self.patch,
            Vec3::from(position)
        )
    }
}
