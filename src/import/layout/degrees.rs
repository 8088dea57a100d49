//! Latitude and longitude as metres, in the plane that touches the WGS 84 ellipsoid at an origin.

const EQUATOR_RADIUS_M: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;

/// The distances from the Earth's axis and from the plane of the equator.
fn on_ellipsoid(latitude: f64) -> (f64, f64) {
    let eccentricity_squared = FLATTENING * (2.0 - FLATTENING);
    let (sin, cos) = latitude.to_radians().sin_cos();
    let normal_m = EQUATOR_RADIUS_M / (1.0 - eccentricity_squared * sin * sin).sqrt();
    (
        normal_m * cos,
        normal_m * (1.0 - eccentricity_squared) * sin,
    )
}

/// (longitude, latitude, height) as (east, north, height).
pub fn project([longitude, latitude, height_m]: [f64; 3], origin: [f64; 3]) -> [f64; 3] {
    let (out_m, up_m) = on_ellipsoid(latitude);
    let (origin_out_m, origin_up_m) = on_ellipsoid(origin[1]);
    let (sin_east, cos_east) = (longitude - origin[0]).to_radians().sin_cos();
    let (sin, cos) = origin[1].to_radians().sin_cos();
    // A micrometre is finer than any survey, and keeps a resolved scenario short.
    let rounded = |metres: f64| (metres * 1e6).round() / 1e6 + 0.0;
    [
        rounded(out_m * sin_east),
        rounded(cos * (up_m - origin_up_m) - sin * (out_m * cos_east - origin_out_m)),
        height_m,
    ]
}

/// Whether places that are given as x and y crowd together far from the origin, as degrees do.
pub fn resemble_degrees(places: &[[f64; 3]]) -> bool {
    /// A site spans a small part of a degree, and no real network fits in this many metres.
    const NEAR: f64 = 0.2;
    /// Nearer to the origin than this, a tiny network in metres is likelier than a site at sea.
    const FAR: f64 = 5.0;
    let Some(&first) = places.first() else {
        return false;
    };
    let is_near =
        |place: &[f64; 3]| (place[0] - first[0]).abs() < NEAR && (place[1] - first[1]).abs() < NEAR;
    let small = first[0].abs().min(first[1].abs());
    let large = first[0].abs().max(first[1].abs());
    small <= 90.0
        && (FAR..=180.0).contains(&large)
        && places.iter().all(is_near)
        && places.iter().any(|place| place[..2] != first[..2])
}
