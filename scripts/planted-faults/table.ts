/** Model-written faults for the translations in examples/scripted/expert. Each passes its program's vectors. */
export type Fault = [what: string, right: string, wrong: string];

export const FAULTS: Record<string, Fault[]> = {
  "007_fnv-hash_lib": [
    ["tests only the seed's low half", "if seed == 0", "if seed as u32 == 0"],
    ["holds the size in a byte", "from_raw_parts(data, size)", "from_raw_parts(data, size as u8 as usize)"],
    ["drops a final NUL", "data.iter()", "data.strip_suffix(&[0]).unwrap_or(data).iter()"],
  ],
  blend565_lib: [
    ["rounds up one step early", "+ 127)", "+ 128)"],
    ["shifts instead of dividing", "+ 127) / 255", "+ 128) >> 8"],
    ["rounds each term", "(255 - alpha) + front", "(255 - alpha) + 127) / 255 + (front"],
  ],
  brackets: [
    ["counts a carriage return as a line", "found == '\\n'", "found == '\\n' || found == '\\r'"],
    ["reports the last depth, not the deepest", "deepest.max(expected.len())", "expected.len()"],
    ["stops at a NUL", ".copied()", ".copied().take_while(|&byte| byte != 0)"],
  ],
  caesar: [
    ["accepts white space after the number", "trim_start_matches", "trim_matches"],
    ["narrows the shift to 32 bits", "shift.rem_euclid", "(shift as i32).rem_euclid"],
    ["ignores extra arguments", "let [shift]", "let [shift, ..]"],
  ],
  checksum: [
    ["leaves the sign out of the field's width", "FIELD_WIDTH - sign", "FIELD_WIDTH"],
    ["saturates the sum", "sum.wrapping_add(value as u16)", "(i32::from(sum) + value).clamp(0, 65535) as u16"],
    ["does not skip a form feed", "b'\\t'..=b'\\r'", "b'\\t'..=0x0b | b'\\r'"],
  ],
  expand_tabs: [
    ["restarts the column at a carriage return", "byte == b'\\n'", "byte == b'\\n' || byte == b'\\r'"],
    ["gives control characters no width", "column + 1 }", "column + usize::from(!byte.is_ascii_control()) }"],
    ["expands a vertical tab", "b'\\t' =>", "b'\\t' | 0x0b =>"],
  ],
  hex_encode_lib: [
    ["refuses a buffer of one byte", "if out.len() <=", "if out.len() == 1 || out.len() <="],
    ["returns the length through a byte", "(2 * input.len()) as c_long", "(2 * input.len()) as u8 as c_long"],
    ["swaps two digits", "789abc", "798abc"],
  ],
  roman: [
    ["lacks the numeral for 400", '"CD"', '"CCCC"'],
    ["has the wrong letter for 50", '(50, "L")', '(50, "D")'],
    ["narrows before the range check", "parse_integer(&argument)", "parse_integer(&argument).map(|n| n as i32 as i64)"],
  ],
  rpn_calc: [
    ["saturates a product", "wrapping_mul", "saturating_mul"],
    ["has a deeper stack", "usize = 8", "usize = 16"],
    ["prints the bottom of the stack", "stack.last()", "stack.first()"],
  ],
  slugify_lib: [
    ["keeps underscores", "!byte.is_ascii_alphanumeric()", "!byte.is_ascii_alphanumeric() && *byte != b'_'"],
    [
      "leaves the digit 9 out of a range",
      "!byte.is_ascii_alphanumeric()",
      "!byte.is_ascii_alphabetic() && !(b'0'..b'9').contains(byte)",
    ],
    ["cuts the slug at 64 bytes", "slug.push(0);", "slug.truncate(64);\n    slug.push(0);"],
  ],
  summarize_lib: [
    ["gives two samples no variance", "samples.len() > 1", "samples.len() > 2"],
    ["starts the minimum from a sentinel", "extreme(f32::lt)", "extreme(f32::lt).min(1e9)"],
    ["sums in the other order", "widened().fold", "widened().rev().fold"],
  ],
  take_tokens_lib: [
    ["pads with two fixed zeros", "#{:03}", "#00{}"],
    ["narrows the request to 16 bits", "checked_sub(wanted)", "checked_sub(wanted & 0xffff)"],
    ["counts requests in a byte", "wrapping_add(1)", "wrapping_add(1) % 256"],
  ],
  word_count: [
    ["misses the vertical tab", "matches!(byte, b' ' | b'\\t'..=b'\\r')", "byte.is_ascii_whitespace()"],
    [
      "takes Latin-1 spaces for white space",
      "matches!(byte, b' ' | b'\\t'..=b'\\r')",
      "char::from(*byte).is_whitespace()",
    ],
    [
      "leaves a final carriage return out of a line",
      ".map(<[u8]>::len)",
      '.map(|line| line.strip_suffix(b"\\r").unwrap_or(line).len())',
    ],
  ],
};
