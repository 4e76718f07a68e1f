//! Writes the client's implementation of the trait.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Ident, ItemTrait, LitStr, ReturnType, parse_quote};

use super::header::FixedHeader;
use super::method::RemoteMethod;
use super::options::{ParamOptions, RemoteOptions};
use super::own_client;
use super::param::{ParamPlace, RemoteParam};
use crate::future::Flavor;
use crate::tokens::{default_crate, is_named};

pub(super) fn client(definition: &ItemTrait, options: &RemoteOptions, methods: &[RemoteMethod]) -> TokenStream {
    let krate = options.krate.as_ref().map_or_else(default_crate, ToTokens::to_token_stream);
    let private = quote!(#krate::remote::__private);
    let declaration = options.client.as_ref().map(|name| own_client::declare(name, definition, &private));
    let first = options.client.as_ref().map_or_else(|| quote!(#private::Client), ToTokens::to_token_stream);
    let clients = std::iter::once(first).chain(options.also.iter().map(ToTokens::to_token_stream));
    let implementations = clients.map(|client| implementation(&client, definition, options, methods, &private));
    quote!(#declaration #(#implementations)*)
}

// trait Library: Debug { … }
//
// impl<A, C> Library for Client<A, C> where A: Adapter, C: Send + Sync, Self: Debug { … }
fn implementation(
    client: &TokenStream,
    definition: &ItemTrait,
    options: &RemoteOptions,
    methods: &[RemoteMethod],
    private: &TokenStream,
) -> TokenStream {
    let is_async = methods.iter().any(|method| method.flavor != Flavor::Sync);
    let is_blocking = methods.iter().any(|method| method.flavor == Flavor::Sync);

    let mut generics = definition.generics.clone();
    let mut bounds = Vec::new();
    generics.params.push(parse_quote!(__Adapter));
    bounds.extend(is_async.then(|| quote!(__Adapter: #private::Adapter)));
    bounds.extend(is_blocking.then(|| quote!(__Adapter: #private::BlockingAdapter)));
    let context = options.context.as_ref().map(ToTokens::to_token_stream).unwrap_or_else(|| {
        generics.params.push(parse_quote!(ContextNotNamedInRemoteAttribute));
        bounds.extend(
            is_async.then(|| quote!(ContextNotNamedInRemoteAttribute: ::core::marker::Send + ::core::marker::Sync)),
        );
        quote!(ContextNotNamedInRemoteAttribute)
    });
    let supertraits = &definition.supertraits;
    bounds.extend((!supertraits.is_empty()).then(|| quote!(Self: #supertraits)));
    let predicates = definition.generics.where_clause.iter().flat_map(|clause| &clause.predicates);
    bounds.extend(predicates.map(ToTokens::to_token_stream));

    let attributes = definition.attrs.iter().filter(|attribute| {
        is_named(attribute, "async_trait") || ["cfg", "allow"].iter().any(|name| attribute.path().is_ident(name))
    });
    let deprecated = definition.attrs.iter().any(|attribute| attribute.path().is_ident("deprecated"));
    let allow_deprecated = deprecated.then(|| quote!(#[allow(deprecated)]));
    let name = &definition.ident;
    let (impl_generics, ..) = generics.split_for_impl();
    let (_, trait_generics, _) = definition.generics.split_for_impl();
    let methods = methods.iter().map(|remote| method(remote, client, name, options, private));
    quote! {
        #(#attributes)*
        #allow_deprecated
        #[automatically_derived]
        impl #impl_generics #name #trait_generics for #client<__Adapter, #context> where #(#bounds,)* {
            #(#methods)*
        }
    }
}

// #[endpoint(path = "books/{id}")]
// async fn book(&self, id: &str) -> Result<Book, Error>;
//
// async fn book(&self, id: &str) -> Result<Book, Error> {
//     call(Client::__adapter(&self), { static ENDPOINT: Endpoint = …; &ENDPOINT }, [encode(&id)]).await
// }
fn method(
    remote: &RemoteMethod,
    client: &TokenStream,
    service: &Ident,
    options: &RemoteOptions,
    private: &TokenStream,
) -> TokenStream {
    let RemoteMethod { attributes, signature, flavor, params, .. } = remote;
    let receiver = signature.receiver().map(|receiver| receiver.self_token);
    let endpoint = endpoint(remote, service, options, private);
    let values = params.iter().map(|RemoteParam { ident, placement, cfgs, .. }| {
        let value = quote_spanned!(at(ident.span())=> &#ident);
        let encode = if *placement == ParamPlace::Bytes { quote!(encode_bytes) } else { quote!(encode) };
        quote!(#(#cfgs)* #private::#encode(#value))
    });
    let arguments = quote!(#client::__adapter(&#receiver), #endpoint, [#(#values),*]);

    // An unsuitable return type is reported at these tokens.
    let span = at(match &signature.output {
        ReturnType::Type(_, output) => output.span(),
        ReturnType::Default => signature.ident.span(),
    });
    let located = private.clone().into_iter().map(|mut token| {
        token.set_span(token.span().located_at(span));
        token
    });
    let function: TokenStream = located.collect();
    let body = match flavor {
        Flavor::Sync => quote_spanned!(span=> #function::call_blocking(#arguments)),
        Flavor::Async => quote_spanned!(span=> #function::call(#arguments).await),
        Flavor::Opaque => quote_spanned!(span=> async move { #function::call(#arguments).await }),
        Flavor::Boxed => {
            quote_spanned!(span=> ::std::boxed::Box::pin(async move { #function::call(#arguments).await }))
        }
    };
    quote!(#(#attributes)* #signature { #body })
}

fn endpoint(remote: &RemoteMethod, service: &Ident, options: &RemoteOptions, private: &TokenStream) -> TokenStream {
    let RemoteMethod { signature, endpoint, params, .. } = remote;
    let service = service.unraw().to_string();
    let own_name = signature.ident.unraw().to_string();
    let name = match (&endpoint.name, &options.namespace) {
        (Some(name), _) => name.value(),
        (None, Some(namespace)) => format!("{}.{own_name}", namespace.value()),
        (None, None) => own_name.clone(),
    };
    let path = endpoint.path.as_ref().map_or_else(|| own_name.clone(), LitStr::value);
    let (verb, idempotent) = (endpoint.verb(), endpoint.idempotent);
    let line = quote_spanned!(signature.ident.span()=> ::core::line!());

    let described = params.iter().map(|RemoteParam { ident, secret, cfgs, .. }| {
        let name = ident.unraw().to_string();
        quote!(#(#cfgs)* #private::Param::__new(#name, #secret))
    });
    let placed = params.iter().map(|param| param_spec(param, private));
    let is_overridden = |header: &&FixedHeader| endpoint.headers.iter().any(|own| own.name == header.name);
    let headers = (options.headers.iter().filter(|header| !is_overridden(header)).chain(&endpoint.headers))
        .map(|FixedHeader { name, value }| quote!((#name, #value)));
    let action = optional(endpoint.action.as_ref());
    quote!({
        static METHOD: #private::Method = #private::Method::__of_trait(
            #own_name,
            (::core::module_path!(), ::core::file!(), #line),
            &[#(#described),*],
            #service,
            || ::core::module_path!(),
        );
        static ENDPOINT: #private::Endpoint = #private::Endpoint {
            method: &METHOD,
            name: #name,
            verb: #verb,
            path: #path,
            idempotent: #idempotent,
            headers: &[#(#headers),*],
            action: #action,
            params: &[#(#placed),*],
        };
        &ENDPOINT
    })
}

fn param_spec(RemoteParam { name, placement, options, cfgs, .. }: &RemoteParam, private: &TokenStream) -> TokenStream {
    let placement = match placement {
        ParamPlace::Path => quote!(Path),
        ParamPlace::Url => quote!(Url),
        ParamPlace::Query(key) => quote!(Query(#key)),
        ParamPlace::Header(header) => quote!(Header(#header)),
        ParamPlace::Headers => quote!(Headers),
        ParamPlace::Body => quote!(Body),
        ParamPlace::Text => quote!(Text),
        ParamPlace::Bytes => quote!(Bytes),
        ParamPlace::Form(key) => quote!(Form(#key)),
        ParamPlace::Part(key) => quote!(Part(#key)),
        ParamPlace::Parts => quote!(Parts),
    };
    let ParamOptions { item, skip_none, flatten, header_block, .. } = options;
    let item = optional(item.as_ref());
    quote!(#(#cfgs)* #private::ParamSpec {
        name: #name,
        placement: #private::Placement::#placement,
        item: #item,
        skip_none: #skip_none,
        flatten: #flatten,
        header_block: #header_block,
    })
}

fn optional(text: Option<&LitStr>) -> TokenStream {
    text.map_or_else(|| quote!(::core::option::Option::None), |text| quote!(::core::option::Option::Some(#text)))
}

/// Shows as the user's `span` in an error, yet counts as generated code to lints.
fn at(span: Span) -> Span {
    Span::call_site().located_at(span)
}
