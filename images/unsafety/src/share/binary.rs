//! Which places of the source a binary has code for, and which of them ran. `runtime/visits.c` writes the two files.

use super::source::{Files, Place};
use crate::Result;
use object::{Object, ObjectSection};
use serde_json::{Value, json};
use std::{collections::BTreeMap, fs, path::Path};

/// `blocks` holds the address of each basic block, and `visits` a byte for each, which is not 0 if it ran.
pub fn list_places(work: &Path, binary: &str, blocks: &str, visits: &str) -> Result<Value> {
    let (addresses, visits) = (fs::read(blocks)?, fs::read(visits)?);
    let addresses = addresses.as_chunks().0.iter().map(|&bytes| u64::from_ne_bytes(bytes));
    let mut did_run = BTreeMap::new();
    for (address, visit) in addresses.zip(visits) {
        *did_run.entry(address).or_insert(false) |= visit != 0;
    }

    let mut places = BTreeMap::new();
    for (address, place) in line_table(&fs::read(binary)?, &mut Files::below(work))? {
        // Unoptimised, a block's code lies between its address and the next block's.
        let block = did_run.range(..=address).next_back();
        *places.entry(place).or_insert(false) |= block.is_some_and(|(_, &ran)| ran);
    }
    let those =
        |ran| places.iter().filter(|(_, did)| **did == ran).map(|(place, _)| place.to_string()).collect::<Vec<_>>();
    Ok(json!({ "ran": those(true), "neverRan": those(false) }))
}

fn line_table(binary: &[u8], files: &mut Files) -> Result<Vec<(u64, Place)>> {
    let elf = object::File::parse(binary)?;
    let section = |id: gimli::SectionId| {
        let data = elf.section_by_name(id.name()).map_or(Ok(&[][..]), |section| section.data());
        data.map(|data| gimli::EndianSlice::new(data, gimli::NativeEndian))
    };
    let dwarf = gimli::Dwarf::load(section)?;
    let mut table = Vec::new();
    let mut headers = dwarf.units();
    while let Some(header) = headers.next()? {
        let unit = dwarf.unit(header)?;
        let Some(program) = unit.line_program.clone() else { continue };
        let text = |value| dwarf.attr_string(&unit, value).map(|text| text.to_string_lossy());
        let mut names = BTreeMap::new();
        let mut rows = program.rows();
        let mut is_linked = None;
        while let Some((header, row)) = rows.next_row()? {
            // The linker leaves the lines of a function that it has dropped at address 0.
            let is_kept = *is_linked.get_or_insert(row.address() != 0);
            if row.end_sequence() {
                is_linked = None;
                continue;
            }
            let (Some(entry), Some(line), gimli::ColumnType::Column(column), true) =
                (row.file(header), row.line(), row.column(), is_kept)
            else {
                continue;
            };
            if let std::collections::btree_map::Entry::Vacant(name) = names.entry(row.file_index()) {
                let compiled_in = unit.comp_dir.map(|folder| folder.to_string_lossy()).unwrap_or_default();
                let folder = entry.directory(header).map(text).transpose()?.unwrap_or_default();
                let path = Path::new(&*compiled_in).join(&*folder).join(&*text(entry.path_name())?);
                name.insert(files.own_name(&path.to_string_lossy()));
            }
            if let Some(file) = names[&row.file_index()].clone() {
                table.push((row.address(), Place { file, line: line.get(), column: column.get() }));
            }
        }
    }
    Ok(table)
}
