//! A state's JSON, with its members in order and every digit of its integers.

use serde::{
    Deserialize, Deserializer,
    de::{Error, MapAccess, Visitor},
};
use serde_json::{from_str, value::RawValue};
use std::{fmt, rc::Rc};

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Null,
    Flag(bool),
    Integer(i128),
    /// Always finite.
    Float(f64),
    Text(String),
    Array(Vec<Value>),
    Object(Vec<Member>),
}

pub type Member = (Rc<str>, Value);

impl Value {
    pub fn parse(json: &str) -> serde_json::Result<Self> {
        let json = json.trim();
        Ok(match json.as_bytes().first() {
            Some(b'n') => Self::Null,
            Some(b't' | b'f') => Self::Flag(from_str(json)?),
            Some(b'"') => Self::Text(from_str(json)?),
            Some(b'[') => {
                let items: Vec<&RawValue> = from_str(json)?;
                Self::Array(items.iter().map(|item| Self::parse(item.get())).collect::<Result<_, _>>()?)
            }
            Some(b'{') => Self::Object(serde_json::Deserializer::from_str(json).deserialize_map(Members)?),
            _ => match json.parse() {
                Ok(integer) if json != "-0" => Self::Integer(integer),
                _ => Self::Float(from_str(json)?),
            },
        })
    }

    /// Of a string or an array.
    pub fn length(&self) -> Option<usize> {
        match self {
            Self::Text(text) => Some(text.len()),
            Self::Array(items) => Some(items.len()),
            _ => None,
        }
    }

    pub fn integer(&self) -> Option<i128> {
        if let Self::Integer(integer) = *self { Some(integer) } else { None }
    }
}

struct Members;

impl<'de> Visitor<'de> for Members {
    type Value = Vec<Member>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Vec<Member>, A::Error> {
        let mut members = Vec::new();
        while let Some((name, json)) = map.next_entry::<String, &RawValue>()? {
            members.push((name.into(), Value::parse(json.get()).map_err(Error::custom)?));
        }
        Ok(members)
    }
}

/// From a string that holds the JSON.
impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::parse(&String::deserialize(deserializer)?).map_err(Error::custom)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let comma = |index| if index == 0 { "" } else { "," };
        match self {
            Self::Null => out.write_str("null"),
            Self::Flag(flag) => flag.fmt(out),
            Self::Integer(integer) => integer.fmt(out),
            Self::Float(float) => write!(out, "{float:?}"),
            Self::Text(text) => out.write_str(&quoted(text)?),
            Self::Array(items) => {
                out.write_str("[")?;
                for (index, item) in items.iter().enumerate() {
                    out.write_str(comma(index))?;
                    item.fmt(out)?;
                }
                out.write_str("]")
            }
            Self::Object(members) => {
                out.write_str("{")?;
                for (index, (name, value)) in members.iter().enumerate() {
                    write!(out, "{}{}:{value}", comma(index), quoted(name)?)?;
                }
                out.write_str("}")
            }
        }
    }
}

fn quoted(text: &str) -> Result<String, fmt::Error> {
    serde_json::to_string(text).map_err(|_| fmt::Error)
}
