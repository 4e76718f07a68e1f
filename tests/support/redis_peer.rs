//! One process of a service, which `scripts/check-mixed-builds` builds on the released library and on this one.
//!
//! It reads a command from each line, and prints the answer.

use std::time::Duration;

use intercept::{Cache, Evict, Lock, Locks, Provide, RateLimit, RateLimiter, Redis, SharedCaches, intercept};

type Answer = Result<String, Box<dyn std::error::Error>>;

#[derive(Provide)]
struct Peer {
    #[provide]
    caches: SharedCaches,
    #[provide]
    locks: Locks,
    #[provide]
    limiter: RateLimiter,
}

impl Peer {
    #[intercept(Cache.shared().key(key).tags(&["prices"]))]
    fn price(&self, key: &str, value: &str) -> String {
        value.into()
    }

    #[intercept(Cache.shared().key(key))]
    fn quote(&self, key: &str, value: &str) -> String {
        self.price(key, value)
    }

    #[intercept(Evict.shared().method(Self::price).key(key))]
    fn evict(&self, key: &str) -> Answer {
        Ok("ok".into())
    }

    #[intercept(Evict.shared().method(Self::price))]
    fn evict_method(&self) -> Answer {
        Ok("ok".into())
    }

    #[intercept(Evict.shared().tag("prices"))]
    fn evict_tag(&self) -> Answer {
        Ok("ok".into())
    }

    /// Holds the lock until the next line comes.
    #[intercept(Lock.key(key).wait(Duration::from_millis(200)))]
    fn hold(&self, key: &str) -> Answer {
        println!("held");
        std::io::stdin().read_line(&mut String::new())?;
        Ok("released".into())
    }

    #[intercept(RateLimit.key(key))]
    fn spend(&self, key: &str) -> Answer {
        Ok("ok".into())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let namespace = std::env::args().nth(1).ok_or("no namespace")?;
    let redis = Redis::open(&std::env::var("REDIS_URL")?, &namespace)?.timeout(Duration::from_secs(30));
    let limiter = RateLimiter::new(3, Duration::from_secs(86_400)).redis(&redis, "api");
    let peer = Peer { locks: Locks::default().redis(&redis, "jobs"), limiter, caches: SharedCaches::new(redis) };
    loop {
        let mut line = String::new();
        std::io::stdin().read_line(&mut line)?;
        let answer = match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["price", key, value] => Ok(peer.price(key, value)),
            ["quote", key, value] => Ok(peer.quote(key, value)),
            ["evict", key] => peer.evict(key),
            ["evict-method", _] => peer.evict_method(),
            ["evict-tag", _] => peer.evict_tag(),
            ["hold", key] => peer.hold(key),
            ["spend", key] => peer.spend(key),
            _ => return Ok(()),
        };
        println!("{}", answer.unwrap_or_else(|_| "refused".into()));
    }
}
