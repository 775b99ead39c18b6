//! Floats as JSON can hold them.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A float. JSON has no NaN or infinity, so those are the strings `NaN`, `inf` and `-inf`.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Number(pub f32);

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            value if value.is_finite() => serializer.serialize_f32(value),
            value if value.is_nan() => serializer.serialize_str("NaN"),
            value => serializer.serialize_str(if value > 0.0 { "inf" } else { "-inf" }),
        }
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged)]
        enum Stored {
            Finite(f32),
            Named(String),
        }
        match Stored::deserialize(deserializer)? {
            Stored::Finite(value) => Ok(Self(value)),
            Stored::Named(name) => name.parse().map(Self).map_err(serde::de::Error::custom),
        }
    }
}

/// The least and greatest of some values, if there were any. NaN is left out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Span(pub Option<[Number; 2]>);

impl Span {
    pub fn new(least: f32, greatest: f32) -> Self {
        Self(Some([Number(least), Number(greatest)]))
    }

    #[inline]
    pub fn add(&mut self, value: f32) {
        if value.is_nan() {
            return;
        }
        // Adding zero turns -0 into 0, so that the order of the values never shows.
        let value = Number(value + 0.0);
        let [least, greatest] = self.0.get_or_insert([value; 2]);
        if value < *least {
            *least = value;
        } else if value > *greatest {
            *greatest = value;
        }
    }

    pub fn ends(self) -> Option<[f32; 2]> {
        self.0.map(|ends| ends.map(|end| end.0))
    }

    /// The value, if all were the same.
    pub fn only(self) -> Option<f32> {
        self.ends().filter(|[least, greatest]| least == greatest).map(|[least, _]| least)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_float_survives_json() {
        let values = [0.1, -3e38, f32::NAN, f32::INFINITY, f32::NEG_INFINITY].map(Number);
        let text = serde_json::to_string(&values).unwrap();
        assert!(text.ends_with(r#""NaN","inf","-inf"]"#), "{text}");
        let read: [Number; 5] = serde_json::from_str(&text).unwrap();
        assert_eq!(read.map(|it| it.0.to_bits()), values.map(|it| it.0.to_bits()));
    }

    #[test]
    fn a_span_leaves_out_nan() {
        let mut span = Span::default();
        [f32::NAN, 2.0, -1.0, f32::NAN, 0.5].into_iter().for_each(|value| span.add(value));
        assert_eq!((span.ends(), span.only()), (Some([-1.0, 2.0]), None));
    }
}
