import { Zip, ZipDeflate } from 'fflate';
import type { Column } from '../../manifest.ts';
import type { Format, Sink } from '../../rendering/format.ts';
import { columnLetters } from '../../values/spreadsheet.ts';
import { excelCellWriter, textCell } from './excel-cells.ts';
import {
  EXCEL_TYPE,
  type NumberFormats,
  SHEET_END,
  STYLES,
  sheetPath,
  sheetStart,
  workbookParts,
} from './excel-parts.ts';
import type { Table } from './table.ts';

const SHEET_ROWS = 1_048_576;
const SHEET_NAME_LENGTH = 31;
/** Of an entry and of the archive: a ZIP without its 64-bit extension counts to 4 GiB. */
const ZIP_BYTES = 4_000_000_000;
/** fflate allocates as much again for each piece that it is given, however small. */
const PIECE_BYTES = 128 * 1024;
const UTF8 = new TextEncoder();

/** Rows beyond what a sheet holds go on in the next one. */
export function excelFormat({ columns, writer }: Table, sheetName: string, formats: NumberFormats): Format {
  const cells = columns.map(excelCellWriter);
  const letters = columns.map((_, index) => columnLetters(index));
  const names = columns.map(
    (column, index) => `<c r="${letters[index]}1"${textCell(column.name, STYLES.header, column)}`,
  );
  const start = `${sheetStart(columns.map(widthOf))}<row r="1">${names.join('')}</row>`;

  return {
    contentType: EXCEL_TYPE,
    begin(output) {
      const archive = openArchive(output);
      const sheetNames: string[] = [];
      let rowNumber = 0;
      let sheet = addSheet();

      function addSheet(): Entry {
        sheetNames.push(validSheetName(sheetName, sheetNames.length + 1));
        rowNumber = 1;
        const entry = archive.add(sheetPath(sheetNames.length));
        entry.write(start);
        return entry;
      }

      return writer(
        (row) => {
          if (rowNumber === SHEET_ROWS || sheet.size > ZIP_BYTES) {
            sheet.end(SHEET_END);
            sheet = addSheet();
          }

          // V8 caches what `String` makes of a number, and a million cached strings make its heap grow.
          const number = (++rowNumber).toFixed(0);
          let xml = `<row r="${number}">`;
          for (const [index, text] of row.entries()) {
            if (text !== null) xml += `<c r="${letters[index]}${number}"${cells[index]?.(text)}`;
          }
          sheet.write(`${xml}</row>`);
        },
        () => {
          sheet.end(SHEET_END);
          for (const [path, xml] of Object.entries(workbookParts(sheetNames, formats)))
            archive.add(path).end(xml);
          archive.end();
        },
      );
    },
  };
}

interface Entry {
  size: number;
  write(text: string): void;
  end(text: string): void;
}

function openArchive(output: Sink): { add(path: string): Entry; end(): void } {
  let written = 0;
  const zip = new Zip((error, chunk) => {
    if (error) throw error;
    written += chunk.length;
    output.write(chunk);
  });

  // Entries take turns with it. Text that waited as a string would outlive collections, and make the heap grow.
  const piece = new Uint8Array(PIECE_BYTES);
  let filled = 0;

  function add(path: string): Entry {
    const file = new ZipDeflate(path, { level: 1 });
    zip.add(file);

    function push(last: boolean): void {
      if (written > ZIP_BYTES) throw new Error('The workbook is larger than 4 GB.');
      file.push(piece.subarray(0, filled), last);
      entry.size += filled;
      filled = 0;
    }

    const entry: Entry = {
      size: 0,
      write(text) {
        for (let rest = text; rest; ) {
          const encoded = UTF8.encodeInto(rest, piece.subarray(filled));
          filled += encoded.written;
          rest = rest.slice(encoded.read);
          if (rest) push(false);
        }
      },
      end(text) {
        entry.write(text);
        push(true);
      },
    };
    return entry;
  }

  return { add, end: () => zip.end() };
}

function validSheetName(name: string, number: number): string {
  const suffix = number > 1 ? ` (${number})` : '';
  const short = name.slice(0, SHEET_NAME_LENGTH - suffix.length);
  return (short.replace(/[\\/?*:[\]\p{C}]|^'|'$/gu, '_').trim() || 'Sheet') + suffix;
}

// A date that does not fit its column is shown as ####.
function widthOf({ name, type }: Column): number {
  return Math.min(
    60,
    Math.max(name.length + 3, type.kind === 'text' || type.kind.startsWith('timestamp') ? 20 : 12),
  );
}
