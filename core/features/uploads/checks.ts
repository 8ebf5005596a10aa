// What a file's first bytes say about it.

import { toHex } from '../../values/bytes.ts';
import { utf16Of } from './csv/decode.ts';
import type { IncomingFile } from './incoming-file.ts';
import { Refusal } from './metadata.ts';
import { type Options, readFlag } from './options.ts';

/** In hexadecimal. */
export const IMAGE_SIGNATURES: Record<string, RegExp> = {
  jpeg: /^ffd8ff/,
  jpg: /^ffd8ff/,
  png: /^89504e47/,
  gif: /^474946383[79]61/,
  bmp: /^424d/,
  tiff: /^(49492a00|4d4d002a)/,
  webp: /^52494646.{8}57454250/,
};

const SIGNATURE_BYTES = 12;
const TAB_AND_LINE_ENDS = new Set([9, 10, 13]);

/** The checks of the handlers that store a file as it is. */
export function checkContent(
  file: IncomingFile,
  options: Options,
  usualImages: string[],
): Refusal | undefined {
  const notText = options.flag('check_text') ? checkText(file, options) : undefined;
  const images = readFlag(options.text('check_image'));
  if (notText || images === false) return notText;

  const allowed = images ? usualImages : options.list('check_image').map((type) => type.toLowerCase());
  const signature = toHex(file.head.subarray(0, SIGNATURE_BYTES));
  const fits = Object.entries(IMAGE_SIGNATURES).some(
    ([type, start]) => allowed.includes(type) && start.test(signature),
  );
  return fits ? undefined : new Refusal('InvalidImage');
}

export function checkText({ head }: IncomingFile, options: Options): Refusal | undefined {
  if (head.length === 0) return new Refusal('Empty');

  const sample = head.subarray(0, options.count('test_buffer_size'));
  const utf16 = utf16Of(head);
  const codes = utf16
    ? Array.from(new TextDecoder(utf16).decode(sample), (character) => character.charCodeAt(0))
    : Array.from(sample);

  const controls = codes.filter((code) => code < 32 && !TAB_AND_LINE_ENDS.has(code));
  const binary = controls.includes(0) || controls.length > options.count('non_printable_threshold');
  return binary ? new Refusal('ProbablyBinary') : undefined;
}
