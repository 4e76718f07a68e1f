//! The list between the parentheses: entries and options.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::spanned::Spanned;
use syn::{Error, Expr, Path, Result, Token, Type};

use crate::tokens::default_crate;

#[derive(Default)]
pub(crate) struct List {
    pub(crate) entries: Vec<Expr>,
    /// How many of the first entries come from the `impl` block.
    pub(crate) inherited: usize,
    pub(crate) options: Options,
}

/// Each option with the word that set it.
#[derive(Default)]
pub(crate) struct Options {
    pub(crate) krate: Option<(Ident, Path)>,
    pub(crate) returns: Option<(Ident, Type)>,
    pub(crate) boxed: Option<(Ident, Boxed)>,
    pub(crate) future: Option<(Ident, ())>,
    pub(crate) refusals: Option<(Ident, Type)>,
    pub(crate) only_pub: Option<(Ident, ())>,
    pub(crate) skip: Option<(Ident, ())>,
    pub(crate) replace: Option<(Ident, ())>,
}

#[derive(Clone, Copy)]
pub(crate) enum Boxed {
    Send,
    Local,
}

const BARE_OPTIONS: [&str; 6] = ["crate", "returns", "boxed", "only", "skip", "replace"];

pub(crate) fn unknown_option(word: &Ident) -> Error {
    let message = format!(
        "unknown option `{word}`; the options are `returns = Type`, `refusals = Type`, `boxed`, `future`, `skip`, \
         `replace`, `only = pub` and `crate = path`. An interceptor's own options are method calls, as in `Cache.capacity(100)`"
    );
    Error::new(word.span(), message)
}

impl List {
    /// Puts the two entries that `refusals = Type` stands for around the others.
    pub(crate) fn map_refusals(&mut self) {
        let Some((_, ty)) = self.options.refusals.as_ref().filter(|_| !self.entries.is_empty()) else { return };
        let krate = self.options.crate_path();
        let entry = |end| Expr::Verbatim(quote_spanned!(ty.span()=> #krate::MapRefusals::<#ty, ()>::#end));
        self.entries.insert(0, entry(quote!(__OUTER)));
        self.entries.push(entry(quote!(__INNER)));
        self.inherited += 1;
    }

    /// Reads the lone word `future` as that option. The parser leaves it an entry, since it may name a variable.
    pub(crate) fn take_future_option(&mut self) -> Result<()> {
        let word = |entry: &Expr| match entry {
            Expr::Path(path) => path.path.get_ident().filter(|word| *word == "future").cloned(),
            _ => None,
        };
        for entry in self.entries.extract_if(.., |entry| word(entry).is_some()) {
            set(&mut self.options.future, word(&entry).map(|word| (word, ())))?;
        }
        Ok(())
    }
}

impl Parse for List {
    /// Stops at the end, or before a `=>`.
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let mut list = Self::default();
        let at_end = |input: ParseStream<'_>| input.is_empty() || input.peek(Token![=>]);
        while !at_end(input) {
            let ahead = input.fork();
            let is_option = ahead.call(Ident::parse_any).is_ok_and(|word| {
                let alone = at_end(&ahead) || ahead.peek(Token![,]);
                let assigned = !alone && ahead.peek(Token![=]) && !ahead.peek(Token![==]);
                assigned || alone && BARE_OPTIONS.iter().any(|option| word == option)
            });
            if is_option {
                list.options.parse_one(input)?;
            } else {
                list.entries.push(checked(input.parse()?)?);
            }
            if !at_end(input) {
                input.parse::<Token![,]>()?;
            }
        }
        Ok(list)
    }
}

/// Refuses `Retry(attempts = 3)`, which is how other attributes spell their options.
///
/// The message names no value, since the macro cannot know its type: `ttl = 60` is `.ttl(Duration::from_secs(60))`.
fn checked(entry: Expr) -> Result<Expr> {
    if let Expr::Call(call) = &entry
        && let Some(Expr::Assign(_)) = call.args.first()
    {
        let method = |option: &Expr| match option {
            Expr::Assign(option) => format!(".{}(…)", option.left.to_token_stream()),
            flag => format!(".{}()", flag.to_token_stream()),
        };
        let (name, methods) = (call.func.to_token_stream(), call.args.iter().map(method).collect::<String>());
        let message = format!(
            "an interceptor's options are method calls with typed arguments, as in `{name}{methods}`; a time is a \
             `Duration`, such as `Duration::from_secs(60)`. The documentation of `{name}` lists its options"
        );
        return Err(Error::new_spanned(&call.args, message));
    }
    Ok(entry)
}

impl Options {
    fn parse_one(&mut self, input: ParseStream<'_>) -> Result<()> {
        let word = input.call(Ident::parse_any)?;
        let assigned = !input.peek(Token![=>]) && input.parse::<Option<Token![=]>>()?.is_some();
        let span = word.span();
        let misspelt = |spelling: &str| Err(Error::new(span, format!("this option is written {spelling}")));
        match (word.to_string().as_str(), assigned) {
            ("crate", true) => set(&mut self.krate, Some((word, input.call(Path::parse_mod_style)?))),
            ("crate", false) => misspelt("`crate = path`"),
            ("returns", true) => set(&mut self.returns, Some((word, input.parse()?))),
            ("returns", false) => misspelt("`returns = Type`"),
            ("refusals", true) => set(&mut self.refusals, Some((word, input.parse()?))),
            ("boxed", false) => set(&mut self.boxed, Some((word, Boxed::Send))),
            ("boxed", true) if input.parse::<Ident>().is_ok_and(|value| value == "local") => {
                set(&mut self.boxed, Some((word, Boxed::Local)))
            }
            ("boxed", true) => misspelt("`boxed`, or `boxed = local` for a future that is not `Send`"),
            ("only", true) if input.parse::<Token![pub]>().is_ok() => set(&mut self.only_pub, Some((word, ()))),
            ("only", _) => misspelt("`only = pub`"),
            ("skip", false) => set(&mut self.skip, Some((word, ()))),
            ("replace", false) => set(&mut self.replace, Some((word, ()))),
            ("skip" | "replace" | "future", true) => misspelt(&format!("`{word}`, with no value")),
            _ => Err(unknown_option(&word)),
        }
    }

    /// Adds the options of a stacked attribute. Each of those may have to name the crate.
    pub(crate) fn merge(&mut self, other: Self) -> Result<()> {
        self.krate = self.krate.take().or(other.krate);
        set(&mut self.returns, other.returns)?;
        set(&mut self.boxed, other.boxed)?;
        set(&mut self.future, other.future)?;
        set(&mut self.refusals, other.refusals)?;
        set(&mut self.only_pub, other.only_pub)?;
        set(&mut self.skip, other.skip)?;
        set(&mut self.replace, other.replace)
    }

    pub(crate) fn crate_path(&self) -> TokenStream {
        self.krate.as_ref().map_or_else(default_crate, |(_, path)| path.to_token_stream())
    }

    /// Refuses every option but those `allowed`, which make sense in `place`.
    pub(crate) fn allow(&self, allowed: &[&str], place: &str) -> Result<()> {
        fn word<T>(option: &Option<(Ident, T)>) -> Option<&Ident> {
            option.as_ref().map(|(word, _)| word)
        }
        let words = [
            word(&self.returns),
            word(&self.boxed),
            word(&self.future),
            word(&self.refusals),
            word(&self.only_pub),
            word(&self.skip),
            word(&self.replace),
        ];
        let Some(word) = words.into_iter().flatten().find(|word| !allowed.iter().any(|name| word == name)) else {
            return Ok(());
        };
        let home = if word == "only" { "an `impl` block" } else { "a method" };
        Err(Error::new(word.span(), format!("`{word}` does not apply to {place}; it belongs on {home}")))
    }
}

fn set<T>(option: &mut Option<(Ident, T)>, value: Option<(Ident, T)>) -> Result<()> {
    match (&option, value) {
        (Some(_), Some((word, _))) => Err(Error::new(word.span(), format!("`{word}` is given twice; remove one"))),
        (None, value) => {
            *option = value;
            Ok(())
        }
        (Some(_), None) => Ok(()),
    }
}

pub(crate) fn empty_list() -> Error {
    Error::new(Span::call_site(), "list at least one interceptor, as in `#[intercept(Log)]`")
}
