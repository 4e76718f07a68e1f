//! The exact requests, and the dialects and mistakes that the peers do not produce.

mod replies;
mod requests;

pub fn envelope(body: &str) -> String {
    format!(
        r#"<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" xmlns:i="http://www.w3.org/2001/XMLSchema-instance">
        <s:Header><Trace>1</Trace></s:Header> <s:Body>{body}</s:Body> </s:Envelope>"#
    )
}
