import { strToU8, zipSync } from 'fflate';

const RELATIONS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';

export interface WorkbookDefinition {
  /** The content of each `sheetData`, by the sheet's name. */
  sheets: Record<string, string>;
  hidden?: string[];
  /** The content of each `si`. */
  strings?: string[];
  /** For the styles from 1 on: the id of a built-in format, or a format code. */
  formats?: (number | string)[];
  from1904?: boolean;
  stored?: boolean;
}

/** A workbook from pieces of its XML, for the forms that no library would write. */
export function workbook({
  sheets,
  hidden = [],
  strings = [],
  formats = [],
  from1904,
  stored,
}: WorkbookDefinition) {
  const names = Object.keys(sheets);
  const each = (items, write) => items.map(write).join('');
  const relation = (id, type, target) =>
    `<Relationship Id="${id}" Type="${RELATIONS}/${type}" Target="${target}"/>`;

  const parts = {
    '_rels/.rels': `<Relationships>${relation('w', 'officeDocument', 'xl/workbook.xml')}</Relationships>`,
    ...Object.fromEntries(
      names.map((name, index) => [
        `xl/worksheets/s${index}.xml`,
        `<worksheet><sheetData>${sheets[name]}</sheetData></worksheet>`,
      ]),
    ),
    'xl/workbook.xml': `<workbook xmlns:r="${RELATIONS}"><workbookPr date1904="${from1904 ? 1 : 0}"/><sheets>${each(
      names,
      (name, index) =>
        `<sheet name="${name}" state="${hidden.includes(name) ? 'hidden' : 'visible'}" r:id="s${index}"/>`,
    )}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${each(names, (_, index) =>
      relation(`s${index}`, 'worksheet', `/xl/worksheets/s${index}.xml`),
    )}${relation('t', 'sharedStrings', 'sharedStrings.xml')}${relation('y', 'styles', 'styles.xml')}</Relationships>`,
    'xl/sharedStrings.xml': `<sst>${each(strings, (text) => `<si>${text}</si>`)}</sst>`,
    'xl/styles.xml': `<styleSheet><numFmts>${each(formats, (code, index) =>
      typeof code === 'string' ? `<numFmt numFmtId="${164 + index}" formatCode="${code}"/>` : '',
    )}</numFmts><cellXfs><xf numFmtId="0"/>${each(
      formats,
      (code, index) => `<xf numFmtId="${typeof code === 'string' ? 164 + index : code}"/>`,
    )}</cellXfs></styleSheet>`,
  };

  const entries = Object.entries(parts).map(([path, xml]) => [path, strToU8(xml)]);
  return zipSync(Object.fromEntries(entries), { level: stored ? 0 : 6 });
}

/** Rows of text cells. */
export function textRows(...rows: string[][]) {
  const cell = (text) => `<c t="inlineStr"><is><t>${text}</t></is></c>`;
  return rows.map((row) => `<row>${row.map(cell).join('')}</row>`).join('');
}
