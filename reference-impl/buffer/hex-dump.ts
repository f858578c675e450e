const ROW = 16;

/** Rows of offset, hexadecimal and printable ASCII. `firstOffset` labels the first byte. */
export function hexDump(bytes: Buffer, firstOffset: number): string {
  const rows: string[] = [];
  for (let at = 0; at < bytes.length; at += ROW) {
    const row = bytes.subarray(at, at + ROW);
    const offset = (firstOffset + at).toString(16).padStart(8, '0');
    const hex = row.toString('hex').replace(/../g, '$& ');
    const text = row.toString('latin1').replace(/[^ -~]/g, '.');
    rows.push(`${offset}  ${hex.padEnd(3 * ROW)} |${text}|`);
  }
  return rows.join('\n');
}
