//! What fields need when a scenario is written as RON.

use ron::value::RawValue;
use serde::{Serialize, Serializer};

/// For `skip_serializing_if`. A field that came after the first release is not written while it has
/// its default, so that a scenario that does not use it still opens in that release.
pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// For `serialize_with`, on a field that has a choice called `None`. `ron` would write that as
/// `r#None`, to tell it from an empty option, but here the field's type does so.
pub fn with_plain_none<S: Serializer>(
    choice: &impl Serialize,
    output: S,
) -> Result<S::Ok, S::Error> {
    let is_none = serde_json::to_string(choice).is_ok_and(|name| name == "\"None\"");
    if is_none && let Ok(plain) = RawValue::from_ron("None") {
        return plain.serialize(output);
    }
    choice.serialize(output)
}
