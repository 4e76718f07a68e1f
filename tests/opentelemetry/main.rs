//! `Log`'s spans as OpenTelemetry exports them.

use std::sync::mpsc::{Sender, channel};

use intercept::{Log, intercept};
use opentelemetry::Value;
use opentelemetry::trace::{SpanKind, Status, TracerProvider};
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::trace::{SdkTracerProvider, SpanData, SpanExporter};
use tracing::Level;
use tracing_subscriber::layer::SubscriberExt;

#[derive(Debug)]
struct Exporter(Sender<SpanData>);

impl SpanExporter for Exporter {
    async fn export(&self, spans: Vec<SpanData>) -> OTelSdkResult {
        spans.into_iter().for_each(|span| self.0.send(span).unwrap());
        Ok(())
    }
}

#[intercept(
    Log.name("Save subscriber")
        .field("otel.kind", "server")
        .field("user.id", id)
        .field("email", email)
        .empty("row")
        .failure_level_by(|status: &u16| if *status < 500 { Level::INFO } else { Level::ERROR })
)]
fn save(id: i64, email: &str, status: u16) -> Result<(), u16> {
    tracing::Span::current().record("row", 42);
    if status == 200 { Ok(()) } else { Err(status) }
}

#[test]
fn a_span_has_its_name_kind_typed_attributes_and_status() {
    let (sender, spans) = channel();
    let provider = SdkTracerProvider::builder().with_simple_exporter(Exporter(sender)).build();
    let layer = tracing_opentelemetry::layer().with_tracer(provider.tracer("test"));
    let _guard = tracing::subscriber::set_default(tracing_subscriber::registry().with(layer));

    let [saved, missing, broken] = [200, 404, 500].map(|status| {
        assert_eq!(save(7, "a@b", status).is_ok(), status == 200);
        spans.try_recv().unwrap()
    });
    assert_eq!((&*saved.name, &saved.span_kind), ("Save subscriber", &SpanKind::Server));
    let attribute = |name| saved.attributes.iter().find(|it| it.key.as_str() == name).map(|it| it.value.clone());
    let expected = [Some(Value::I64(7)), Some(Value::I64(42)), Some("a@b".into()), None];
    assert_eq!(["user.id", "row", "email", "status"].map(attribute), expected);

    assert_eq!((saved.status, missing.status), (Status::Unset, Status::Unset));
    assert!(matches!(broken.status, Status::Error { .. }));
    assert!(broken.events[0].attributes.iter().any(|it| it.key.as_str() == "error" && it.value.as_str() == "500"));
}
