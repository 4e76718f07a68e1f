//! Proxies around a remote client.

use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use intercept::proxy::{Holder, Lazy};
use intercept::remote::{Adapter, Call, Client, Error, Reply};
use intercept::{Flow, layer, proxy, remote};

use crate::twice::Twice;

#[derive(Clone, Default)]
struct Notes(Arc<Mutex<Vec<String>>>);

impl Notes {
    fn add(&self, note: impl Into<String>) {
        self.0.lock().unwrap().push(note.into());
    }

    fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

/// Answers with the arguments as JSON text.
struct Echo(Notes);

impl Adapter for Echo {
    async fn call(&self, call: &Call) -> Result<Reply, Error> {
        self.0.add("sent");
        Ok(serde_json::Value::from(serde_json::to_string(call.arguments()).unwrap()).into())
    }
}

macro_rules! order {
    ($test:ident, $(#[$attr:meta])*) => {
        #[tokio::test]
        async fn $test() {
            $(#[$attr])*
            trait Library {
                #[endpoint(path = "books/{id}")]
                #[proxy(keep(id))]
                async fn book(&self, id: String, #[secret] #[query] key: u8) -> Result<String, Error>;
            }

            let notes = Notes::default();
            let (sent, seen, kept) = (notes.clone(), notes.clone(), notes.clone());
            let library = Holder::new(Lazy::new(move || Client::new(Echo(sent.clone()))));
            library.on_book().prefix(|_, _, args| match args.id.as_str() {
                "local" => Flow::Return(Ok("at hand".into())),
                _ => Flow::Continue(()),
            });
            assert_eq!(library.book("local".into(), 7).await.unwrap(), "at hand");
            assert!(!Lazy::is_initialized(Holder::target(&library)));

            library.on_book().layer(layer!(Twice));
            library.on_book().suffix(move |_, _, args, _| kept.add(&args.id));
            Holder::hooks(&library).observe(move |call| seen.add(format!("{:?}", call.arg::<u8>("key"))));
            let reply = tokio::spawn(async move { library.book("dune".into(), 7).await }).await.unwrap();
            assert!(reply.unwrap().contains("dune"));
            assert_eq!(notes.take(), ["None", "sent", "sent", "dune", "None"]);
        }
    };
}

order!(proxy_above_remote, #[proxy] #[remote]);
order!(proxy_below_remote, #[remote] #[proxy]);
order!(proxy_above_remote_and_async_trait, #[proxy] #[remote] #[async_trait]);
order!(proxy_between_async_trait_and_remote, #[async_trait] #[proxy] #[remote]);
order!(proxy_below_remote_and_async_trait, #[remote] #[async_trait] #[proxy]);
