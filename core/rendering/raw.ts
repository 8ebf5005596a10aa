import type { Column, RawFormat, Result } from '../manifest.ts';
import { JSON_TYPE } from '../reply.ts';
import type { Format } from './format.ts';

const QUOTED_KINDS = new Set(['text', 'json', 'date', 'timestamp', 'timestamptz']);

/** Values as PostgreSQL wrote them, between the endpoint's separators. */
export function rawFormat(results: Result[], { separator, newLine = '', columnNames }: RawFormat): Format {
  const columns = results.map((result) => (result.kind === 'rows' ? result.columns : undefined));

  function cell(text: string | null, { type }: Column): string {
    if (separator === undefined) return text ?? '';

    const value = text ?? '';
    const { kind } = type.kind === 'array' ? type.element : type;
    // Whatever its type, a value that holds a separator would otherwise break its row apart.
    const breaksRow = (separator !== '' && value.includes(separator)) || /["\r\n]/.test(value);
    return QUOTED_KINDS.has(kind) || breaksRow ? quote(value) : value;
  }

  return {
    // NpgsqlRest's default; a Content-Type line in the comment replaces it.
    contentType: JSON_TYPE,
    begin(output) {
      const first = columns.find((some) => some !== undefined);
      if (columnNames && first)
        output.write(first.map(({ sqlName }) => quote(sqlName)).join(separator ?? '') + newLine);

      let previous = -1;
      return {
        row(row, statement) {
          const result = results[statement];
          if (result?.kind !== 'rows' || (result.single && previous === statement)) return;

          const cells = result.columns.map((column, index) => cell(row[index] ?? null, column));
          output.write((previous < 0 ? '' : newLine) + cells.join(separator ?? ''));
          previous = statement;
        },
        end: () => undefined,
      };
    },
  };
}

function quote(text: string): string {
  return `"${text.replaceAll('"', '""')}"`;
}
