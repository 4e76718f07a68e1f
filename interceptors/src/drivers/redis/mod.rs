//! The connection to Redis that the shared cache, `Lock` and `RateLimit` use.

use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use redis::aio::MultiplexedConnection;
use redis::{AsyncConnectionConfig, Client, Connection, FromRedisValue, RedisResult, ScriptInvocation};

use crate::shared::sync::lock;

/// The version of the key and value formats. It is part of every key.
const FORMAT: &str = "v1";

/// Connections kept for sync callers.
const MAX_IDLE: usize = 16;

/// One Redis server, and the namespace of the keys in it. Clones share their connections.
///
/// It connects on first use and again after a failure. Async methods need a Tokio runtime with its timer on.
#[derive(Clone)]
pub struct Redis {
    connections: Arc<Connections>,
    prefix: Arc<str>,
    timeout: Duration,
}

struct Connections {
    client: Client,
    idle: Mutex<Vec<Connection>>,
    multiplexed: Mutex<Option<MultiplexedConnection>>,
}

impl Redis {
    /// The server at `url`, such as `redis://127.0.0.1:6379`. Processes with one `namespace` share their entries.
    ///
    /// # Errors
    /// If `url` is not a Redis URL.
    pub fn open(url: &str, namespace: &str) -> Result<Self, RedisError> {
        let client = Client::open(url).map_err(RedisError::from_client)?;
        let connections = Arc::new(Connections { client, idle: Mutex::default(), multiplexed: Mutex::default() });
        // With its colons escaped, no namespace is the start of another's keys.
        let namespace = namespace.replace('%', "%25").replace(':', "%3A");
        Ok(Self { connections, prefix: format!("{namespace}:{FORMAT}:").into(), timeout: Duration::from_millis(500) })
    }

    /// How long one request may take, connecting included. The default is 500 ms.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(Duration::from_secs(86_400)), ..self }
    }

    /// `<namespace>:v1:<kind>:<rest>`.
    pub(crate) fn key(&self, kind: &str, rest: &[u8]) -> Vec<u8> {
        [self.prefix.as_bytes(), kind.as_bytes(), b":", rest].concat()
    }

    /// Runs a script. It is sent a second time if a kept connection turns out to be closed.
    pub(crate) fn invoke<T: FromRedisValue>(&self, script: &ScriptInvocation<'_>) -> Result<T, RedisError> {
        let start = Instant::now();
        let left = || self.timeout.saturating_sub(start.elapsed()).max(Duration::from_millis(1));
        let send = |mut connection: Connection| -> RedisResult<T> {
            connection.set_read_timeout(Some(left()))?;
            connection.set_write_timeout(Some(left()))?;
            // After an error the connection is dropped: a late reply would answer the next request.
            let reply = script.invoke(&mut connection)?;
            let mut idle = lock(&self.connections.idle);
            if idle.len() < MAX_IDLE {
                idle.push(connection);
            }
            Ok(reply)
        };
        let kept = lock(&self.connections.idle).pop();
        match kept.map(send) {
            Some(reply) if !was_closed(&reply) => reply,
            _ => self.connections.client.get_connection_with_timeout(left()).and_then(send),
        }
        .map_err(RedisError::from_client)
    }

    /// As [`invoke`](Self::invoke).
    pub(crate) async fn invoke_async<T: FromRedisValue>(&self, script: &ScriptInvocation<'_>) -> Result<T, RedisError> {
        if tokio::runtime::Handle::try_current().is_err() {
            return Err(RedisError(Cause::NoRuntime));
        }
        let send = async {
            let kept = lock(&self.connections.multiplexed).clone();
            if let Some(mut connection) = kept {
                let reply = script.invoke_async(&mut connection).await;
                if !was_closed(&reply) {
                    return reply;
                }
            }
            let config = AsyncConnectionConfig::new().set_connection_timeout(None).set_response_timeout(None);
            let mut connection = self.connections.client.get_multiplexed_async_connection_with_config(&config).await?;
            *lock(&self.connections.multiplexed) = Some(connection.clone());
            script.invoke_async(&mut connection).await
        };
        // Boxed, since the client's futures are large and would be part of every intercepted method's.
        let reply = match tokio::time::timeout(self.timeout, Box::pin(send)).await {
            Ok(reply) => reply.map_err(RedisError::from_client),
            Err(_) => Err(RedisError(Cause::TimedOut)),
        };
        if reply.is_err() {
            *lock(&self.connections.multiplexed) = None;
        }
        reply
    }
}

fn was_closed<T>(reply: &RedisResult<T>) -> bool {
    reply.as_ref().is_err_and(|error| error.is_connection_dropped() && !error.is_timeout())
}

/// Leaves out the URL, which may hold a password.
impl fmt::Debug for Redis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Redis").field("prefix", &self.prefix).field("timeout", &self.timeout).finish_non_exhaustive()
    }
}

/// A request to Redis failed.
#[derive(Debug)]
pub struct RedisError(Cause);

#[derive(Debug)]
enum Cause {
    Client(redis::RedisError),
    TimedOut,
    NoRuntime,
}

impl RedisError {
    fn from_client(error: redis::RedisError) -> Self {
        Self(if error.is_timeout() { Cause::TimedOut } else { Cause::Client(error) })
    }
}

impl fmt::Display for RedisError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Cause::Client(error) => write!(f, "Redis failed: {error}"),
            Cause::TimedOut => f.write_str("Redis did not answer in time"),
            Cause::NoRuntime => f.write_str("an async method can reach Redis only on a Tokio runtime"),
        }
    }
}

impl std::error::Error for RedisError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match &self.0 {
            Cause::Client(error) => Some(error),
            Cause::TimedOut | Cause::NoRuntime => None,
        }
    }
}
