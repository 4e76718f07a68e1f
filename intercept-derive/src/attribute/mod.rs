//! `#[intercept]`: parse the item, gather its lists, validate, expand.

mod block;
mod closure;
mod expand;
mod function;
mod kind;
mod lifetimes;
mod model;
mod outliving;
mod params;
mod receiver;
mod returns;
mod stack;
#[cfg(test)]
mod tests;
mod validate;

use proc_macro2::{Span, TokenStream};
use quote::ToTokens;
use syn::{Error, Item, Result};

use self::function::Function;
use self::stack::Stack;
use crate::tokens::error_with;

pub(crate) fn expand(list: TokenStream, item: TokenStream) -> TokenStream {
    if let Some(mut function) = Function::parse(item.clone()) {
        return Stack::take(list, &mut function).and_then(|stack| expand_function(&stack, &function)).unwrap_or_else(
            |error| {
                function.forget_marks();
                error_with(&error, function)
            },
        );
    }
    match block::Block::parse(item.clone()) {
        Some(block) => block.expand(list),
        None => error_with(&wrong_item(&item), item),
    }
}

fn expand_function(stack: &Stack, function: &Function) -> Result<TokenStream> {
    let list = stack.resolve(function)?;
    if list.entries.is_empty() {
        let mut function = function.clone();
        function.forget_marks();
        return Ok(function.into_token_stream());
    }
    if let Some(later) = stack.postpone(function, &list) {
        return Ok(later);
    }
    let body = validate::function(function, &list)?;
    expand::function(function, body, &list, stack.asks_for_box())
}

fn wrong_item(item: &TokenStream) -> Error {
    let remedy = match syn::parse2(item.clone()) {
        Ok(Item::Trait(_)) => {
            "put it on the trait's default or `#[remote]` methods or on an `impl`, or use `#[proxy]` on the trait"
        }
        Ok(Item::Struct(_) | Item::Enum(_) | Item::Union(_)) => "move it to the type's `impl` block",
        _ => "move it to the functions that it should wrap",
    };
    Error::new(Span::call_site(), format!("`#[intercept]` goes on a function, a method or an `impl` block; {remedy}"))
}
