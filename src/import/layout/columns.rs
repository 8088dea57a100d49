//! Which column of a layout holds what.

use crate::error::{Result, excerpt, refuse};
use crate::import::notes::Notes;
use crate::import::source::{file_options, offer, quoted};
use crate::import::table::FileTable;
use crate::import::table::header::{FileColumn, unit_of};
use crate::units::{Dimension, Metres, Unit};

file_options! {
    /// `topology: File(…)`.
    pub struct LayoutFile {
        pub file: String,
        /// A second file, with options of its own.
        pub haps: Option<Box<LayoutFile>>,
        pub first_cell: Option<u32>,
        pub cell_radius: Option<Metres>,
        /// Of the coordinates.
        pub unit: Option<String>,
        pub x: Option<String>,
        pub y: Option<String>,
        pub z: Option<String>,
        pub latitude: Option<String>,
        pub longitude: Option<String>,
        pub kind: Option<String>,
        pub id: Option<String>,
        pub cell: Option<String>,
        pub device: Option<String>,
        pub demand: Option<String>,
        pub battery: Option<String>,
        pub capacity: Option<String>,
    }
}

/// A quantity that a layout can give for each user.
pub struct UserValue {
    pub option: &'static str,
    /// The scenario's field for it.
    pub field: &'static str,
    titles: &'static [&'static str],
    /// What it may measure. A bare number is of the first kind.
    pub kinds: &'static [Dimension],
}

pub const VALUES: [UserValue; 3] = [
    UserValue {
        option: "demand",
        field: "traffic.demand",
        titles: &["demand", "packet", "packetsize"],
        kinds: &[Dimension::Data],
    },
    UserValue {
        option: "battery",
        field: "battery.initial",
        titles: &[
            "battery",
            "initial",
            "charge",
            "initialbattery",
            "batteryinitial",
            "initialcharge",
        ],
        kinds: &[Dimension::Energy, Dimension::Charge, Dimension::Ratio],
    },
    UserValue {
        option: "capacity",
        field: "battery.capacity",
        titles: &["capacity", "batterycapacity"],
        kinds: &[Dimension::Energy, Dimension::Charge],
    },
];
const LENGTH: &[Dimension] = &[Dimension::Length];

pub struct LayoutColumns {
    /// x and y, or longitude and latitude.
    pub ground: [(usize, Unit); 2],
    pub is_in_degrees: bool,
    /// Whether nothing but their order says that they are x and y.
    pub is_assumed: bool,
    pub z: Option<(usize, Unit)>,
    pub kind: Option<usize>,
    pub id: Option<usize>,
    pub cell: Option<usize>,
    pub device: Option<usize>,
    pub values: [Option<(usize, Unit)>; 3],
}

/// Whether a title is like `x_location` or `coordX`.
fn is_coordinate(column: &FileColumn, axis: &str) -> bool {
    let words = [
        "position",
        "location",
        "loc",
        "coord",
        "coordinate",
        "axis",
        "node",
        "local",
        "utm",
    ];
    words.iter().any(|word| {
        column.is_called(
            &[&format!("{axis}{word}"), &format!("{word}{axis}")],
            LENGTH,
        )
    })
}

struct Finder<'a> {
    table: &'a FileTable,
    options: &'a LayoutFile,
    /// The options of the users' file, whose titles serve in the HAPs' file too.
    outer: Option<&'a LayoutFile>,
    notes: &'a mut Notes,
}

impl Finder<'_> {
    fn given(&self, option: fn(&LayoutFile) -> &Option<String>) -> Option<String> {
        let is_here = |text: &&String| text.parse::<usize>().is_err() && self.table.has(text);
        option(self.options)
            .as_ref()
            .or(self
                .outer
                .and_then(|outer| option(outer).as_ref().filter(is_here)))
            .cloned()
    }

    /// The column that the option names, or else the one that passes the first of the `tests` that any passes.
    fn find(
        &mut self,
        name: &'static str,
        option: fn(&LayoutFile) -> &Option<String>,
        tests: &[&dyn Fn(&FileColumn) -> bool],
    ) -> Result<Option<usize>> {
        let table = self.table;
        let given = self.given(option);
        let found = tests
            .iter()
            .find_map(|test| table.choose(name, &given, test).transpose())
            .transpose()?;
        if let (Some(found), Some(_), [usual]) = (found, &given, &table.matching(tests[0])[..])
            && found != *usual
        {
            self.notes.push(format!(
                "{table}: the option `{name}` chooses {}, in place of the column {}",
                table.title(found),
                table.title(*usual)
            ));
        }
        Ok(found)
    }

    fn length(&mut self, column: usize) -> Result<(usize, Unit)> {
        let table = self.table;
        let titled = self.table.unit(column, LENGTH);
        let Some(symbol) = &self.options.unit else {
            let inherited = self.outer.and_then(|outer| unit_of(outer.unit.as_ref()?));
            return Ok((
                column,
                titled?.or(inherited).unwrap_or(Unit::si(Dimension::Length)),
            ));
        };
        let Some(unit) = unit_of(symbol).filter(|unit| unit.dimension == Dimension::Length) else {
            refuse!(
                "{table}: `unit` is `{}`; expected a unit of length, such as cm or km",
                excerpt(symbol)
            )
        };
        if titled.is_ok_and(|titled| titled.is_some_and(|titled| titled != unit)) {
            self.notes.push(format!(
                "{table}: the option `unit` is {symbol}, in place of the unit in the title {}",
                table.title(column)
            ));
        }
        Ok((column, unit))
    }

    /// x and y in a table without a header, if it leaves no doubt.
    fn by_position(&mut self) -> Result<[usize; 2]> {
        let table = self.table;
        let is_numeric = |column: &usize| {
            !table.ignored.contains(column)
                && table
                    .sample
                    .iter()
                    .any(|row| table.parse(row, *column).is_ok())
        };
        let numbers: Vec<_> = (0..table.width()).filter(is_numeric).collect();
        let counts_rows = |column: usize| {
            table.sample.len() >= 8
                && (0..2).any(|first| {
                    table
                        .sample
                        .iter()
                        .zip(first..)
                        .all(|(row, due)| table.index(row, column) == Ok(due))
                })
        };
        let varies = |column: usize| {
            table
                .sample
                .iter()
                .any(|row| row.cell(column) != table.sample[0].cell(column))
        };
        let (ground, others) = match numbers[..] {
            [x, y] => ([x, y], ""),
            [id, x, y] if counts_rows(id) && varies(x) && varies(y) => {
                ([x, y], ", after one that numbers the rows")
            }
            [first, second, third, ..] => {
                let named = |when: &str, columns: &[usize]| {
                    (
                        when.to_owned(),
                        ["x", "y", "z"]
                            .into_iter()
                            .zip(columns.iter().map(|at| quoted(&(at + 1).to_string())))
                            .collect(),
                    )
                };
                let offers = [
                    Some(named("for x, y, z", &[first, second, third])),
                    Some(named(
                        if numbers.len() > 3 {
                            "for an id, x, y, z"
                        } else {
                            "for an id, x, y"
                        },
                        &numbers[1..],
                    )),
                    Some(named("for x, y and something else", &[first, second])),
                    table.offer_to_transpose(),
                ];
                return Err(table.source.ask(
                    format!(
                        "{table}: {}. Say which are the coordinates:",
                        table.titles()
                    ),
                    offers.into_iter().flatten(),
                ));
            }
            _ => refuse!(
                "{table} needs two columns of coordinates, but {}",
                table.titles()
            ),
        };
        self.notes.push(format!(
            "{table}: there is no header, so columns {} and {} are read as x, y{others}",
            ground[0] + 1,
            ground[1] + 1
        ));
        Ok(ground)
    }

    /// The two columns of the ground position, whether they are degrees, and whether that is only assumed.
    fn ground(&mut self) -> Result<([usize; 2], bool, bool)> {
        let called = |names: &'static [&'static str]| {
            move |column: &FileColumn| column.is_called(names, LENGTH)
        };
        let is_angle = |names: &'static [&'static str]| {
            move |column: &FileColumn| {
                column.has_word(names)
                    || names
                        .iter()
                        .any(|name| name.len() > 4 && column.name.contains(name))
            }
        };
        let table = self.table;
        let wants_degrees = self
            .given(|options| &options.latitude)
            .or(self.given(|options| &options.longitude))
            .is_some();
        let x = self.find(
            "x",
            |options| &options.x,
            &[
                &called(&["x", "xpos", "posx"]),
                &|column| is_coordinate(column, "x"),
                &called(&["east", "easting"]),
            ],
        )?;
        let y = self.find(
            "y",
            |options| &options.y,
            &[
                &called(&["y", "ypos", "posy"]),
                &|column| is_coordinate(column, "y"),
                &called(&["north", "northing"]),
            ],
        )?;
        match (x, y) {
            (Some(x), Some(y)) if !wants_degrees => return Ok(([x, y], false, false)),
            (Some(x), Some(_)) => self.notes.push(format!(
                "{table}: the options `latitude` and `longitude` are used in place of {} and its partner",
                table.title(x)
            )),
            _ => {}
        }
        let longitude = self.find(
            "longitude",
            |options| &options.longitude,
            &[&is_angle(&["longitude", "lon", "lng", "long"])],
        )?;
        let latitude = self.find(
            "latitude",
            |options| &options.latitude,
            &[&is_angle(&["latitude", "lat"])],
        )?;
        match (longitude, latitude, x, y) {
            (Some(longitude), Some(latitude), ..) => Ok(([longitude, latitude], true, false)),
            (Some(found), None, ..) => Err(table.lacking("latitude", &[found])),
            (None, Some(found), ..) => Err(table.lacking("longitude", &[found])),
            (.., Some(found), _) => Err(table.lacking("y", &[found])),
            (.., None) if table.columns.is_empty() => Ok((self.by_position()?, false, true)),
            (.., found) => Err(table.lacking("x", found.as_slice())),
        }
    }

    /// Refuses a column of numbers that is titled nearly like a role that no column has, such as `demand_packets`.
    fn check_near_miss(&self, option: &'static str, titles: &[&str], used: &[usize]) -> Result<()> {
        let table = self.table;
        let is_near = |column: &FileColumn| {
            column
                .tail
                .as_ref()
                .is_some_and(|(stem, _)| titles.contains(&&**stem))
        };
        let is_open = |column: &usize| {
            !used.contains(column)
                && table
                    .sample
                    .iter()
                    .any(|row| table.parse(row, *column).is_ok())
        };
        let Some(column) = table.matching(is_near).into_iter().find(is_open) else {
            return Ok(());
        };
        let offers = [
            offer(
                "if it is, in SI units",
                option,
                quoted(&table.reference(column)),
            ),
            table.offer_to_ignore("if it does not matter", column),
        ];
        Err(table.source.ask(
            format!(
                "{table}: {} may be the `{option}` column, but its title ends in no known unit",
                table.title(column)
            ),
            offers,
        ))
    }
}

pub fn find(
    table: &FileTable,
    options: &LayoutFile,
    outer: Option<&LayoutFile>,
    notes: &mut Notes,
) -> Result<LayoutColumns> {
    const HEIGHTS: [&str; 8] = [
        "z",
        "zpos",
        "posz",
        "height",
        "altitude",
        "alt",
        "elevation",
        "elev",
    ];
    let mut finder = Finder {
        table,
        options,
        outer,
        notes,
    };
    let (ground, is_in_degrees, is_assumed) = finder.ground()?;
    if ground[0] == ground[1] {
        refuse!(
            "{table}: both coordinates are taken from {}",
            table.title(ground[0])
        );
    }
    let plain = |column| (column, Unit::si(Dimension::Ratio));
    let ground = if is_in_degrees {
        ground.map(plain)
    } else {
        [finder.length(ground[0])?, finder.length(ground[1])?]
    };
    let is_height = |column: &FileColumn| {
        column.is_called(&HEIGHTS, LENGTH)
            || is_coordinate(column, "z")
            || column.has_word(&["height", "altitude", "elevation"])
    };
    let z = finder.find(
        "z",
        |options| &options.z,
        &[
            &|column| column.is_called(&HEIGHTS[..3], LENGTH),
            &is_height,
        ],
    )?;
    let z = z.map(|column| finder.length(column)).transpose()?;
    let called =
        |names: &'static [&'static str]| move |column: &FileColumn| names.contains(&&*column.name);
    let kind = finder.find(
        "kind",
        |options| &options.kind,
        &[&called(&["kind", "type", "role"])],
    )?;
    let cell = finder.find(
        "cell",
        |options| &options.cell,
        &[&called(&["cell", "cellid", "hap", "hapid", "ap"])],
    )?;
    let device = finder.find(
        "device",
        |options| &options.device,
        &[&called(&["device", "devicetype"])],
    )?;
    let id = finder.find("id", |options| &options.id, &[&called(&["id", "name"])]);
    let id = if options.id.is_some() {
        id?
    } else {
        id.unwrap_or(None)
    };
    let given: [fn(&LayoutFile) -> &Option<String>; 3] = [
        |options| &options.demand,
        |options| &options.battery,
        |options| &options.capacity,
    ];
    let mut values = [None; 3];
    for ((found, value), given) in values.iter_mut().zip(&VALUES).zip(given) {
        if let Some(column) = finder.find(
            value.option,
            given,
            &[&|column| column.is_called(value.titles, value.kinds)],
        )? {
            *found = Some((
                column,
                table
                    .unit(column, value.kinds)?
                    .unwrap_or(Unit::si(value.kinds[0])),
            ));
        }
    }
    let measured = ground
        .into_iter()
        .chain(z)
        .chain(values.into_iter().flatten())
        .map(|(column, _)| column);
    let used: Vec<_> = measured
        .chain([kind, id, cell, device].into_iter().flatten())
        .collect();
    let roles = VALUES
        .iter()
        .zip(values)
        .map(|(value, found)| (value.option, value.titles, found))
        .chain([("z", &HEIGHTS[..], z)]);
    roles
        .filter(|(.., found)| found.is_none())
        .try_for_each(|(option, titles, _)| finder.check_near_miss(option, titles, &used))?;
    notes.extend(table.unused(&used));
    Ok(LayoutColumns {
        ground,
        is_in_degrees,
        is_assumed,
        z,
        kind,
        id,
        cell,
        device,
        values,
    })
}
