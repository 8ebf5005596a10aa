// Reads single entries of a ZIP archive, piece by piece. fflate's own readers unpack an entry whole or go through
// the archive in order, and neither compares checksums.

import { Inflate } from 'fflate';
import { Unreadable } from '../unreadable.ts';

export interface ArchiveEntry {
  /** Unpacked, as the archive declares it. Reading fails rather than give more. */
  size: number;
  pieces(): Generator<Uint8Array>;
}

const END_MARK = 0x06054b50;
const ENTRY_MARK = 0x02014b50;
const END_BYTES = 22;
const IN_EXTRA_FIELD = 0xffffffff;
/** Deflate can make a thousand bytes of one. */
const PACKED_PIECE_BYTES = 4096;

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1;
  return crc;
});

/** By lower-case path. */
export function readArchive(bytes: Uint8Array): Map<string, ArchiveEntry> {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const short = (at: number) => view.getUint16(at, true);
  const long = (at: number) => view.getUint32(at, true);

  // With the 64-bit extension, the values that do not fit follow one another in the extra field of type 1.
  function sizesAndOffset(at: number): number[] {
    const values = [long(at + 24), long(at + 20), long(at + 42)];
    if (!values.includes(IN_EXTRA_FIELD)) return values;

    let extra = at + 46 + short(at + 28);
    while (short(extra) !== 1) extra += 4 + short(extra + 2);
    let taken = 0;
    return values.map((value) => (value === IN_EXTRA_FIELD ? long(extra + 4 + 8 * taken++) : value));
  }

  try {
    let end = bytes.length - END_BYTES;
    while (long(end) !== END_MARK) end--;

    // The record of the 64-bit extension is found through the 20 bytes before the end.
    const directory = long(end + 16) === IN_EXTRA_FIELD ? long(long(end - 12) + 48) : long(end + 16);
    const entries = new Map<string, ArchiveEntry>();

    for (
      let at = directory;
      long(at) === ENTRY_MARK;
      at += 46 + short(at + 28) + short(at + 30) + short(at + 32)
    ) {
      const [size = 0, packedSize = 0, header = 0] = sizesAndOffset(at);
      const start = header + 30 + short(header + 26) + short(header + 28);
      const packed = bytes.subarray(start, start + packedSize);
      const expected = { size, crc: long(at + 16), stored: short(at + 10) === 0 };

      const path = new TextDecoder().decode(bytes.subarray(at + 46, at + 46 + short(at + 28)));
      entries.set(path.replaceAll('\\', '/').toLowerCase(), { size, pieces: () => unpack(packed, expected) });
    }
    return entries;
  } catch (error) {
    throw error instanceof RangeError ? damaged() : error;
  }
}

function* unpack(packed: Uint8Array, expected: { size: number; crc: number; stored: boolean }) {
  const ready: Uint8Array[] = [];
  const inflate = new Inflate((piece) => ready.push(piece));
  let size = 0;
  let crc = -1;

  for (let start = 0; start < packed.length; start += PACKED_PIECE_BYTES) {
    const piece = packed.subarray(start, start + PACKED_PIECE_BYTES);
    try {
      if (expected.stored) ready.push(piece);
      else inflate.push(piece, start + piece.length === packed.length);
    } catch {
      throw damaged();
    }

    for (const unpacked of ready.splice(0)) {
      size += unpacked.length;
      if (size > expected.size) throw damaged();
      crc = updateCrc(crc, unpacked);
      yield unpacked;
    }
  }
  if (size !== expected.size || ~crc >>> 0 !== expected.crc) throw damaged();
}

function updateCrc(start: number, bytes: Uint8Array): number {
  let crc = start;
  for (const byte of bytes) crc = (CRC_TABLE[(crc ^ byte) & 255] ?? 0) ^ (crc >>> 8);
  return crc;
}

export function damaged(): Unreadable {
  return new Unreadable('The workbook is damaged or incomplete.');
}
