import type { Format } from '../../rendering/format.ts';
import { cellWriter, looksLikeFormula, type Table } from './table.ts';

export interface CsvSettings {
  delimiter: string;
  byteOrderMark: boolean;
  escapeFormulas: boolean;
}

/** RFC 4180. Null is an empty field and the empty string is `""`, as PostgreSQL's COPY reads them. */
export function csvFormat({ columns, writer }: Table, settings: CsvSettings): Format {
  const { delimiter, byteOrderMark, escapeFormulas } = settings;

  // A spreadsheet may split at another delimiter than the one that was meant.
  const field = (text: string) =>
    /[",;\t\r\n]|^\s|\s$|^$/.test(text) || text.includes(delimiter)
      ? `"${text.replaceAll('"', '""')}"`
      : text;
  const writeText = (text: string) => field(escapeFormulas && looksLikeFormula(text) ? `'${text}` : text);

  const cells = columns.map((column) => cellWriter(column, writeText, field));
  const names = columns.map(({ name }) => writeText(name)).join(delimiter);

  return {
    contentType: 'text/csv; charset=utf-8',
    begin(output) {
      output.write(`${byteOrderMark ? '\uFEFF' : ''}${names}\r\n`);
      return writer(
        (row) => {
          const fields = row.map((text, index) => (text === null ? '' : cells[index]?.(text)));
          output.write(`${fields.join(delimiter)}\r\n`);
        },
        () => {},
      );
    },
  };
}
