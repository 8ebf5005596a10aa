import type { Bytes } from '../reply.ts';

const HEX_DIGITS = new TextEncoder().encode('0123456789abcdef');

export function concatBytes(chunks: Uint8Array[]): Bytes {
  const whole = new Uint8Array(chunks.reduce((size, chunk) => size + chunk.length, 0));
  let offset = 0;
  for (const chunk of chunks) {
    whole.set(chunk, offset);
    offset += chunk.length;
  }
  return whole;
}

export function toHex(bytes: Uint8Array): string {
  const digits = new Uint8Array(bytes.length * 2);
  for (let index = 0; index < bytes.length; index++) {
    const byte = bytes[index] ?? 0;
    digits[2 * index] = HEX_DIGITS[byte >> 4] ?? 0;
    digits[2 * index + 1] = HEX_DIGITS[byte & 15] ?? 0;
  }
  return new TextDecoder().decode(digits);
}

export function toByteaText(bytes: Uint8Array): string {
  return `\\x${toHex(bytes)}`;
}

/** Reads both settings of `bytea_output`: hex, and the older escape format. */
export function fromByteaText(text: string): Bytes {
  if (!text.startsWith('\\x')) {
    const plain = text.replace(/\\(\\|\d{3})/g, (_, code: string) =>
      code === '\\' ? code : String.fromCharCode(Number.parseInt(code, 8)),
    );
    return Uint8Array.from(plain, (character) => character.charCodeAt(0));
  }

  const bytes = new Uint8Array(text.length / 2 - 1);
  for (let index = 0; index < bytes.length; index++) {
    bytes[index] = (nibble(text.charCodeAt(2 * index + 2)) << 4) | nibble(text.charCodeAt(2 * index + 3));
  }
  return bytes;
}

function nibble(code: number): number {
  return code <= 57 ? code - 48 : (code | 32) - 87;
}
