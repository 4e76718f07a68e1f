//! Finds text whichever of its characters a server chose to escape.

use std::ops::Range;

/// Reads the escape that `text` starts with: what it stands for, and its length.
type Unescape = fn(&str) -> Option<(char, usize)>;

/// Each is undone by itself, since the wanted text may hold what looks like an escape of another.
const SCHEMES: [(&[char], Unescape); 4] =
    [(&['%'], percent), (&['%', '+'], form), (&['\\'], backslash), (&['&'], entity)];

/// Where any of `wanted` stands in `text`: as it is, or as a URL, a form, JSON, XML or HTML would write it.
pub(crate) fn find_all(text: &str, wanted: &[String]) -> Vec<Range<usize>> {
    let find_in = |text: &str| -> Vec<_> {
        wanted.iter().flat_map(|one| text.match_indices(one.as_str())).map(|(at, one)| at..at + one.len()).collect()
    };
    let mut found = find_in(text);
    for (marks, unescape) in SCHEMES.into_iter().filter(|(marks, _)| !wanted.is_empty() && text.contains(*marks)) {
        let plain = Unescaped::of(text, marks, unescape);
        found.extend(find_in(&plain.text).into_iter().map(|at| plain.origin(at.start)..plain.origin(at.end)));
    }
    found
}

struct Unescaped {
    text: String,
    /// The end of each escape, in `text` and in the original.
    ends: Vec<(usize, usize)>,
}

impl Unescaped {
    fn of(original: &str, marks: &[char], unescape: Unescape) -> Self {
        let (mut text, mut ends, mut rest) = (String::new(), Vec::new(), original);
        while let Some(start) = rest.find(marks) {
            let (character, length) = unescape(&rest[start..]).unwrap_or((rest.as_bytes()[start].into(), 1));
            text.push_str(&rest[..start]);
            text.push(character);
            rest = &rest[start + length..];
            if length > 1 {
                ends.push((text.len(), original.len() - rest.len()));
            }
        }
        Self { text: text + rest, ends }
    }

    fn origin(&self, offset: usize) -> usize {
        let earlier = &self.ends[..self.ends.partition_point(|&(end, _)| end <= offset)];
        earlier.last().map_or(offset, |&(end, original_end)| original_end + (offset - end))
    }
}

fn percent(text: &str) -> Option<(char, usize)> {
    let mut bytes = [0; 4];
    for index in 0..bytes.len() {
        bytes[index] = u8::from_str_radix(text.get(index * 3..)?.strip_prefix('%')?.get(..2)?, 16).ok()?;
        if let Ok(whole) = str::from_utf8(&bytes[..=index]) {
            return Some((whole.chars().next()?, (index + 1) * 3));
        }
    }
    None
}

fn form(text: &str) -> Option<(char, usize)> {
    if text.starts_with('+') { Some((' ', 1)) } else { percent(text) }
}

fn backslash(text: &str) -> Option<(char, usize)> {
    let character = match *text.as_bytes().get(1)? {
        b'u' => {
            let unit = |at: usize| u16::from_str_radix(text.get(at..)?.strip_prefix("\\u")?.get(..4)?, 16).ok();
            let character = char::decode_utf16([0, 6].into_iter().map_while(unit)).next()?.ok()?;
            return Some((character, character.len_utf16() * 6));
        }
        b'b' => '\u{8}',
        b'f' => '\u{C}',
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        other if other.is_ascii_punctuation() => other.into(),
        _ => return None,
    };
    Some((character, 2))
}

fn entity(text: &str) -> Option<(char, usize)> {
    let end = text.bytes().take("&#x0010FFFF;".len()).position(|byte| byte == b';')?;
    Some((crate::xml::entity(&quick_xml::events::BytesRef::new(&text[1..end]))?, end + 1))
}

#[cfg(test)]
mod tests {
    use super::find_all;

    #[test]
    fn a_broken_escape_is_plain_text() {
        for broken in ["%", "%é", "%C3", "%C3%", "%FF%FF%FF%FF", "\\", "\\é", "\\ud83d", "\\u00é", "&", "&;", "&#é;"]
        {
            for escaped in ["%61é", "\\u0061é", "&#97;é"] {
                let text = format!("{broken} {escaped}{broken}");
                let found = find_all(&text, &["aé".into()]);
                assert_eq!(found.first().map(|at| &text[at.clone()]), Some(escaped), "{text}");
            }
        }
    }
}
