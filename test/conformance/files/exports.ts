import { strFromU8, unzipSync } from 'fflate';
import readWorkbook from 'read-excel-file/node';
import { expect, it } from 'vitest';
import type { Suite } from '../../support/suite.ts';

export const exportSuite: Suite = {
  sql: `
    create function sales(_format text, _name text default null)
    returns table (note text, units int, id bigint, price numeric, paid boolean, day date, sold_at timestamptz)
    language sql set timezone = 'UTC' as $$ values
      (e'<b>&"é😀", x\\ny', -3, 9007199254740993, 12.50, true, date '2024-02-29', timestamptz '2024-02-29 23:30:00-02'),
      ('=1+1', null, 42, 'NaN', false, '1850-01-01', 'infinity') $$;
    comment on function sales is 'HTTP GET
      table_format = {_format}
      excel_file_name = {_name}
      excel_sheet = {_name}';

    create function many_rows(_format text, _rows int, _fails_at int default 0) returns table (n int, hash text)
    language sql as $$ select n + 0 / (n - _fails_at), md5(n::text) from generate_series(1, _rows) n $$;
    comment on function many_rows is 'HTTP GET
      table_format = {_format}';`,

  settings: {
    NpgsqlRest: { TableFormatOptions: { Enabled: true, HtmlHeader: null } },
    Limits: { MaxBufferedBytes: 65536 },
  },

  tests(api) {
    const bytesOf = async (response) => Buffer.from(await response.arrayBuffer());

    it('writes HTML in which text stays text', async () => {
      const { type, body } = await api.get('/api/sales?format=html');
      expect(type).toBe('text/html');
      expect(body).toMatch(/^<table><tr><th>note<\/th>.*<th>soldAt<\/th><\/tr>/);
      expect(body).toContain(
        '<tr><td>&lt;b&gt;&amp;&quot;é😀&quot;, x\ny</td><td>-3</td><td>9007199254740993</td>',
      );
      expect(body).toContain(
        `<td style="mso-number-format:'\\@'">=1+1</td><td></td><td>42</td><td>NaN</td><td>FALSE</td>`,
      );
    });

    it('writes CSV that a spreadsheet opens without running it', async () => {
      const response = await api.fetch('/api/sales?format=CSV');
      expect(response.headers.get('content-disposition')).toBe('attachment; filename="sales.csv"');
      expect(String(await bytesOf(response)).split('\r\n')).toEqual([
        '\uFEFFnote,units,id,price,paid,day,soldAt',
        expect.stringContaining('"<b>&""é😀"", x\ny",-3,9007199254740993,12.50,TRUE,2024-02-29,2024-0'),
        "'=1+1,,42,NaN,FALSE,1850-01-01,infinity",
        '',
      ]);
    });

    it('writes a workbook with typed cells, as an independent reader sees it', async () => {
      const bytes = await bytesOf(await api.fetch('/api/sales?format=excel'));
      const [{ sheet, data }] = await readWorkbook(bytes);

      expect(sheet).toBe('sales');
      expect(data).toEqual([
        ['note', 'units', 'id', 'price', 'paid', 'day', 'soldAt'],
        [
          '<b>&"é😀", x\ny',
          -3,
          '9007199254740993',
          12.5,
          true,
          new Date('2024-02-29'),
          new Date('2024-03-01T01:30Z'),
        ],
        ['=1+1', null, 42, 'NaN', false, '1850-01-01', 'infinity'],
      ]);
      expect(strFromU8(unzipSync(bytes)['xl/worksheets/sheet1.xml'])).not.toMatch(/<f[ >]/);
    });

    it('makes any text a valid name of a file and a sheet', async () => {
      const response = await api.fetch(
        `/api/sales?format=excel&name=${encodeURIComponent('../Süd "1"\r\n[&]')}`,
      );
      expect(response.headers.get('content-disposition')).toBe(
        `attachment; filename=".._S_d _1___[&].xlsx"; filename*=UTF-8''.._S%C3%BCd%20_1___%5B%26%5D.xlsx`,
      );
      expect((await readWorkbook(await bytesOf(response)))[0].sheet).toBe('.._Süd "1"___&_');
    });

    it('answers JSON for any other format', async () => {
      const { type, headers } = await api.get('/api/sales?format=constructor');
      expect([type, headers.get('content-disposition')]).toEqual(['application/json', null]);
    });

    it('streams a large workbook whole', async () => {
      const [{ data }] = await readWorkbook(
        await bytesOf(await api.fetch('/api/many-rows?format=excel&rows=6000')),
      );
      expect([data.length, data.at(-1)[0]]).toEqual([6001, 6000]);
    });

    it('never passes off a failed export as complete', async () => {
      const early = await api.get('/api/many-rows?format=csv&rows=5&failsAt=3');
      expect([early.status, early.headers.get('content-disposition')]).toEqual([500, null]);

      const late = await api
        .get('/api/many-rows?format=csv&rows=20000&failsAt=19000')
        .catch(() => 'broken off');
      expect(late.status ?? late).toBeOneOf([500, 'broken off']);
    });
  },
};
