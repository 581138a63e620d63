//! What the entries of a prepared curve's vector stand for, and setting them on a system.

use crate::error::{Error, Result, require_all_finite};
use crate::map::{Map, MapOutput, SpotPart};
use crate::orbit::Ttv;
use crate::parameter::Parameter;
use crate::system::{Output, System};

/// One entry of the vector that a [`Prepared`](super::Prepared) curve is a function of.
///
/// A body is named by its place in the system. An entry has one value for all bands, unless it is
/// put [`in_band`](Self::in_band).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Free {
    list: List,
    /// The place in one band's list.
    index: usize,
    /// That of a transit, which stands for its place in the list.
    epoch: i32,
    band: Option<usize>,
}

/// Numbers that are set together. They are set in this order, so the primary's come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum List {
    Parameter(usize, Parameter),
    Coefficients(usize),
    LimbDarkening(usize),
    Kipping(usize),
    Albedo(usize),
    Ttv(usize),
    Outline(usize),
    Spots(usize, SpotPart),
    Scale,
    Jitter,
}

/// Where the derivative for an entry comes from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Derivative {
    Model(Output),
    /// A body and an epoch.
    Ttv(usize, i32),
    Scale,
    Jitter,
}

impl Free {
    /// A factor on the flux, which starts at 1.
    pub const SCALE: Self = Self::new(List::Scale, 0);
    /// Noise that is added to the errors in quadrature, which starts at 0.
    pub const JITTER: Self = Self::new(List::Jitter, 0);

    const fn new(list: List, index: usize) -> Self {
        Self { list, index, epoch: 0, band: None }
    }

    /// A parameter of a body. Its form is held from then on.
    pub const fn parameter(body: usize, parameter: Parameter) -> Self {
        Self::new(List::Parameter(body, parameter), 0)
    }

    /// The coefficient yₙ of a body's map.
    pub const fn coefficient(body: usize, n: usize) -> Self {
        Self::new(List::Coefficients(body), n)
    }

    /// A coefficient u of a body's limb darkening, counted from 0.
    pub const fn limb_darkening(body: usize, index: usize) -> Self {
        Self::new(List::LimbDarkening(body), index)
    }

    /// One of Kipping's two coefficients q of a body's limb darkening, counted from 0.
    pub const fn kipping(body: usize, index: usize) -> Self {
        Self::new(List::Kipping(body), index)
    }

    /// The coefficient yₙ of a body's albedo.
    pub const fn albedo(body: usize, n: usize) -> Self {
        Self::new(List::Albedo(body), n)
    }

    /// The [offset](crate::Body::with_ttv) of a body's transit of this epoch, listed or not. The derivatives
    /// for any number of them take about as long as those for two.
    pub const fn ttv(body: usize, epoch: i32) -> Self {
        Self { epoch, ..Self::new(List::Ttv(body), 0) }
    }

    /// A coefficient of a body's [outline](crate::Body::with_outline), counted from 0.
    pub const fn outline(body: usize, index: usize) -> Self {
        Self::new(List::Outline(body), index)
    }

    /// One part of a body's [spot](crate::Map::with_spots) of this index, counted from 0.
    pub const fn spot(body: usize, index: usize, part: SpotPart) -> Self {
        Self::new(List::Spots(body, part), index)
    }

    /// The same number in one band alone.
    #[must_use]
    pub const fn in_band(self, band: usize) -> Self {
        Self { band: Some(band), ..self }
    }

    pub(super) fn band(self) -> Option<usize> {
        self.band
    }

    pub(super) fn derivative(self) -> Derivative {
        Derivative::Model(match self.list {
            List::Parameter(body, parameter) => Output::Slope(body, parameter),
            List::Coefficients(body) => Output::Map(body, MapOutput::Y(self.index)),
            List::LimbDarkening(body) => Output::Map(body, MapOutput::U(self.index)),
            List::Kipping(body) => Output::Map(body, MapOutput::Q(self.index)),
            List::Albedo(body) => Output::Albedo(body, self.index),
            List::Outline(body) => Output::Outline(body, self.index),
            List::Spots(body, part) => Output::Map(body, MapOutput::Spot(self.index, part)),
            List::Ttv(body) => return Derivative::Ttv(body, self.epoch),
            List::Scale => return Derivative::Scale,
            List::Jitter => return Derivative::Jitter,
        })
    }
}

/// A system, with the scale and the jitter of its data: each for all bands, or for each.
#[derive(Clone, Debug)]
pub(super) struct Model {
    pub system: System,
    /// Empty unless it is free.
    scale: Vec<f64>,
    jitter: Vec<f64>,
}

impl Model {
    pub fn scale(&self) -> &[f64] {
        if self.scale.is_empty() { &[1.0] } else { &self.scale }
    }

    pub fn jitter(&self) -> &[f64] {
        if self.jitter.is_empty() { &[0.0] } else { &self.jitter }
    }

    fn map(&self, body: usize) -> Result<&Map> {
        let found = self.system.bodies.get(body).map(|body| &body.map);
        found.ok_or_else(|| Error::Inconsistent(format!("there is no body {body}")))
    }

    /// Lists an offset for each of the `free` transits of `body`, and gives those their places.
    fn list_transits(&mut self, body: usize, free: &mut [Free]) -> Result<()> {
        self.map(body)?;
        let own = &mut self.system.bodies[body];
        let mut offsets = own.ttv().to_vec();
        let is_own = |free: &Free| free.list == List::Ttv(body);
        offsets.extend(free.iter().filter(|free| is_own(free)).map(|free| (free.epoch, 0.0)));
        // The sort is stable, so an offset that was listed is the one that stays.
        offsets.sort_by_key(|&(epoch, _)| epoch);
        offsets.dedup_by_key(|&mut (epoch, _)| epoch);
        for free in free.iter_mut().filter(|free| is_own(free)) {
            free.index = offsets.partition_point(|&(epoch, _)| epoch < free.epoch);
        }
        *own = own.clone().with_ttv(&offsets)?;
        Ok(())
    }

    /// The values of a list, one band after another, and the number of bands that it can have.
    fn read(&self, list: List) -> Result<(Vec<f64>, usize)> {
        Ok(match list {
            List::Parameter(body, parameter) => {
                let mut values = self.system.get(body, parameter)?;
                if parameter.is_banded() {
                    values.resize(self.map(body)?.bands(), values[0]);
                }
                let bands = values.len();
                (values, bands)
            }
            List::Coefficients(body) => {
                (self.map(body)?.coefficients().to_vec(), self.map(body)?.bands())
            }
            List::LimbDarkening(body) => {
                (self.map(body)?.limb_darkening().1.to_vec(), self.map(body)?.bands())
            }
            List::Kipping(body) => (self.map(body)?.kipping()?, self.map(body)?.bands()),
            List::Albedo(body) => {
                let albedo = self.system.bodies.get(body).and_then(|body| body.albedo());
                let albedo = albedo
                    .ok_or_else(|| Error::Inconsistent(format!("body {body} has no albedo")))?;
                (albedo.coefficients().to_vec(), albedo.bands())
            }
            List::Ttv(body) => {
                (self.system.bodies[body].ttv().iter().map(|&(_, days)| days).collect(), 1)
            }
            List::Outline(body) => {
                let bands = self.map(body)?.bands();
                (self.system.bodies[body].outline().to_vec(), bands)
            }
            List::Spots(body, part) => {
                let map = self.map(body)?;
                (map.spots(part).to_vec(), if part == SpotPart::Contrast { map.bands() } else { 1 })
            }
            List::Scale => (vec![1.0; self.system.bands], self.system.bands),
            List::Jitter => (vec![0.0; self.system.bands], self.system.bands),
        })
    }

    /// The value of one number, in the first band unless it is in another.
    pub fn value(&self, number: Free) -> Result<f64> {
        if let List::Ttv(body) = number.list {
            self.map(body)?;
            let listed = self.system.bodies[body].ttv().iter().find(|ttv| ttv.0 == number.epoch);
            return Ok(listed.map_or(0.0, |ttv| ttv.1));
        }
        let (values, bands) = match number.list {
            List::Scale => (self.scale().to_vec(), self.scale().len()),
            List::Jitter => (self.jitter().to_vec(), self.jitter().len()),
            list => self.read(list)?,
        };
        let band = number.band.filter(|_| bands > 1).unwrap_or(0);
        let own = values.chunks((values.len() / bands).max(1)).nth(band);
        let value = own.and_then(|own| own.get(number.index).copied());
        value.ok_or_else(|| Error::Inconsistent(format!("this system has no {number:?}")))
    }

    fn write(&mut self, list: List, values: &[f64]) -> Result<()> {
        let bodies = &mut self.system.bodies;
        match list {
            List::Parameter(body, parameter) => self.system.put(body, parameter, values),
            List::Coefficients(body) => bodies[body].map.set_coefficients(values),
            List::LimbDarkening(body) => {
                let law = bodies[body].map.limb_darkening().0;
                bodies[body].map.set_limb_darkening(law, values)
            }
            List::Kipping(body) => bodies[body].map.set_kipping(values),
            List::Albedo(body) => {
                bodies[body].albedo.iter_mut().try_for_each(|map| map.set_coefficients(values))
            }
            List::Ttv(body) => {
                let epochs = bodies[body].ttv().iter().map(|&(epoch, _)| epoch);
                bodies[body].ttv =
                    Ttv::new(&epochs.zip(values.iter().copied()).collect::<Vec<_>>())?;
                Ok(())
            }
            List::Outline(body) => bodies[body].put_outline(values),
            List::Spots(body, part) => bodies[body].map.set_spot_part(part, values),
            List::Scale => {
                self.scale = values.to_vec();
                require_all_finite("scale", values)
            }
            List::Jitter => {
                self.jitter = values.to_vec();
                require_all_finite("jitter", values)
            }
        }
    }
}

/// A list that has free values.
#[derive(Clone, Debug)]
struct Assignment {
    list: List,
    start: Vec<f64>,
    /// For each of `start`: the entry of the vector that replaces it.
    entries: Vec<Option<usize>>,
}

/// The way from a vector to a model.
#[derive(Clone, Debug)]
pub(super) struct Parameterisation {
    /// With every free parameter's form held.
    pub model: Model,
    /// Those of a list that has one band for all are in no band.
    pub free: Vec<Free>,
    pub start: Vec<f64>,
    assignments: Vec<Assignment>,
}

impl Parameterisation {
    pub fn new(system: &System, free: &[Free]) -> Result<Self> {
        let mut model = Model { system: system.clone(), scale: Vec::new(), jitter: Vec::new() };
        let mut lists: Vec<List> = free.iter().map(|free| free.list).collect();
        lists.sort();
        lists.dedup();
        let (mut free, mut start) = (free.to_vec(), vec![0.0; free.len()]);
        let mut assignments = Vec::with_capacity(lists.len());
        for &list in &lists {
            if let List::Ttv(body) = list {
                model.list_transits(body, &mut free)?;
            }
            let (mut values, bands) = model.read(list)?;
            let (length, mut entries) = (values.len() / bands, vec![None; values.len()]);
            for (entry, free) in free.iter_mut().enumerate().filter(|(_, free)| free.list == list) {
                let own = free.band.map_or(0..bands, |band| band..band + 1);
                if free.index >= length || own.end > bands {
                    return Err(Error::Inconsistent(format!("this system has no {free:?}")));
                }
                start[entry] = values[own.start * length + free.index];
                for place in own.map(|band| band * length + free.index) {
                    if entries[place].replace(entry).is_some() {
                        return Err(Error::Inconsistent(format!("{free:?} is free twice")));
                    }
                    values[place] = start[entry];
                }
                free.band = free.band.filter(|_| bands > 1);
            }
            assignments.push(Assignment { list, start: values, entries });
        }
        for Assignment { list, start, .. } in &assignments {
            model.write(*list, start)?;
        }
        model.system.settle()?;
        lists.iter().try_for_each(|&list| require_held(&model, list))?;
        Ok(Self { model, free, start, assignments })
    }

    /// The model that `x` stands for.
    pub fn at(&self, x: &[f64]) -> Result<Model> {
        let (mut model, mut values) = (self.model.clone(), Vec::new());
        for Assignment { list, start, entries } in &self.assignments {
            values.clear();
            let value = |(&start, entry): (&f64, &Option<usize>)| entry.map_or(start, |at| x[at]);
            values.extend(start.iter().zip(entries).map(value));
            // A map that is left alone keeps its plan.
            if values != *start {
                model.write(*list, &values)?;
            }
        }
        model.system.settle()?;
        Ok(model)
    }
}

/// Refuses a list that another of the free ones has replaced, as `Impact` does `Inc`.
fn require_held(model: &Model, list: List) -> Result<()> {
    let (body, name) = match list {
        List::Parameter(body, parameter)
            if !parameter.is_optional()
                && !model.system.bodies[body].held().contains(&parameter) =>
        {
            (body, parameter.name())
        }
        List::LimbDarkening(body) if model.map(body)?.holds_kipping() => (body, "u"),
        _ => return Ok(()),
    };
    Err(Error::TwoForms { body, name })
}
