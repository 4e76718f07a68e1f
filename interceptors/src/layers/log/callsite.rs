//! Tracing callsites made on first use, so that each entry has its own name, target and fields.

use std::fmt;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use intercept_core::{Method, Param};
use tracing::Span;
use tracing_core::field::{FieldSet, Value};
use tracing_core::{Event, Interest, Kind, Metadata, dispatcher, identify_callsite};

use super::fields::SpanFields;
use super::level::Severity;
use crate::shared::append_only::AppendOnly;

pub(super) const EVENT_FIELDS: [&str; 4] = ["message", "elapsed", "result", "error"];

const NEVER: u8 = 0;
const SOMETIMES: u8 = 1;
const ALWAYS: u8 = 2;

/// What tracing refers to. The metadata points back at it, so it is filled in afterwards.
#[derive(Default)]
struct Site {
    metadata: OnceLock<Metadata<'static>>,
    interest: AtomicU8,
}

impl Site {
    /// Call it only right before the span or the event.
    #[inline]
    fn enabled(&'static self) -> Option<Callsite> {
        let metadata = self.metadata.get()?;
        let enabled = match self.interest.load(Relaxed) {
            NEVER => false,
            ALWAYS => true,
            _ => dispatcher::get_default(|subscriber| subscriber.enabled(metadata)),
        };
        enabled.then_some(Callsite(metadata))
    }
}

impl tracing_core::Callsite for Site {
    fn set_interest(&self, interest: Interest) {
        let level = if interest.is_always() { ALWAYS } else { u8::from(interest.is_sometimes()) * SOMETIMES };
        self.interest.store(level, Relaxed);
    }

    fn metadata(&self) -> &Metadata<'_> {
        self.metadata.wait()
    }
}

type SiteForEachLevel = [OnceLock<&'static Site>; 5];

/// How a call has ended.
#[derive(Clone, Copy)]
pub(super) enum Ending {
    Returned,
    Failed,
    Panicked,
    Cancelled,
}

/// An event's message, which costs less in one piece.
pub(super) struct Message(String);

impl fmt::Debug for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The callsites of a method under one name and with one list of added fields.
pub(super) struct Sites {
    method: &'static Method,
    /// `None` for the method's own.
    name: Option<&'static str>,
    messages: [Message; 4],
    added: Vec<&'static str>,
    /// The parameters, and then the added fields that have other names.
    pub(super) span_fields: &'static [&'static str],
    spans: SiteForEachLevel,
    events: SiteForEachLevel,
    events_with_span_fields: SiteForEachLevel,
}

impl Sites {
    #[inline]
    pub(super) fn of<F: SpanFields + ?Sized>(
        method: &'static Method,
        name: Option<&'static str>,
        fields: &F,
    ) -> &'static Self {
        let matches = |sites: &Self| sites.name == name && fields.are_named(&sites.added);
        method.slot(AppendOnly::<Self>::new).find_or_push(matches, || Self::new(method, name, fields.erased()))
    }

    #[cold]
    fn new(method: &'static Method, name: Option<&'static str>, fields: &dyn SpanFields) -> Self {
        let mut added = Vec::new();
        fields.list(&mut added);
        let mut span_fields: Vec<_> = method.params().iter().map(Param::name).collect();
        for name in &added {
            if !span_fields.contains(name) {
                span_fields.push(name);
            }
        }
        Self {
            method,
            name,
            messages: ["returned", "failed", "panicked", "was cancelled"]
                .map(|ending| Message(format!("{} {ending}", name.unwrap_or(method.name())))),
            added,
            span_fields: span_fields.leak(),
            spans: Default::default(),
            events: Default::default(),
            events_with_span_fields: Default::default(),
        }
    }

    #[inline]
    pub(super) fn message(&self, ending: Ending) -> &Message {
        &self.messages[ending as usize]
    }

    #[inline]
    pub(super) fn adds_fields(&self) -> bool {
        !self.added.is_empty()
    }

    #[inline]
    pub(super) fn span(&self, level: Severity) -> Option<Callsite> {
        self.site(&self.spans, level, Kind::SPAN, || self.span_fields)?.enabled()
    }

    #[inline]
    pub(super) fn event(&self, level: Severity) -> Option<Callsite> {
        self.site(&self.events, level, Kind::EVENT, || &EVENT_FIELDS)?.enabled()
    }

    /// For a failure outside a span. A field that is named like one of the event's own gets the prefix `arg.`.
    pub(super) fn event_with_span_fields(&self, level: Severity) -> Option<Callsite> {
        self.site_with_span_fields(level)?.enabled()
    }

    /// Whether that event may be wanted later. The subscriber is not asked: a layer's own filter would keep its answer,
    /// and apply it to whichever event came next.
    pub(super) fn may_want_span_fields(&self, level: Severity) -> bool {
        self.site_with_span_fields(level).is_some_and(|site| site.interest.load(Relaxed) != NEVER)
    }

    fn site_with_span_fields(&self, level: Severity) -> Option<&'static Site> {
        let apart = |&name| if EVENT_FIELDS.contains(&name) { &*format!("arg.{name}").leak() } else { name };
        let fields = || &*EVENT_FIELDS.into_iter().chain(self.span_fields.iter().map(apart)).collect::<Vec<_>>().leak();
        self.site(&self.events_with_span_fields, level, Kind::EVENT, fields)
    }

    #[inline]
    fn site(
        &self,
        sites: &SiteForEachLevel,
        level: Severity,
        kind: Kind,
        fields: impl FnOnce() -> &'static [&'static str],
    ) -> Option<&'static Site> {
        if !level.may_be_on() {
            return None;
        }
        Some(*sites[level as usize].get_or_init(|| self.register(level, kind, fields())))
    }

    #[cold]
    fn register(&self, level: Severity, kind: Kind, fields: &'static [&'static str]) -> &'static Site {
        let site: &'static Site = Box::leak(Box::default());
        let (module, file, line) = (self.method.module(), self.method.file(), self.method.line());
        let fields = FieldSet::new(fields, identify_callsite!(site));
        let name = self.name.unwrap_or(self.method.name());
        let metadata = Metadata::new(name, module, level.level(), Some(file), Some(line), Some(module), fields, kind);
        site.metadata.get_or_init(|| metadata);
        tracing_core::callsite::register(site);
        site
    }
}

/// A callsite that the subscriber wants to hear from.
pub(super) struct Callsite(&'static Metadata<'static>);

impl Callsite {
    #[inline]
    pub(super) fn new_span(&self, values: &[Option<&dyn Value>]) -> Span {
        Span::new(self.0, &self.0.fields().value_set_all(values))
    }

    #[inline]
    pub(super) fn new_empty_span(&self) -> Span {
        Span::new(self.0, &self.0.fields().value_set(&[]))
    }

    #[inline]
    pub(super) fn emit(&self, values: &[Option<&dyn Value>]) {
        Event::dispatch(self.0, &self.0.fields().value_set_all(values));
    }
}
