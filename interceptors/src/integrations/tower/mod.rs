//! A list as a tower layer, and a tower layer in a list.

mod buffered;
mod entry;
mod failure;
mod http;
mod list;
mod rest;
mod stack;

pub use self::buffered::{BufferedHttpLayer, BufferedHttpService};
pub use self::entry::Tower;
pub use self::http::{HttpLayer, HttpService};
pub use self::list::{ListService, ServiceLayer};
pub use self::rest::RestOfCall;
pub use self::stack::TowerStack;
