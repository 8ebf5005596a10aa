// What a workbook (ECMA-376) says beside its cells: its sheets, its strings, and which styles mean a date.

import { Unreadable } from '../unreadable.ts';
import { type ArchiveEntry, damaged } from './archive.ts';
import { readXml } from './xml.ts';

/** What a number stands for, by the format that its cell is shown in. */
export type NumberKind = 'number' | 'moment' | 'duration';

export interface Sheet {
  name: string;
  hidden: boolean;
  entry: ArchiveEntry;
}

export interface Workbook {
  sheets: Sheet[];
  strings: string[];
  /** By the index of a cell's style. */
  numberKinds: NumberKind[];
  /** Days count from 1904, as in workbooks from old Macs. */
  from1904: boolean;
}

type Archive = Map<string, ArchiveEntry>;

const BUILT_IN_MOMENTS = /^(1[4-9]|2[0-27-9]|3[0-6]|4[57]|5[0-8])$/;
const BUILT_IN_DURATION = '46';

export function readWorkbook(archive: Archive): Workbook {
  const main = relationsOf(archive, '').find(({ type }) => type === 'officeDocument')?.path ?? '';
  if (!/(^|\/)workbook[^/]*\.xml$/.test(main)) throw notWorkbook();

  const relations = relationsOf(archive, main);
  const partOf = (wanted: string) => archive.get(relations.find(({ type }) => type === wanted)?.path ?? '');
  const sheets: Sheet[] = [];
  let from1904 = false;

  readXml(archive.get(main), {
    open(name, attribute) {
      if (name === 'workbookPr') from1904 ||= /^(1|true)$/.test(attribute('date1904') ?? '');
      if (name !== 'sheet') return;

      // A sheet can also be a chart.
      const relation = relations.find(({ id }) => id === attribute('id'));
      if (relation && relation.type !== 'worksheet') return;

      const entry = archive.get(relation?.path ?? '');
      if (!entry) throw damaged();
      sheets.push({
        name: unescapeCell(attribute('name') ?? ''),
        hidden: /hidden/i.test(attribute('state') ?? ''),
        entry,
      });
    },
  });
  if (sheets.length === 0) throw new Unreadable('The workbook has no sheet.');

  return {
    sheets,
    from1904,
    strings: readStrings(partOf('sharedStrings')),
    numberKinds: readStyles(partOf('styles')),
  };
}

export function notWorkbook(): Unreadable {
  return new Unreadable('This is not an Excel workbook. Save it as .xlsx.');
}

/** Reads Excel's escapes for what XML cannot hold. Every kind of line break becomes `\n`. */
export function unescapeCell(text: string): string {
  return text
    .replace(/_x([\dA-Fa-f]{4})_/g, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)))
    .replace(/\r+\n?/g, '\n');
}

/** Whether a closing element holds a piece of a cell's text. `rPh` is a reading aid beside Japanese. */
export function isTextRun(name: string, parent: string | undefined): boolean {
  return name === 't' && parent !== 'rPh';
}

function relationsOf(archive: Archive, part: string) {
  const folder = part.replace(/[^/]*$/, '');
  const relations: { id: string | undefined; type: string; path: string }[] = [];

  readXml(archive.get(`${folder}_rels/${part.slice(folder.length)}.rels`), {
    open(name, attribute) {
      if (name !== 'Relationship') return;
      const target = URL.canParse(attribute('Target') ?? '', 'file:///') ? attribute('Target') : '';
      relations.push({
        id: attribute('Id'),
        type: attribute('Type')?.replace(/.*\//, '') ?? '',
        path: new URL(target ?? '', `file:///${folder}`).pathname.slice(1).toLowerCase(),
      });
    },
  });
  return relations;
}

function readStrings(entry: ArchiveEntry | undefined): string[] {
  const strings: string[] = [];
  let current = '';

  readXml(entry, {
    close(name, text, parent) {
      if (isTextRun(name, parent)) current += text;
      if (name !== 'si') return;
      strings.push(unescapeCell(current));
      current = '';
    },
  });
  return strings;
}

function readStyles(entry: ArchiveEntry | undefined): NumberKind[] {
  const custom = new Map<string | undefined, NumberKind>();
  const kinds: NumberKind[] = [];

  readXml(entry, {
    open(name, attribute, parent) {
      const id = attribute('numFmtId') ?? '';
      if (parent === 'numFmts') custom.set(id, kindOfCode(attribute('formatCode') ?? ''));
      if (name === 'xf' && parent === 'cellXfs') kinds.push(custom.get(id) ?? kindOfBuiltIn(id));
    },
  });
  return kinds;
}

function kindOfBuiltIn(id: string): NumberKind {
  if (id === BUILT_IN_DURATION) return 'duration';
  return BUILT_IN_MOMENTS.test(id) ? 'moment' : 'number';
}

function kindOfCode(code: string): NumberKind {
  const withoutLiterals = code.replace(/"[^"]*"|[\\_*]./g, '');
  if (/\[(h+|m+|s+)\]/i.test(withoutLiterals)) return 'duration';

  // Brackets hold colours, currencies and locales.
  return /[dmyhs]/i.test(withoutLiterals.replace(/\[[^\]]*\]/g, '')) ? 'moment' : 'number';
}
