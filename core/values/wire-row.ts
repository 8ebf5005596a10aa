import type { Row, WireRow } from '../database.ts';

export function widthOf({ bytes, offset }: WireRow): number {
  return ((bytes[offset] as number) << 8) | (bytes[offset + 1] as number);
}

/** The length in front of a value; -1 stands for null. */
export function lengthAt(bytes: Uint8Array, at: number): number {
  return (
    ((bytes[at] as number) << 24) |
    ((bytes[at + 1] as number) << 16) |
    ((bytes[at + 2] as number) << 8) |
    (bytes[at + 3] as number)
  );
}

export function decodeRow(row: Row | WireRow): Row {
  if (Array.isArray(row)) return row;

  const values: Row = [];
  for (let left = widthOf(row), at = row.offset + 2; left > 0; left--) {
    const length = lengthAt(row.bytes, at);
    at += 4;
    values.push(length < 0 ? null : row.text(at, at + length));
    at += Math.max(length, 0);
  }
  return values;
}
