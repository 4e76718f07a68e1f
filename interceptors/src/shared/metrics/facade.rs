//! What is the same for each version of the `metrics` crate.

/// Declares the module `$version`, which reports to the crate `$metrics`.
macro_rules! facade {
    ($version:ident, $metrics:ident) => {
        mod $version {
            use std::cell::RefCell;
            use std::sync::{Arc, Weak};

            use $metrics::{Key, Label, Level, Metadata, NoopRecorder, Recorder, SharedString, Unit, with_recorder};

            use super::{CALLS, COUNTERS, DURATION, Metric};

            pub(super) struct KeyedSeries(Key, Metadata<'static>);

            impl KeyedSeries {
                pub(super) fn new(metric: Metric, module: &'static str, labels: &[super::Label]) -> Self {
                    let labels: Vec<_> =
                        labels.iter().map(|(name, value)| Label::from_static_parts(name, value)).collect();
                    let metadata = Metadata::new(module, Level::INFO, Some(module));
                    Self(Key::from_static_parts(metric.0, labels.leak()), metadata)
                }

                #[inline]
                pub(super) fn count(&self, times: u64) {
                    with_recorder(#[inline(always)] |recorder| {
                        describe_once(recorder);
                        recorder.register_counter(&self.0, &self.1).increment(times);
                    });
                }

                /// A time follows a count, which has described the metrics.
                #[inline]
                pub(super) fn record(&self, seconds: f64) {
                    with_recorder(|recorder| recorder.register_histogram(&self.0, &self.1).record(seconds));
                }
            }

            /// False only for the recorder that does nothing. It is known by its table of methods, of which there may be
            /// copies, so this can be true for it as well.
            #[inline]
            pub(super) fn may_record() -> bool {
                fn methods<'a>(recorder: &(dyn Recorder + 'a)) -> *const (dyn Recorder + 'a) {
                    std::ptr::from_ref(recorder).with_addr(0)
                }
                with_recorder(|recorder| !std::ptr::eq(methods(recorder), methods(&NoopRecorder)))
            }

            /// The recorder to which this thread has described the metrics.
            struct KnownRecorder {
                address: usize,
                /// A help text that the recorder holds. Once that is dropped, the address may be another recorder's.
                held: Option<Weak<str>>,
            }

            thread_local! {
                static DESCRIBED: RefCell<KnownRecorder> = const { RefCell::new(KnownRecorder { address: 0, held: None }) };
            }

            #[inline]
            fn describe_once(recorder: &dyn Recorder) {
                let address = std::ptr::from_ref(recorder).addr();
                let is_new = |last: &RefCell<KnownRecorder>| {
                    let last = last.borrow();
                    last.address != address || last.held.as_ref().is_some_and(|help| help.strong_count() == 0)
                };
                if DESCRIBED.try_with(is_new) == Ok(true) {
                    introduce(recorder, address);
                }
            }

            #[cold]
            fn introduce(recorder: &dyn Recorder, address: usize) {
                DESCRIBED.set(KnownRecorder { address, held: None });
                DESCRIBED.set(KnownRecorder { address, held: describe(recorder) });
            }

            fn describe(recorder: &dyn Recorder) -> Option<Weak<str>> {
                // A recorder of no size, as when none is installed, holds nothing and costs no allocation.
                let shared = (size_of_val(recorder) > 0).then(|| Arc::<str>::from(CALLS.1));
                for Metric(name, help) in COUNTERS {
                    let shared = shared.clone().filter(|_| *name == CALLS.0);
                    let help = shared.map_or(SharedString::const_str(help), SharedString::from_shared);
                    recorder.describe_counter((*name).into(), Some(Unit::Count), help);
                }
                recorder.describe_histogram(DURATION.0.into(), Some(Unit::Seconds), DURATION.1.into());
                shared.filter(|help| Arc::strong_count(help) > 1).as_ref().map(Arc::downgrade)
            }
        }
    };
}
