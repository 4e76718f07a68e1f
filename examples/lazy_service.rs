//! Services that are created on their first call.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use async_trait::async_trait;
use intercept::proxy;
use intercept::proxy::Lazy;

#[proxy]
#[async_trait]
trait Mailer: Send + Sync {
    async fn send(&self, to: &str) -> io::Result<()>;
}

#[proxy]
#[async_trait]
trait Outbox: Send + Sync {
    async fn sent(&self) -> io::Result<u32>;
}

struct Smtp {
    sent: AtomicU32,
}

impl Smtp {
    /// Stands for a slow connection that fails the first time.
    async fn connect() -> io::Result<Self> {
        static ATTEMPTS: AtomicU32 = AtomicU32::new(1);
        let attempt = ATTEMPTS.fetch_add(1, Ordering::Relaxed);
        println!("  connecting, attempt {attempt}");
        tokio::task::yield_now().await;
        if attempt == 1 { Err(io::ErrorKind::ConnectionRefused.into()) } else { Ok(Self { sent: AtomicU32::new(0) }) }
    }
}

#[async_trait]
impl Mailer for Smtp {
    async fn send(&self, to: &str) -> io::Result<()> {
        println!("  mail to {to}");
        self.sent.fetch_add(1, Ordering::Relaxed);
        Ok(())
    }
}

#[async_trait]
impl Outbox for Smtp {
    async fn sent(&self) -> io::Result<u32> {
        Ok(self.sent.load(Ordering::Relaxed))
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let lazy = Arc::new(Lazy::try_new_async(Smtp::connect));
    let (mailer, outbox): (Arc<dyn Mailer>, Arc<dyn Outbox>) = (lazy.clone(), lazy.clone());
    println!("Handed to two consumers; initialised: {}", Lazy::is_initialized(&lazy));

    println!("The factory's failure is the first call's error:");
    println!("  {:?}", mailer.send("ann").await);

    println!("Three calls at once try again, and connect once:");
    tokio::try_join!(mailer.send("ann"), mailer.send("bob"), mailer.send("eve"))?;
    println!("Initialised: {}", Lazy::is_initialized(&lazy));

    let eager: &Smtp = Lazy::force_async(&lazy).await?;
    println!("An eager consumer uses the same instance:");
    eager.send("joe").await?;
    println!("The other trait has counted {} mails", outbox.sent().await?);
    Ok(())
}
