/// <reference path="./saxen.d.ts" />

import { Parser } from 'saxen';
import { utf16Of } from '../csv/decode.ts';
import { type ArchiveEntry, damaged } from './archive.ts';

/** Names come without their namespace prefixes, which writers choose freely. */
export interface XmlVisitor {
  open?(name: string, attribute: (name: string) => string | undefined, parent: string | undefined): void;
  /** `text` is that of an element without children. */
  close?(name: string, text: string, parent: string | undefined): void;
}

// Far beyond what Excel writes.
const MAX_DEPTH = 64;
const MAX_TOKEN_LENGTH = 1024 * 1024;
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

/** Pauses after each piece, so that the caller can pass on what the visitor has gathered. */
export function* walkXml(entry: ArchiveEntry, visitor: XmlVisitor): Generator<void> {
  const path: string[] = [];
  let text = '';
  let sinceTag = 0;

  const parser = new Parser()
    .on('openTag', (name, attributes) => {
      visitor.open?.(localName(name), (wanted) => attributeOf(attributes(), wanted), path.at(-1));
      if (path.push(localName(name)) > MAX_DEPTH) throw damaged();
      text = '';
      sinceTag = 0;
    })
    .on('closeTag', () => {
      const name = path.pop() ?? '';
      visitor.close?.(name, text, path.at(-1));
    })
    .on('text', (raw) => {
      text += decodeEntities(raw);
    })
    .on('cdata', (raw) => {
      text += raw;
    })
    .on('error', () => {
      throw damaged();
    });

  let decoder: TextDecoder | undefined;
  for (const piece of entry.pieces()) {
    sinceTag += piece.length;
    decoder ??= new TextDecoder(utf16Of(piece) ?? 'utf-8');
    parser.write(decoder.decode(piece, { stream: true }));
    if (sinceTag > MAX_TOKEN_LENGTH) throw damaged();
    yield;
  }
  parser.end();
  yield;
}

export function readXml(entry: ArchiveEntry | undefined, visitor: XmlVisitor): void {
  if (entry) Array.from(walkXml(entry, visitor));
}

function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

function attributeOf(attributes: Record<string, string>, wanted: string): string | undefined {
  const raw =
    attributes[wanted] ?? Object.entries(attributes).find(([name]) => localName(name) === wanted)?.[1];
  return raw && decodeEntities(raw);
}

// saxen's own decoder breaks characters beyond the basic plane.
function decodeEntities(raw: string): string {
  return raw.replace(
    /&(?:#(\d+|x[\da-fA-F]+)|(amp|lt|gt|quot|apos));/g,
    (whole, code?: string, name = '') => {
      if (code === undefined) return ENTITIES[name] ?? whole;

      const point = Number(`0${code}`);
      if (point > 0x10ffff) throw damaged();
      return String.fromCodePoint(point);
    },
  );
}
