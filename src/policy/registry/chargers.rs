//! Chargers by name.

use super::needs::{Need, Network};
use crate::error::{Result, UnknownName, refuse};
use crate::policy::charger::{ChargerChoice, ChargerDefinition};
use crate::policy::external;
use crate::syntax::{Origin, parse_typed};

const OWN_CHARGERS: &str = "A charger of your own is known only to the program that passes it in";
const OWN_PARAMETERS: &str = "To vary a charger of your own, pass in one for each value under a name \
                              of its own, and sweep radio.charger over those names";

#[derive(Clone)]
pub(crate) struct Chargers(Vec<ChargerDefinition>);

impl Default for Chargers {
    fn default() -> Self {
        let external = ChargerDefinition {
            starts_program: true,
            ..ChargerDefinition::with_options("External", external::charger_factory)
        };
        Self(vec![
            ChargerDefinition::constant(),
            ChargerDefinition::on_demand(),
            external,
        ])
    }
}

/// A name and its options, from `name` or `name(option: value)`.
pub(crate) fn split_options(text: &str) -> (&str, &str) {
    let (name, options) = text.find('(').map_or((text, "()"), |at| text.split_at(at));
    (name.trim(), options)
}

impl Chargers {
    pub fn define(&mut self, definition: ChargerDefinition) {
        self.0
            .retain(|other| !other.name.eq_ignore_ascii_case(&definition.name));
        self.0.push(definition);
    }

    pub fn names(&self) -> Vec<String> {
        self.0.iter().map(|own| own.name.clone()).collect()
    }

    /// Looks up a charger for all of the network's antennas. `origin` is where `text` was written, and
    /// `may_start_program` whether that place is trusted.
    pub fn choose(
        &self,
        text: &str,
        origin: &Origin,
        network: &Network,
        may_start_program: bool,
    ) -> Result<ChargerChoice> {
        let text = text.trim();
        let (name, options) = split_options(text);
        if name.is_empty() {
            refuse!("{origin}: charger: expected a name before `{text}`. {OWN_PARAMETERS}");
        }
        let Some(definition) = self
            .0
            .iter()
            .find(|own| own.name.eq_ignore_ascii_case(name))
        else {
            let names: Vec<_> = self.0.iter().map(|own| own.name.as_str()).collect();
            let name = UnknownName::new("charger", name, &names);
            return Err(origin.unknown_name("radio.charger", name, |name| {
                format!("charger: {name}. {OWN_CHARGERS}")
            }));
        };
        let name = &definition.name;
        if !definition.takes_options && options.contains(':') {
            refuse!("{origin}: the charger `{name}` takes no options. {OWN_PARAMETERS}");
        }
        if definition.starts_program && !may_start_program {
            refuse!(
                "{origin}: charger: `{text}` would run a program. If you trust it, add --allow-external"
            );
        }
        if definition.needs_period
            && let Some(refusal) = Need::PeriodicFrames.refusal(name, network)
        {
            refuse!("{origin}: the charger {refusal}");
        }
        let label = if options == "()" {
            name.clone()
        } else {
            format!("{name}{options}")
        };
        let options = parse_typed(
            options,
            &Origin::typed(&format!("{origin}: charger `{name}`")),
        )?;
        Ok(ChargerChoice {
            factory: (definition.configure)(&options)?,
            program: definition
                .starts_program
                .then(|| options.nearest("command[0]").as_typed()),
            definition: definition.clone(),
            label,
            antennas: network.antennas,
        })
    }
}
