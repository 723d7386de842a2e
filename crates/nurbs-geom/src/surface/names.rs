//! The names of faces and bodies.

use std::sync::Arc;

use super::{Surface, SurfaceBuilder};
use crate::{Affine, Error};

/// What a face is called. It carries its body's name too, since bodies are found only by sewing.
#[derive(Clone, Debug, Default)]
pub(super) struct Names {
    pub(super) face: Option<Arc<str>>,
    pub(super) body: Option<Arc<str>>,
    /// Whether the name is from [`Surface::named`].
    pub(super) is_named_part: bool,
}

impl SurfaceBuilder {
    /// Names the face that was added last, and the body that it bounds. A body takes the first name that
    /// any of its faces gives it.
    pub fn names(mut self, face: Option<&str>, body: Option<&str>) -> Self {
        if let Some(names) = self.names.last_mut() {
            *names = Names { face: face.map(Arc::from), body: body.map(Arc::from), is_named_part: false };
        }
        self
    }
}

impl Surface {
    /// The same surface with this name on all its bodies. In a [union](Self::union) they stay bodies of their own, and are
    /// never another's cavity.
    pub fn named(&self, name: &str) -> Result<Self, Error> {
        let body = Some(Arc::from(name));
        let renamed = |old: &Names| Names { face: old.face.clone(), body: body.clone(), is_named_part: true };
        self.rebuilt(&Affine::IDENTITY, self.0.names.iter().map(renamed).collect())
    }

    pub(super) fn is_named_part(&self) -> bool {
        self.0.names.iter().any(|names| names.is_named_part)
    }

    /// The name of a face. Several faces may have the same.
    pub fn face_name(&self, face: usize) -> Option<&str> {
        self.0.names[face].face.as_deref()
    }

    /// The name of a body. Several bodies may have the same, as the instances of one part do.
    pub fn body_name(&self, body: usize) -> Option<&str> {
        let shells = self.0.shells.iter().filter(|shell| shell.body == body);
        let mut patches = shells.flat_map(|shell| &shell.patches);
        patches.find_map(|&patch| self.0.names[self.face_of(patch)].body.as_deref())
    }
}
