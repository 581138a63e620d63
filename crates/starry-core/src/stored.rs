//! Maps, bodies and systems in serde's data model.
//!
//! Each is written as a record that begins with its version. It is read through the public
//! constructors, so that nothing can be read that could not have been built. No record holds an
//! infinity, which JSON lacks.

use std::collections::BTreeMap;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::{Error, Result, require_length};
use crate::harmonics::{count, require_degree};
use crate::law::Law;
use crate::map::{Map, SpotPart};
use crate::parameter::Parameter;
use crate::system::{Body, System};

/// To change a record, raise this, keep reading the old one, and add a sample to `tests/samples`.
/// Version 2 added spots, outlines, and the parameters of shapes.
const VERSION: u32 = 2;

/// Refuses another version before the fields that follow it are misread.
#[derive(Serialize, Deserialize)]
#[serde(try_from = "u32")]
struct Version(u32);

impl TryFrom<u32> for Version {
    type Error = String;

    fn try_from(version: u32) -> std::result::Result<Self, String> {
        match version {
            1..=VERSION => Ok(Self(version)),
            _ => Err(format!(
                "this is version {version} of the format, and this release of starry-core reads versions 1 to {VERSION}"
            )),
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Map", deny_unknown_fields)]
struct MapRecord {
    version: Version,
    degree: usize,
    bands: usize,
    y: Vec<f64>,
    limb_darkening: LimbDarkening,
    axis: [f64; 3],
    inc: f64,
    obl: f64,
    /// The latitudes, the longitudes, the radii and the contrasts.
    #[serde(default)]
    spots: [Vec<f64>; 4],
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
enum LimbDarkening {
    Law { name: Law, u: Vec<f64> },
    Kipping { q: Vec<f64> },
}

impl MapRecord {
    fn new(map: &Map) -> Self {
        let (name, u) = map.limb_darkening();
        let (inc, obl) = map.tilt();
        Self {
            version: Version(VERSION),
            degree: map.degree(),
            bands: map.bands(),
            y: map.coefficients().to_vec(),
            limb_darkening: match map.kipping() {
                Ok(q) if map.holds_kipping() => LimbDarkening::Kipping { q },
                _ => LimbDarkening::Law { name, u: u.to_vec() },
            },
            axis: map.given_axis(),
            inc,
            obl,
            spots: SpotPart::ALL.map(|part| map.spots(part).to_vec()),
        }
    }

    fn build(self) -> Result<Map> {
        // The length comes first, so that a short record cannot ask for a vast map.
        require_degree(self.degree)?;
        require_length("y", self.y.len(), count(self.degree).saturating_mul(self.bands))?;
        let mut map = Map::with_bands(self.degree, self.bands)?
            .with_coefficients(&self.y)?
            .with_axis(self.axis)?
            .with_tilt(self.inc, self.obl)?;
        map.set_spots(self.spots.each_ref().map(Vec::as_slice))?;
        match self.limb_darkening {
            LimbDarkening::Law { name, u } => map.with_limb_darkening(name, &u),
            LimbDarkening::Kipping { q } => map.with_kipping(&q),
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Body", deny_unknown_fields)]
struct BodyRecord {
    version: Version,
    role: Role,
    map: Map,
    albedo: Option<Map>,
    /// Those that are held, apart from the spin and the primary's tilt, which is its map's.
    parameters: BTreeMap<Parameter, Vec<f64>>,
    spin: Spin,
    /// The epoch and θ of a spin that does not follow the orbit.
    own_spin: Option<[f64; 2]>,
    /// The epoch and the offset of each transit that has one.
    #[serde(default)]
    ttv: Vec<(i32, f64)>,
    #[serde(default)]
    outline: Vec<f64>,
    #[serde(default)]
    oblateness_from_spin: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
enum Role {
    Primary,
    Secondary { parent: usize, a_from_density: bool, negative_sin_inc: bool },
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Spin {
    Locked,
    Still,
    Period(f64),
}

/// The parameters that a body's record lists.
fn listed(body: &Body) -> Vec<Parameter> {
    let mut held = body.held();
    held.retain(|parameter| match parameter {
        Parameter::Prot => false,
        Parameter::Inc | Parameter::Obl => !body.is_primary(),
        _ => true,
    });
    held.sort();
    held
}

impl BodyRecord {
    fn new(body: &Body) -> Result<Self> {
        let held = body.held();
        let role = body.parent().map_or(Role::Primary, |parent| Role::Secondary {
            parent,
            a_from_density: !held.contains(&Parameter::A),
            negative_sin_inc: body.is_inverted(),
        });
        let spin = match body.value(Parameter::Prot)? {
            _ if !held.contains(&Parameter::Prot) => Spin::Locked,
            period if period.is_infinite() => Spin::Still,
            period => Spin::Period(period),
        };
        let values = |parameter| Ok((parameter, body.get(parameter)?));
        Ok(Self {
            version: Version(VERSION),
            role,
            map: body.given_map().clone(),
            albedo: body.albedo().cloned(),
            parameters: listed(body).into_iter().map(values).collect::<Result<_>>()?,
            spin,
            own_spin: body.own_spin(),
            ttv: body.ttv().to_vec(),
            outline: body.outline().to_vec(),
            oblateness_from_spin: body.follows_spin(),
        })
    }

    fn build(self) -> Result<Body> {
        let mut body = match self.role {
            Role::Primary => Body::primary(self.map),
            Role::Secondary { parent, a_from_density, negative_sin_inc } => {
                if a_from_density && self.parameters.contains_key(&Parameter::A) {
                    return Err(Error::Inconsistent("a is both given and from the density".into()));
                }
                // An impact parameter keeps the sign of the inclination that it replaces.
                let inc = if negative_sin_inc { -90.0 } else { 90.0 };
                let body =
                    Body::secondary(self.map).with_parent(parent).with(Parameter::Inc, inc)?;
                if a_from_density { body.with_a_from_density() } else { body }
            }
        };
        if self.oblateness_from_spin {
            if self.parameters.contains_key(&Parameter::Oblateness) {
                return Err(Error::Inconsistent(
                    "oblateness is both given and from the spin".into(),
                ));
            }
            body = body.with_oblateness_from_spin()?;
        }
        let changes = self.parameters.iter().map(|(&parameter, values)| (parameter, &values[..]));
        body.set_all(&changes.collect::<Vec<_>>())?;
        match self.spin {
            Spin::Locked if body.is_primary() => {
                return Err(Error::Inconsistent("the primary has no orbit to be locked to".into()));
            }
            Spin::Locked => {}
            Spin::Still => body.set(Parameter::Prot, f64::INFINITY)?,
            Spin::Period(period) => body.set(Parameter::Prot, period)?,
        }
        // A parameter that is missing would take its default, and one in two forms would lose one.
        let needed = listed(&body);
        // Optional ones need not be listed while they are zero.
        let given =
            self.parameters.keys().filter(|name| !name.is_optional() || needed.contains(name));
        if !given.eq(&needed) {
            let names: Vec<_> = needed.into_iter().map(Parameter::name).collect();
            let names = names.join(", ");
            return Err(Error::Inconsistent(format!("this body needs the parameters {names}")));
        }
        if let Some([epoch, theta]) = self.own_spin {
            body = body.with_own_spin(epoch, theta)?;
        }
        body.with_ttv(&self.ttv)?.with_outline(&self.outline)?.with_albedo(self.albedo)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "System", deny_unknown_fields)]
struct SystemRecord {
    version: Version,
    bodies: Vec<Body>,
}

/// Implements serde's traits for a type through a `$record`, given the conversions each way.
macro_rules! stored_as {
    ($type:ty, $record:ty, $write:expr, $read:expr) => {
        impl Serialize for $type {
            fn serialize<W: Serializer>(&self, writer: W) -> std::result::Result<W::Ok, W::Error> {
                let write: fn(&Self) -> Result<$record> = $write;
                write(self).map_err(serde::ser::Error::custom)?.serialize(writer)
            }
        }

        impl<'de> Deserialize<'de> for $type {
            fn deserialize<R: Deserializer<'de>>(reader: R) -> std::result::Result<Self, R::Error> {
                let read: fn($record) -> Result<Self> = $read;
                read(<$record>::deserialize(reader)?).map_err(R::Error::custom)
            }
        }
    };
}

stored_as!(Parameter, String, |parameter| Ok(parameter.to_string()), |name| name.parse());
stored_as!(Law, String, |law| Ok(law.to_string()), |name| name.parse());
stored_as!(Map, MapRecord, |map| Ok(MapRecord::new(map)), MapRecord::build);
stored_as!(Body, BodyRecord, BodyRecord::new, BodyRecord::build);
stored_as!(
    System,
    SystemRecord,
    |system| Ok(SystemRecord { version: Version(VERSION), bodies: system.bodies().to_vec() }),
    |record| System::new(record.bodies)
);
