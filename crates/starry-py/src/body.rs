//! The state of a map or a body. It never changes: each setter returns another, so a refused
//! change leaves nothing half done, and a call in one thread cannot see a change in another.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use starry_core::{Error, Law, Map, Parameter, Result, SpotPart};

use crate::errors::raise;

/// A plain map is held as a primary.
#[pyclass(frozen, module = "starry_rs._core")]
pub struct Body {
    pub body: starry_core::Body,
    /// Whether its light curves are computed in 32 digits.
    #[pyo3(get)]
    pub multi: bool,
}

type Array<'py> = Bound<'py, PyArray1<f64>>;

impl Body {
    /// The map for a call whose result depends on how it is tilted.
    pub fn map_on_sky(&self) -> PyResult<Map> {
        if self.body.is_ellipsoid() {
            return Err(raise(Error::Inconsistent(
                "a body with oblateness or elongation is no sphere: alone it gives its flux behind one disc and its image, in its own light. For derivatives, design matrices and other occultors, put it in a System".into(),
            )));
        }
        self.body.require_tilt("the map's tilt").map_err(raise)?;
        Ok(self.body.map())
    }

    fn changed(
        &self,
        change: impl FnOnce(starry_core::Body) -> Result<starry_core::Body>,
    ) -> PyResult<Self> {
        Ok(Self { body: change(self.body.clone()).map_err(raise)?, multi: self.multi })
    }

    fn repainted(&self, change: impl FnOnce(Map) -> Result<Map>) -> PyResult<Self> {
        self.changed(|body| body.with_map(change(self.body.map())?))
    }
}

#[pymethods]
impl Body {
    #[new]
    fn new(degree: usize, bands: usize, multi: bool, orbits: bool) -> PyResult<Self> {
        let map = Map::with_bands(degree, bands).map_err(raise)?;
        let body = if orbits {
            starry_core::Body::secondary(map)
        } else {
            starry_core::Body::primary(map)
        };
        Ok(Self { body, multi })
    }

    #[getter]
    fn degree(&self) -> usize {
        self.body.map().degree()
    }

    #[getter]
    fn bands(&self) -> usize {
        self.body.bands()
    }

    #[getter]
    fn law(&self) -> String {
        self.body.map().limb_darkening().0.to_string()
    }

    #[getter]
    fn most_coefficients(&self) -> usize {
        self.body.map().limb_darkening().0.most_coefficients()
    }

    #[getter]
    fn holds_q(&self) -> bool {
        self.body.map().holds_kipping()
    }

    fn has_sound_law(&self, py: Python<'_>) -> bool {
        py.detach(|| self.body.map().has_sound_law())
    }

    #[getter]
    fn axis(&self) -> [f64; 3] {
        self.body.map().axis()
    }

    #[getter]
    fn given_axis(&self) -> [f64; 3] {
        self.body.map().given_axis()
    }

    /// The inclination, obliquity, epoch and θ of a spin of its own, if it has one.
    #[getter]
    fn own_spin(&self) -> Option<[f64; 4]> {
        let (inc, obl) = self.body.map().tilt();
        self.body.own_spin().map(|[epoch, theta]| [inc, obl, epoch, theta])
    }

    /// Whether sin(inc) is negative, which `impact` alone does not say.
    #[getter]
    fn inverted(&self) -> bool {
        self.body.is_inverted()
    }

    fn y<'py>(&self, py: Python<'py>) -> Array<'py> {
        PyArray1::from_slice(py, self.body.map().coefficients())
    }

    fn u<'py>(&self, py: Python<'py>) -> Array<'py> {
        PyArray1::from_slice(py, self.body.map().limb_darkening().1)
    }

    fn q<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        Ok(PyArray1::from_vec(py, self.body.map().kipping().map_err(raise)?))
    }

    fn outline<'py>(&self, py: Python<'py>) -> Array<'py> {
        PyArray1::from_slice(py, self.body.outline())
    }

    /// The latitudes, the longitudes, the radii, and the contrasts of one band after another.
    fn spots(&self) -> [Vec<f64>; 4] {
        let map = self.body.map();
        SpotPart::ALL.map(|part| map.spots(part).to_vec())
    }

    fn edges(&self, band: usize, theta: f64) -> PyResult<Vec<Vec<[f64; 2]>>> {
        self.body.edges(band, theta).map_err(raise)
    }

    fn get(&self, name: &str) -> PyResult<Vec<f64>> {
        name.parse().and_then(|parameter| self.body.get(parameter)).map_err(raise)
    }

    fn held(&self) -> Vec<&'static str> {
        self.body.held().into_iter().map(Parameter::name).collect()
    }

    fn with_value(&self, name: &str, value: f64) -> PyResult<Self> {
        self.changed(|body| body.with(name.parse()?, value))
    }

    fn with_values(&self, values: Vec<(PyBackedStr, Vec<f64>)>) -> PyResult<Self> {
        self.changed(|mut body| {
            let changes = values.iter().map(|(name, values)| Ok((name.parse()?, &values[..])));
            body.set_all(&changes.collect::<Result<Vec<_>>>()?).map(|()| body)
        })
    }

    /// The same for one value of each name, in every band.
    fn with_numbers(&self, names: Vec<PyBackedStr>, values: Vec<f64>) -> PyResult<Self> {
        self.changed(|mut body| {
            let changes =
                names.iter().zip(values.chunks(1)).map(|(name, value)| Ok((name.parse()?, value)));
            body.set_all(&changes.collect::<Result<Vec<_>>>()?).map(|()| body)
        })
    }

    fn with_y(&self, y: PyReadonlyArray1<f64>) -> PyResult<Self> {
        let y = y.as_slice()?;
        self.repainted(|map| map.with_coefficients(y))
    }

    fn with_u(&self, law: &str, u: PyReadonlyArray1<f64>) -> PyResult<Self> {
        let u = u.as_slice()?;
        let law: Law = law.parse().map_err(raise)?;
        let too_many = u.len() > law.most_coefficients() * self.body.bands();
        self.repainted(|map| {
            map.with_limb_darkening(law, u).map_err(|error| match error {
                Error::Inconsistent(reason) if too_many => {
                    Error::Inconsistent(format!("{reason}. To change the law, set u = [] first"))
                }
                other => other,
            })
        })
    }

    fn with_q(&self, q: PyReadonlyArray1<f64>) -> PyResult<Self> {
        let q = q.as_slice()?;
        self.repainted(|map| map.with_kipping(q))
    }

    fn with_outline(&self, outline: PyReadonlyArray1<f64>) -> PyResult<Self> {
        let outline = outline.as_slice()?;
        self.changed(|body| body.with_outline(outline))
    }

    fn with_spots(&self, parts: [Vec<f64>; 4]) -> PyResult<Self> {
        self.repainted(|mut map| map.set_spots(parts.each_ref().map(Vec::as_slice)).map(|()| map))
    }

    fn with_axis(&self, axis: [f64; 3]) -> PyResult<Self> {
        self.repainted(|map| map.with_axis(axis))
    }

    fn with_own_spin(&self, inc: f64, obl: f64, epoch: f64, theta: f64) -> PyResult<Self> {
        self.changed(|body| {
            body.with_map(self.body.map().with_tilt(inc, obl)?)?.with_own_spin(epoch, theta)
        })
    }

    fn linked(&self, parent: usize, albedo: Option<&Self>) -> PyResult<Self> {
        let mut linked = self.changed(|body| {
            body.with_parent(parent).with_albedo(albedo.map(|map| map.body.map()))
        })?;
        linked.multi |= albedo.is_some_and(|map| map.multi);
        Ok(linked)
    }

    fn locked(&self) -> PyResult<Self> {
        self.changed(|body| Ok(body.locked()))
    }

    fn with_a_from_density(&self) -> PyResult<Self> {
        self.changed(|body| Ok(body.with_a_from_density()))
    }

    fn with_oblateness_from_spin(&self) -> PyResult<Self> {
        self.changed(starry_core::Body::with_oblateness_from_spin)
    }

    #[getter]
    fn follows_spin(&self) -> bool {
        self.body.follows_spin()
    }

    #[getter]
    fn is_ellipsoid(&self) -> bool {
        self.body.is_ellipsoid()
    }

    /// An ellipsoid's flux in each band at each of the `views`, which are theta, xo, yo and ro in turn.
    fn flux_behind<'py>(
        &self,
        py: Python<'py>,
        views: PyReadonlyArray1<f64>,
    ) -> PyResult<Array<'py>> {
        let views: &[[f64; 4]] = views.as_slice()?.as_chunks().0;
        let fluxes = py.detach(|| {
            if !self.multi {
                return self.body.flux_behind(views);
            }
            let wide: Vec<_> =
                views.iter().map(|view| view.map(starry_core::DoubleDouble::from)).collect();
            Ok(self
                .body
                .cast()
                .flux_behind(&wide)?
                .into_iter()
                .map(starry_core::Scalar::value)
                .collect())
        });
        Ok(PyArray1::from_vec(py, fluxes.map_err(raise)?))
    }

    /// The same for its intensity, at `points` that are theta, x and y in turn.
    fn intensity_on_sky<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArray1<f64>,
    ) -> PyResult<Array<'py>> {
        let points = points.as_slice()?.as_chunks().0;
        Ok(PyArray1::from_vec(py, py.detach(|| self.body.intensity_on_sky(points)).map_err(raise)?))
    }

    fn without(&self, name: &str) -> PyResult<Self> {
        self.changed(|body| body.without(name.parse()?))
    }

    /// The derivatives of `lambda0` by `ecc` and by `w`, for an orbit whose transit is held.
    fn lambda0_derivatives(&self) -> PyResult<[f64; 2]> {
        let by = |parameter| {
            self.body.form_derivative(Parameter::Lambda0, Parameter::T0, parameter).map_err(raise)
        };
        Ok([by(Parameter::Ecc)?, by(Parameter::W)?])
    }

    fn ttv(&self) -> Vec<(i32, f64)> {
        self.body.ttv().to_vec()
    }

    fn with_ttv(&self, offsets: Vec<(i32, f64)>) -> PyResult<Self> {
        self.changed(|body| body.with_ttv(&offsets))
    }

    /// A plain map of three bands for each of these: the light, and that times two terms of the velocity.
    fn weighted_by_velocity(&self, shear: f64) -> PyResult<Self> {
        let map = self.map_on_sky()?.weighted_by_velocity(shear).map_err(raise)?;
        Ok(Self { body: starry_core::Body::primary(map), multi: self.multi })
    }

    /// The same body as it is at this place among `bodies`, where it knows the primary's density.
    #[staticmethod]
    fn within(bodies: Vec<Bound<Self>>, place: usize) -> PyResult<Self> {
        let all = bodies.iter().map(|state| state.get().body.clone()).collect();
        let system = starry_core::System::new(all).map_err(raise)?;
        let body = system.bodies().get(place).ok_or_else(|| PyIndexError::new_err(place))?;
        Ok(Self { body: body.clone(), multi: bodies[place].get().multi })
    }

    fn rotated(&self, py: Python<'_>, theta: f64) -> PyResult<Self> {
        py.detach(|| {
            self.repainted(|map| {
                if !self.multi {
                    return map.rotated(theta);
                }
                Ok(map.cast::<starry_core::DoubleDouble>().rotated(theta.into())?.cast())
            })
        })
    }

    fn first_band(&self) -> PyResult<Self> {
        self.changed(|body| Ok(body.first_band()))
    }

    /// The map alone, tilted as the body is seen.
    fn plain(&self) -> PyResult<Self> {
        Ok(Self { body: starry_core::Body::primary(self.map_on_sky()?), multi: self.multi })
    }
}
