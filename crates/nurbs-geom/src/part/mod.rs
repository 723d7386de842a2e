//! A patch on its own, surveyed and measured, before it is sewn to others.

mod gauss;
mod measure;
mod survey;

use std::sync::Arc;

use crate::bounds::Aabb;
use crate::{Error, Mapping, Place, Repair};
use measure::Measure;
use survey::Survey;

/// A patch and what is known of it alone.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    /// As it was given.
    pub(crate) mapping: Arc<dyn Mapping>,
    pub(crate) face: usize,
    pub(crate) solid: usize,
    pub(crate) survey: Survey,
    pub(crate) measure: Measure,
}

impl Part {
    pub(crate) fn new(mapping: Arc<dyn Mapping>, face: usize, solid: usize) -> Result<Self, Error> {
        let survey = Survey::new(&*mapping).map_err(|parameters| Error::NotFinite { face, parameters })?;
        let measure = Measure::new(&*mapping, &survey);
        if !measure.volume(survey.bounds.min).is_finite() {
            return Err(Error::NotFinite { face, parameters: [0.5; 2] });
        }
        Ok(Self { mapping, face, solid, survey, measure })
    }

    pub(crate) fn place(&self, parameters: [f64; 2]) -> Place {
        Place {
            face: self.face,
            parameters,
            position: self.mapping.evaluate(parameters[0], parameters[1]).position,
        }
    }

    pub(crate) fn length(&self) -> f64 {
        self.survey.lengths[0].max(self.survey.lengths[1])
    }

    pub(crate) fn width(&self) -> f64 {
        if self.length() > 0.0 { self.measure.area / self.length() } else { 0.0 }
    }

    pub(crate) fn dropped(&self) -> Repair {
        Repair::Dropped { place: self.place([0.5; 2]), width: self.width() }
    }
}

pub(crate) fn bounds<'a>(parts: impl IntoIterator<Item = &'a Part>) -> Aabb {
    parts.into_iter().fold(Aabb::EMPTY, |sum, part| sum.union(part.survey.bounds))
}
