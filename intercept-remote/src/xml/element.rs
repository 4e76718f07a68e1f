//! A parsed element.

/// Names are local: the prefixes that a server chose mean nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Element {
    pub(crate) name: String,
    /// Empty for none.
    pub(crate) namespace: std::sync::Arc<str>,
    /// Each is an element of text alone, whose name starts with `@`.
    pub(crate) attributes: Vec<Element>,
    pub(crate) children: Vec<Element>,
    pub(crate) text: String,
    /// The local part of `xsi:type`, or empty.
    pub(crate) schema_type: String,
    pub(crate) is_nil: bool,
    /// SOAP encoding marks it as an array, so its children are items whatever their names.
    pub(crate) is_array: bool,
}

impl Element {
    pub(crate) fn leaf(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { name: name.into(), text: text.into(), ..Self::default() }
    }

    pub(crate) fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name == name)
    }

    pub(crate) fn has_text(&self) -> bool {
        !self.text.trim_ascii().is_empty()
    }

    /// The first child, if all have its name.
    pub(super) fn repeated_child(&self) -> Option<&Self> {
        self.children.first().filter(|first| self.children.iter().all(|child| child.name == first.name))
    }

    pub(crate) fn each_text(&mut self, visit: &mut dyn FnMut(&mut String)) {
        visit(&mut self.name);
        visit(&mut self.text);
        self.attributes.iter_mut().chain(&mut self.children).for_each(|inner| inner.each_text(visit));
    }
}

/// `name` without its prefix.
pub(crate) fn local_part(name: &str) -> &str {
    name.split_once(':').map_or(name, |(_, local)| local)
}
