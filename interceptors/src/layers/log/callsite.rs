//! Tracing callsites made on first use, so that each method has its own name, target and fields.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use intercept_core::{Method, Param};
use tracing::Span;
use tracing_core::field::{FieldSet, Value};
use tracing_core::{Event, Interest, Kind, Level, Metadata, dispatcher, identify_callsite};

use super::Report;

const NEVER: u8 = 0;
const SOMETIMES: u8 = 1;
const ALWAYS: u8 = 2;

/// What tracing refers to. The metadata points back at it, so it is filled in afterwards.
#[derive(Default)]
struct Site {
    metadata: OnceLock<Metadata<'static>>,
    interest: AtomicU8,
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

/// A method's callsites, one for each level.
#[derive(Default)]
struct Sites {
    spans: [OnceLock<&'static Site>; 5],
    events: [OnceLock<&'static Site>; 5],
}

/// A callsite that the subscriber wants to hear from.
pub(super) struct Callsite(&'static Metadata<'static>);

impl Callsite {
    pub(super) fn span(method: &'static Method, level: Level) -> Option<Self> {
        Self::enabled(method.slot(Sites::default).spans[index(level)].get_or_init(|| {
            let fields = method.params().iter().map(Param::name).collect::<Vec<_>>().leak();
            register(method, level, Kind::SPAN, fields)
        }))
    }

    pub(super) fn event(method: &'static Method, level: Level) -> Option<Self> {
        let site = &method.slot(Sites::default).events[index(level)];
        Self::enabled(site.get_or_init(|| register(method, level, Kind::EVENT, Report::FIELDS)))
    }

    fn enabled(site: &'static Site) -> Option<Self> {
        let metadata = site.metadata.get()?;
        let enabled = match site.interest.load(Relaxed) {
            NEVER => false,
            ALWAYS => true,
            _ => dispatcher::get_default(|subscriber| subscriber.enabled(metadata)),
        };
        enabled.then_some(Self(metadata))
    }

    pub(super) fn new_span(&self, values: &[Option<&dyn Value>]) -> Span {
        Span::new(self.0, &self.0.fields().value_set_all(values))
    }

    pub(super) fn emit(&self, values: &[Option<&dyn Value>]) {
        Event::dispatch(self.0, &self.0.fields().value_set_all(values));
    }
}

fn index(level: Level) -> usize {
    [Level::ERROR, Level::WARN, Level::INFO, Level::DEBUG].iter().filter(|above| **above < level).count()
}

fn register(method: &'static Method, level: Level, kind: Kind, fields: &'static [&'static str]) -> &'static Site {
    let site: &'static Site = Box::leak(Box::default());
    site.metadata.get_or_init(|| {
        let (module, fields) = (method.module(), FieldSet::new(fields, identify_callsite!(site)));
        Metadata::new(
            method.name(),
            module,
            level,
            Some(method.file()),
            Some(method.line()),
            Some(module),
            fields,
            kind,
        )
    });
    tracing_core::callsite::register(site);
    site
}
