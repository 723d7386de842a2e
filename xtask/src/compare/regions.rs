//! The parts of a page that a task writes.

const END: &str = "<!-- /compare -->";

/// The page with `content` in the region of this name, if it has one.
pub(super) fn replace(page: &str, name: &str, content: &str) -> Option<String> {
    let marker = format!("<!-- compare:{name} -->");
    let (before, rest) = page.split_once(&marker)?;
    // Without its own end, the region would swallow the prose up to the next one's.
    let (_, after) = rest.split_once(END).filter(|(inside, _)| !inside.contains("<!-- compare:"))?;
    Some(format!("{before}{marker}\n\n{content}\n{END}{after}"))
}

#[cfg(test)]
mod tests {
    use super::replace;

    #[test]
    fn only_the_named_region_changes() {
        let page = "<!-- compare:a -->\nprose\n<!-- compare:b -->old<!-- /compare -->\nmore";
        let new = "<!-- compare:a -->\nprose\n<!-- compare:b -->\n\nnew\n\n<!-- /compare -->\nmore";
        assert_eq!(replace(page, "b", "new\n").unwrap(), new);
        assert_eq!(replace(new, "b", "new\n").unwrap(), new);
        assert_eq!(replace(page, "a", ""), None);
        assert_eq!(replace(page, "c", ""), None);
    }
}
