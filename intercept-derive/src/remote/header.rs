//! Checks the headers that a trait names.

/// These choose the route or delimit the message.
const RESERVED: [&str; 4] = ["host", "content-length", "transfer-encoding", "connection"];

/// The `header = "name: value"` of a trait or an endpoint.
pub(super) struct FixedHeader {
    pub(super) name: String,
    pub(super) value: String,
}

impl FixedHeader {
    pub(super) fn parse(line: &str) -> Result<Self, String> {
        const EXAMPLE: &str = "header = \"accept: text/csv\"";
        let (written, value) = line.split_once(':').ok_or_else(|| format!("this has no colon; write `{EXAMPLE}`"))?;
        if value.contains(|c: char| c.is_control() && c != '\t') {
            return Err("a header cannot hold a line break or control character; give `header` once for each".into());
        }
        Ok(Self { name: name(written, EXAMPLE)?, value: value.trim().into() })
    }
}

/// The name in lower case, or what is wrong with it.
pub(super) fn name(written: &str, example: &str) -> Result<String, String> {
    let name = written.to_ascii_lowercase();
    if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || "!#$%&'*+-.^_`|~".contains(c)) {
        return Err(format!("this is not a header's name; write one such as `{example}`"));
    }
    if RESERVED.contains(&name.as_str()) {
        return Err(format!("the HTTP client sets `{name}`, and an argument must not; use another name"));
    }
    Ok(name)
}
