import { Problem } from '../../../problem.ts';
import { toHex } from '../../../values/bytes.ts';
import { arrayText } from '../../../values/postgres-text.ts';
import { columnLetters } from '../../../values/spreadsheet.ts';
import { readArchive } from '../excel/archive.ts';
import { readRows, type SheetRow } from '../excel/sheet.ts';
import { notWorkbook, readWorkbook, type Sheet, type Workbook } from '../excel/workbook.ts';
import { type Fields, writeFields } from '../metadata.ts';
import { Unreadable } from '../unreadable.ts';
import { ColumnPicker } from './columns.ts';
import { fileFields, type Handler, type Offer } from './handler.ts';
import { RowRunner, unreadable } from './row-runner.ts';

const ZIP_SIGNATURE = '504b0304';
const OLD_OFFICE_SIGNATURE = 'd0cf11e0';

export const excelHandler: Handler = {
  refused: (outcome) => outcome,

  async open(offer) {
    const workbook = await openWorkbook(offer);
    const sheets = chooseSheets(workbook, offer);

    return {
      write: async () => {},
      async end() {
        const entries: Fields[] = [];
        for (const sheet of sheets) entries.push(await importSheet(offer, workbook, sheet));
        return entries;
      },
    };
  },
};

/** The directory of an archive is at its end, so the packed file is held whole. Its sheets never are. */
async function openWorkbook({ file, settings: { limits } }: Offer): Promise<Workbook> {
  const signature = toHex(file.head.subarray(0, 4));
  if (signature === OLD_OFFICE_SIGNATURE)
    throw new Unreadable('This is an .xls file, or it has a password. Save it as .xlsx without one.');
  if (signature !== ZIP_SIGNATURE) throw notWorkbook();

  const tooLarge = () => new Problem(413, `${file.name} unpacks to more than ${limits.workbookBytes} bytes.`);
  await file.readAhead(limits.workbookBytes);
  if (file.size === null) throw tooLarge();

  const archive = readArchive(file.head);
  const unpacked = Array.from(archive.values()).reduce((sum, { size }) => sum + size, 0);
  if (unpacked > limits.workbookBytes) throw tooLarge();
  return readWorkbook(archive);
}

function chooseSheets({ sheets }: Workbook, { options }: Offer): Sheet[] {
  if (options.flag('all_sheets')) return sheets;

  const wanted = options.text('sheet_name');
  const sheet = sheets.find(({ name, hidden }) =>
    wanted ? name.toLowerCase() === wanted.toLowerCase() : !hidden,
  );
  if (sheet) return [sheet];

  const names = sheets.map(({ name }) => name).join(', ');
  throw new Unreadable(
    `There is no ${wanted ? `sheet "${wanted}"` : 'visible sheet'}. The workbook has: ${names}.`,
  );
}

async function importSheet(offer: Offer, workbook: Workbook, sheet: Sheet): Promise<Fields> {
  const { options, settings, claims } = offer;
  const formats = {
    date: options.text('date_format'),
    time: options.text('time_format'),
    dateTime: options.text('datetime_format'),
  };
  const columns = options.text('columns') ? new ColumnPicker(options.text('columns')) : undefined;
  const rowText = rowWriter(options.flag('row_is_json'), columns);
  const own = { sheet: sheet.name, ...claims };
  const runner = new RowRunner(offer);
  const place = `sheet "${sheet.name}"`;
  let isBlank = true;

  try {
    for (const row of readRows(workbook, sheet, formats, settings.limits.rowLength)) {
      isBlank = false;
      const text = rowText(row);
      if (text === undefined) continue;

      const metadata = writeFields({ ...fileFields(offer), ...own, rowIndex: row.number });
      await runner.add(text, metadata, `${place}, row ${row.number}`);
    }
    // Many workbooks have blank sheets after those that are used.
    if (!(isBlank && options.flag('all_sheets'))) columns?.end();
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    throw unreadable(offer, error.place ? `${place}, ${error.place}` : place, error.message);
  }

  // As in NpgsqlRest, the first row is taken for a header and not counted.
  const rows = columns ? runner.count : Math.max(0, runner.count - 1);
  return { ...own, success: true, rows, result: await runner.end() };
}

/** Gives a row's `$2`, or nothing for a row that is left out. */
function rowWriter(asJson: boolean, columns?: ColumnPicker): (row: SheetRow) => string | undefined {
  const valuesOf = paddedRows();
  if (!columns) return asJson ? jsonRow : (row) => arrayText(valuesOf(row));

  return (row) => {
    const values = columns.pick(valuesOf(row));
    if (!values) return undefined;
    if (!asJson) return arrayText(values);
    return writeFields(Object.fromEntries(columns.names.map((name, index) => [name, values[index]])));
  };
}

function jsonRow({ number, cells }: SheetRow): string {
  const members = cells.map(({ column, text }) => [columnLetters(column) + number, text]);
  return writeFields(Object.fromEntries(members));
}

/** A row is as wide as the widest before it, so that empty cells at its end are nulls under their headings. */
function paddedRows(): (row: SheetRow) => (string | null)[] {
  let width = 0;

  return ({ cells }) => {
    for (const { column } of cells) width = Math.max(width, column + 1);
    const values = new Array<string | null>(width).fill(null);
    for (const { column, text } of cells) values[column] = text;
    return values;
  };
}
