//! Remote object proxies.
