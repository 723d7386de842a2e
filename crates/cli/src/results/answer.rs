//! The part of a summary that the user came for, beside the tables.

use isobem::{Complex64, Medium, Problem, Solution, Surface, Vec3, target_strength};
use serde::{Deserialize, Serialize};

use super::names;
use crate::wording::{excerpt, number, with_prefix};

/// The most conductors that are listed for people.
const SHOWN: usize = 20;

/// `docs/results.md` describes each field. Faces and bodies count from 1.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Answer {
    pub(super) reference_pressure: Option<f64>,
    pub(super) largest_value: Option<Peak>,
    pub(super) largest_far_field: Option<Peak>,
    pub(super) directivity_index: Option<f64>,
    pub(super) loudest_direction: Option<[f64; 3]>,
    pub(super) radiation_impedance: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) conductors: Vec<Conductor>,
    dipole_moment: Option<[f64; 3]>,
    peak_field: Option<PeakField>,
}

/// The largest value in a table.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Peak {
    /// The point or the direction.
    at: [f64; 3],
    pub(super) angle_deg: Option<f64>,
    frequency: Option<f64>,
    modulus: f64,
    level_db: Option<f64>,
    ts_db: Option<f64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Conductor {
    pub(crate) name: String,
    bodies: Vec<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    potential: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    charge: Option<f64>,
}

#[derive(Clone, Serialize, Deserialize)]
struct PeakField {
    strength: Option<f64>,
    on_sharp_edge: bool,
    position: [f64; 3],
    face: usize,
    conductor: String,
}

impl Peak {
    /// With the number of its row. None if no value is finite and other than zero.
    pub(super) fn find(
        places: &[Vec3],
        values: impl Iterator<Item = Complex64>,
        medium: Option<Medium>,
    ) -> Option<(usize, Self)> {
        let mut largest: Option<(usize, f64)> = None;
        for (row, modulus) in values.map(Complex64::norm).enumerate() {
            if modulus.is_finite() && modulus > largest.map_or(0.0, |(_, most)| most) {
                largest = Some((row, modulus));
            }
        }
        let (row, modulus) = largest?;
        let level_db = medium.map(|medium| medium.level(modulus.into()));
        Some((
            row,
            Self { at: places[row].into(), angle_deg: None, frequency: None, modulus, level_db, ts_db: None },
        ))
    }

    pub(super) fn as_echo(self) -> Self {
        Self { ts_db: Some(target_strength(self.modulus.into())), ..self }
    }

    fn place(&self) -> String {
        let place =
            self.angle_deg.map_or_else(|| Vec3::from(self.at).to_string(), |angle| number(angle, 6) + "°");
        self.frequency.map_or(place.clone(), |frequency| format!("{place} and {} Hz", number(frequency, 7)))
    }
}

fn from_one(numbers: &[usize]) -> Vec<usize> {
    numbers.iter().map(|number| number + 1).collect()
}

impl Answer {
    /// The bodies of each row of a matrix, with the peak field of a solution in which the first is at one volt.
    pub(crate) fn add_rows(&mut self, rows: &[Vec<usize>], first: &Solution) -> Result<(), isobem::Error> {
        let conductor = |(name, bodies): (String, &Vec<usize>)| Conductor {
            name,
            bodies: from_one(bodies),
            potential: None,
            charge: None,
        };
        self.conductors = names::of_bodies(first.surface()).into_iter().zip(rows).map(conductor).collect();
        self.add_peak_field(first, &(0..rows.len()).collect::<Vec<_>>())
    }

    /// What follows from a solution together with its boundary conditions.
    pub(crate) fn add_walls(&mut self, problem: &Problem, solution: &Solution) -> Result<(), isobem::Error> {
        let impedance = problem.radiation_impedance(solution)?;
        self.radiation_impedance = impedance.filter(|z| z.is_finite()).map(|z| [z.re, z.im]);
        self.dipole_moment = solution.dipole_moment()?.filter(|moment| moment.is_finite()).map(Vec3::into);
        let names = names::of_bodies(solution.surface());
        let conductor = |found: &isobem::Conductor| Conductor {
            name: names[found.body].clone(),
            bodies: from_one(&found.bodies),
            potential: Some(found.potential),
            charge: Some(found.charge),
        };
        let found = problem.conductors(solution)?;
        self.conductors = found.iter().map(conductor).collect();
        self.add_peak_field(solution, &found.iter().map(|each| each.body).collect::<Vec<_>>())
    }

    fn add_peak_field(&mut self, solution: &Solution, bodies: &[usize]) -> Result<(), isobem::Error> {
        self.peak_field = solution.peak_field(bodies)?.map(|peak| PeakField::new(peak, solution.surface()));
        Ok(())
    }

    /// Takes in one frequency of a sweep.
    pub(super) fn absorb(&mut self, part: &Self, frequency: Option<f64>) {
        self.reference_pressure = self.reference_pressure.or(part.reference_pressure);
        let peaks = [
            (&mut self.largest_value, part.largest_value),
            (&mut self.largest_far_field, part.largest_far_field),
        ];
        for (own, other) in peaks {
            if let Some(other) = other.filter(|other| own.is_none_or(|own| other.modulus > own.modulus)) {
                *own = Some(Peak { frequency, ..other });
            }
        }
    }

    /// Labels and values for people.
    pub(super) fn describe(&self) -> Vec<(&'static str, String)> {
        let reference =
            self.reference_pressure.map_or(String::new(), |pressure| with_prefix(pressure, "Pa", 3));
        let mut rows = Vec::new();
        if let Some(peak) = &self.largest_value {
            rows.push(match peak.level_db {
                Some(level) => {
                    ("highest level", format!("{level:.2} dB re {reference}, at {}", peak.place()))
                }
                None => ("largest |u|", format!("{}, at {}", number(peak.modulus, 6), peak.place())),
            });
        }
        if let Some(peak) = &self.largest_far_field {
            rows.push(match (peak.ts_db, peak.level_db) {
                (Some(level), _) => {
                    ("target strength", format!("up to {level:.2} dB re 1 m², at {}", peak.place()))
                }
                (_, Some(level)) => {
                    ("level at 1 m", format!("up to {level:.2} dB re {reference}, at {}", peak.place()))
                }
                _ => ("largest |F|", format!("{}, at {}", number(peak.modulus, 6), peak.place())),
            });
        }
        if let (Some(index), Some(direction)) = (self.directivity_index, self.loudest_direction) {
            let direction = direction.map(|c| number((100.0 * c).round() / 100.0, 2)).join(", ");
            rows.push(("directivity index", format!("{index:.2} dB, toward ({direction})")));
        }
        if let Some([re, im]) = self.radiation_impedance {
            let sign = if im < 0.0 { '-' } else { '+' };
            rows.push((
                "radiation impedance",
                format!("{} {sign} {}i N·s/m", number(re, 4), number(im.abs(), 4)),
            ));
        }
        for Conductor { name, potential, charge, .. } in self.conductors.iter().take(SHOWN) {
            if let (Some(potential), Some(charge)) = (*potential, *charge) {
                let [potential, charge] = [with_prefix(potential, "V", 6), with_prefix(charge, "C", 4)];
                rows.push(("charge", format!("{charge} on {}, at {potential}", excerpt(name))));
            }
        }
        rows.extend(self.peak_field.as_ref().map(|peak| ("peak field", self.describe_peak(peak))));
        rows
    }

    fn describe_peak(&self, peak: &PeakField) -> String {
        let place = format!(
            "at {}, on face {} of {}",
            Vec3::from(peak.position),
            peak.face,
            excerpt(&peak.conductor)
        );
        let drive = match self.conductors.first() {
            Some(Conductor { name, potential: None, .. }) => format!(", for 1 V on {}", excerpt(name)),
            _ => String::new(),
        };
        match peak.strength {
            Some(strength) => format!("about {} {place}{drive}", with_prefix(strength, "V/m", 3)),
            None => {
                format!("infinite on a sharp edge, {place}; give the edge its real radius to get a number")
            }
        }
    }
}

impl PeakField {
    fn new(peak: isobem::PeakField, surface: &Surface) -> Self {
        Self {
            strength: peak.strength,
            on_sharp_edge: peak.strength.is_none(),
            position: peak.position.into(),
            face: peak.face + 1,
            conductor: names::of_bodies(surface).swap_remove(peak.body),
        }
    }
}
