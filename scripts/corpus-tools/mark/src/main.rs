//! Puts `#[intercept]` on every function in the given files, and prints what it marked and what it could not.
//!
//! It reads tokens and not syntax, so that it also finds the functions in macros. Lines keep their numbers.

use proc_macro2::{Delimiter, TokenStream, TokenTree};

const ATTRIBUTE: &str = "#[::intercept::intercept(::corpus_count::Count, ::corpus_count::Around)] ";

#[derive(Default)]
struct Counts {
    marked: usize,
    not_sync: usize,
    constant: usize,
    track_caller: usize,
}

fn main() {
    let mut counts = Counts::default();
    for path in std::env::args().skip(1) {
        let mut text = std::fs::read_to_string(&path).unwrap();
        let mut places = Vec::new();
        find(text.parse().unwrap(), &mut places, &mut counts);
        places.iter().rev().for_each(|place| text.insert_str(*place, ATTRIBUTE));
        std::fs::write(&path, text).unwrap();
    }
    println!("{} {} {} {}", counts.marked, counts.not_sync, counts.constant, counts.track_caller);
}

fn find(tokens: TokenStream, places: &mut Vec<usize>, counts: &mut Counts) {
    let tokens: Vec<_> = tokens.into_iter().collect();
    for (at, token) in tokens.iter().enumerate() {
        let rest = &tokens[at + 1..];
        match token {
            // A group before `=>` is a macro's pattern.
            TokenTree::Group(_) if matches!(rest, [a, b, ..] if is(a, "=") && is(b, ">")) => {}
            TokenTree::Group(group) => find(group.stream(), places, counts),
            _ if is(token, "fn") && has_name_and_body(rest) => {
                let start = start_of_qualifiers(&tokens[..at]);
                let has = |word| tokens[start..at].iter().any(|token| is(token, word));
                if has("const") {
                    counts.constant += 1;
                } else if tracks_caller(&tokens[..start]) {
                    counts.track_caller += 1;
                } else {
                    counts.marked += 1;
                    counts.not_sync += usize::from(has("async"));
                    places.push(tokens[start].span().byte_range().start);
                }
            }
            _ => {}
        }
    }
}

fn is(token: &TokenTree, text: &str) -> bool {
    !matches!(token, TokenTree::Group(_)) && token.to_string() == text
}

fn has_name_and_body(after_fn: &[TokenTree]) -> bool {
    let is_body = |token: &TokenTree| matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace);
    !matches!(after_fn.first(), Some(TokenTree::Group(_)))
        && after_fn.iter().take_while(|token| !is(token, ";")).any(is_body)
}

fn start_of_qualifiers(mut before: &[TokenTree]) -> usize {
    loop {
        before = match before {
            [rest @ .., last] if ["pub", "const", "async", "unsafe", "extern"].iter().any(|word| is(last, word)) => rest,
            [rest @ .., word, _] if ["pub", "extern", "$"].iter().any(|text| is(word, text)) => rest,
            _ => return before.len(),
        };
    }
}

fn tracks_caller(mut before: &[TokenTree]) -> bool {
    while let [rest @ .., hash, TokenTree::Group(attribute)] = before
        && is(hash, "#")
    {
        if attribute.stream().into_iter().next().is_some_and(|name| is(&name, "track_caller")) {
            return true;
        }
        before = rest;
    }
    false
}
