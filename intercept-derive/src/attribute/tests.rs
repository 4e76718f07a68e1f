//! The macros never panic, and an error never takes the user's item with it.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use quote::quote;

use crate::tokens::mentions;

const WORDS: &str = "fn async const unsafe impl pub self Self mut ref dyn for where crate returns boxed local skip \
    replace only prefix suffix secret cfg intercept Future Output Box Pin pin move x r#type Log _ 'a 'async_trait 1 \
    \"{x}\" , , , = => -> & : :: < > ; # ! @ | . .. + ? provide database Hooks Set struct enum await";

const ITEMS: [&str; 12] = [
    "fn subject(&mut self, #[secret] mut x: u8, (a, _): (u8, u8), #[cfg(unix)] r#type: &str) -> u8 { #![allow(a)] x }",
    "#[other] #[intercept(Log)] pub async fn subject<'a, T>(self: Pin<&mut Self>, ref x @ _: impl Fn()) -> ! { loop {} }",
    "fn subject(&self) -> Pin<Box<dyn Future<Output = u8> + Send>> { Box::pin(async move { self.0 }) }",
    "#[must_use] async fn subject(mut self: Arc<Self>, _x: impl Iterator<Item = &dyn Set>) -> impl Fn(&u8) -> u8 { x }",
    "fn subject(self, x: &u8) -> impl Future<Output = impl Set> + Send { async move { self.0.x(x) } }",
    "fn subject(x: &u8) -> BoxFuture<'_, u8> { let y = *x; Box::pin(async move { y }) }",
    "const fn subject(&self);",
    "impl<T> Trait<{ 1 }> for T { #![allow(a)] const N: u8 = { 1 }; m! {} pub fn subject(&self) {} fn new() {} }",
    "impl<C: Call> Hooks<C> for subject where C: Repeat { fn suffix(self) {} }",
    "impl<T> Set for subject<T> { type Members = (); }",
    "struct subject<'a, T> { #[provide] a: u8, #[provide(database)] b: &'a T }",
    "enum subject { A, B(u8), C { r#type: u8 } }",
];

const LISTS: [&str; 6] = [
    "Log",
    "Log, Cache.key(x), prefix(|_, _| self.0), returns = u8, boxed = local, crate = ::a",
    "@last @block Log, only = pub",
    "skip",
    "Log => subject.get(#[secret] x, &y).await",
    "subject, |#[secret] x: u8| -> u8 { x }",
];

fn word() -> impl Strategy<Value = TokenStream> {
    prop::sample::select(WORDS.split_whitespace().collect::<Vec<_>>()).prop_map(|word| word.parse().unwrap())
}

fn soup() -> impl Strategy<Value = TokenStream> {
    let delimiter =
        prop::sample::select(&[Delimiter::Parenthesis, Delimiter::Brace, Delimiter::Bracket, Delimiter::None][..]);
    word().prop_recursive(3, 24, 6, move |inner| {
        let several = prop::collection::vec(inner, 0..6).prop_map(TokenStream::from_iter);
        let group = (delimiter.clone(), several.clone());
        prop_oneof![
            several,
            group.prop_map(|(delimiter, tokens)| TokenTree::from(Group::new(delimiter, tokens)).into())
        ]
    })
}

/// Replaces the token that `countdown` reaches, at any depth.
fn replace(tokens: TokenStream, countdown: &mut isize, with: &TokenStream) -> TokenStream {
    let each = |token| {
        *countdown -= 1;
        match token {
            _ if *countdown == 0 => with.clone(),
            TokenTree::Group(group) => {
                TokenTree::from(Group::new(group.delimiter(), replace(group.stream(), countdown, with))).into()
            }
            token => TokenStream::from(token),
        }
    };
    tokens.into_iter().map(each).collect()
}

/// Valid input, valid input with one token replaced, or noise.
fn near(samples: &'static [&'static str]) -> impl Strategy<Value = TokenStream> {
    let damaged = (prop::sample::select(samples), 0..70_isize, soup());
    prop_oneof![4 => damaged.prop_map(|(text, mut at, with)| replace(text.parse().unwrap(), &mut at, &with)), 1 => soup()]
}

#[test]
fn with_another_crate_path_no_code_names_the_usual_one() {
    let option: TokenStream = "crate = aop".parse().unwrap();
    let list: TokenStream = "Log, suffix(|_, _| {}), crate = aop".parse().unwrap();
    for item in ITEMS {
        let item: TokenStream = item.parse().unwrap();
        let derived = quote!(#[provide(#option)] #[key(#option)] #item);
        let outputs = [
            super::expand(list.clone(), item.clone()),
            crate::bridge::hooks(option.clone(), item.clone()),
            crate::bridge::set(option.clone(), item),
            crate::provide::expand(derived.clone()).unwrap_or_default(),
            crate::key::expand(derived).unwrap_or_default(),
        ];
        let text = TokenStream::from_iter(outputs).to_string();
        assert!(!text.replace("aop :: intercept", "").contains(":: intercept"), "{text}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_tokens_give_code_or_an_error_and_keep_the_item(list in near(&LISTS), item in near(&ITEMS)) {
        for attribute in [super::expand, crate::bridge::hooks, crate::bridge::set] {
            let output = attribute(list.clone(), item.clone());
            prop_assert!(mentions(output, "subject") || !mentions(item.clone(), "subject"));
        }
        for derive in [crate::provide::expand, crate::key::expand] {
            drop(derive(item.clone()));
        }
        drop((crate::inline::call(list.clone()), crate::inline::layer(list.clone()), crate::inline::chain(list, true)));
    }
}
