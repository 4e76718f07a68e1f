//! Turns a call's arguments into the parameters of a procedure.

use crate::data::Data;
use crate::{Argument, Call, Error, Placement};

/// An argument, or a field of a flattened one.
pub(crate) struct Parameter<'a> {
    pub(crate) name: &'a str,
    pub(crate) data: &'a Data,
    pub(crate) argument: &'a Argument,
}

impl Parameter<'_> {
    fn is_optional(&self) -> bool {
        self.argument.spec().skip_none
    }

    fn is_skipped(&self) -> bool {
        self.is_optional() && matches!(self.data, Data::Null)
    }
}

pub(crate) fn by_name(call: &Call) -> Result<Vec<Parameter<'_>>, Error> {
    let mut parameters = declared(call)?;
    parameters.retain(|parameter| !parameter.is_skipped());
    let mut names = std::collections::HashSet::new();
    match parameters.iter().find(|parameter| !names.insert(parameter.name)) {
        Some(second) => Err(second.argument.refuse(format_args!("repeats the parameter `{}`", second.name))),
        None => Ok(parameters),
    }
}

pub(crate) fn by_position(call: &Call) -> Result<Vec<Parameter<'_>>, Error> {
    let mut flattened = call.arguments().iter().filter(|argument| argument.is_flattened());
    if let Some(map) = flattened.find(|argument| matches!(argument.data(), Data::Map(_))) {
        return Err(map.refuse("is a map, whose entries have no positions; flatten a struct"));
    }
    let mut parameters = declared(call)?;
    // The server would take the later value for the earlier parameter.
    let shifts = |[absent, next]: &&[Parameter<'_>; 2]| absent.is_skipped() && next.is_optional() && !next.is_skipped();
    if let Some([absent, next]) = parameters.array_windows().find(shifts) {
        let reason = format_args!("cannot leave out its position before `{}`; give both", next.name);
        return Err(absent.argument.refuse(reason));
    }
    parameters.retain(|parameter| !parameter.is_skipped());
    Ok(parameters)
}

/// Headers are no parameters: they travel beside the message.
fn declared(call: &Call) -> Result<Vec<Parameter<'_>>, Error> {
    let mut parameters = Vec::new();
    for argument in call.arguments() {
        match (argument.placement(), argument.data()) {
            (Placement::Header(_) | Placement::Headers, _) => {}
            (_, data) if !argument.is_flattened() => {
                parameters.push(Parameter { name: argument.name(), data, argument })
            }
            (_, Data::Null) => {}
            (_, data) => {
                let fields = data.members().ok_or_else(|| argument.refuse("is flattened, so it must be a struct"))?;
                parameters.extend(fields.into_iter().map(|(name, data)| Parameter { name, data, argument }));
            }
        }
    }
    Ok(parameters)
}
