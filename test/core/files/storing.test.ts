import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { serveInProcess } from './app.ts';

const PNG = Buffer.from('89504e470d0a1a0a', 'hex');
const GIF = Buffer.from('GIF89a');

function endpoint(name, lines, body = "select json_build_object('meta', _upload_metadata)") {
  return `
    create function ${name}(_upload_metadata json, _value text default null) returns json language sql as $$ ${body} $$;
    comment on function ${name} is $$HTTP POST /${name}
      ${lines}$$;`;
}

const served = serveInProcess({
  settings: {
    NpgsqlRest: {
      BeforeRoutineCommands: [
        "select set_config('app.runs', concat(current_setting('app.runs', true), '+'), true)",
      ],
      UploadOptions: {
        Enabled: true,
        UseDefaultUploadMetadataParameter: true,
        UseDefaultUploadMetadataContextKey: true,
        UploadHandlers: { FileSystemPath: '{PROJECT}/uploads' },
      },
    },
  },
  sql: `
    create table parents (id int primary key);
    create table children (parent int references parents deferrable initially deferred);

    ${endpoint('images', '@upload\n check_image = {_value}')}
    ${endpoint('texts', '@upload\n check_text = true\n included_mime_types = text/*\n excluded_mime_types = */html')}
    ${endpoint('first', '@upload for large_object, file_system\n stop_after_first_success = true\n large_object_check_image = true')}
    ${endpoint('named', '@upload for file_system\n name_template = user-$name-*.$ext\n mime_extensions = image/*: jpg, image/png: png')}
    ${endpoint('chosen_path', '@upload for file_system\n path = {_value}\n unique_name = false')}
    ${endpoint('chosen_file', '@upload for file_system\n file = {_value}\n unique_name = false')}
    ${endpoint('late_failure', '@upload for large_object, file_system\n unique_name = false', "insert into children values (1) returning '{}'::json")}
    ${endpoint(
      'context',
      "@upload for csv\n row_command = select current_setting('app.runs')",
      "select json_build_object('meta', current_setting('request.upload_metadata')::json, 'runs', current_setting('app.runs'))",
    )}`,
});

const statuses = async (path, ...files) =>
  (await served.send(path, ...files)).meta.map(({ status }) => status);
const uploaded = (...names) => join(served.project.folder, 'uploads', ...names);

it('knows an image by its content, not by its name or type', async () => {
  const files = [
    ['a.txt', PNG],
    ['b.gif', GIF],
    ['c.png', '<script>', 'image/png'],
  ];
  expect(await statuses('/images?value=true', ...files)).toEqual(['Ok', 'Ok', 'InvalidImage']);
  expect(await statuses('/images?value=png,jpg', ...files)).toEqual(['Ok', 'InvalidImage', 'InvalidImage']);
});

it('checks media types and text', async () => {
  const files = [
    ['a', 'line\n'.repeat(20), 'text/plain; charset=utf-8'],
    ['b', 'x', 'text/html; charset=utf-8'],
    ['c', 'x', 'application/pdf'],
    ['d', 'text, and \0', 'text/plain'],
  ];
  expect(await statuses('/texts', ...files)).toEqual([
    'Ok',
    'InvalidMimeType',
    'InvalidMimeType',
    'ProbablyBinary',
  ]);
});

it('offers a file to the next handler only when the first refused it', async () => {
  expect(await statuses('/first', ['a', PNG], ['b', 'text'])).toEqual([
    'Ok',
    'InvalidImage',
    'Ignored',
    'Ok',
  ]);
});

it('names files by a template, with the extension of their media type', async () => {
  const { meta } = await served.send(
    '/named',
    ['a.php', 'one', 'image/png'],
    ['b', 'two', 'image/gif'],
    ['c.png', '', 'text/html'],
  );

  expect(meta).toMatchObject([
    { filePath: expect.stringMatching(/\/uploads\/user-a-[\da-f-]{36}\.png$/) },
    { filePath: expect.stringMatching(/\/user-b-[\da-f-]{36}\.jpg$/) },
    { filePath: null, status: 'InvalidMimeType' },
  ]);
  expect(readFileSync(meta[0].filePath, 'utf8')).toBe('one');
});

it('keeps a path or a name from the request inside the upload folder', async () => {
  const statusOf = async (path, value) =>
    (await statuses(`${path}?value=${encodeURIComponent(value)}`, ['a', 'x']))[0];

  expect([await statusOf('/chosen_path', uploaded('in')), await statusOf('/chosen_file', 'sub/b')]).toEqual([
    'Ok',
    'Ok',
  ]);
  expect([existsSync(uploaded('in', 'a')), existsSync(uploaded('sub', 'b'))]).toEqual([true, true]);

  for (const path of [served.project.folder, `${uploaded()}-other`, `${uploaded()}/..`])
    expect(await statusOf('/chosen_path', path), path).toBe('InvalidFileName');
  for (const name of ['../b', uploaded('b'), 'x'.repeat(256)])
    expect(await statusOf('/chosen_file', name), name).toBe('InvalidFileName');
});

it('does not let one file of an upload replace another', async () => {
  expect(await statuses('/chosen_file', ['same', '1'], ['same', '2'])).toEqual(['Ok', 'InvalidFileName']);
  expect(readFileSync(uploaded('same'), 'utf8')).toBe('1');
});

it('removes the file when only the commit fails', async () => {
  expect(await served.send('/late_failure', ['late', 'x'])).toMatchObject({ detail: '23503' });
  expect(existsSync(uploaded('late'))).toBe(false);
});

it('sets the context once for rows and routine, and takes no metadata from the request', async () => {
  expect(await served.send('/context', ['a', 'x\ny\n'])).toMatchObject({
    runs: '+',
    meta: [{ lastResult: '+' }],
  });
  expect((await served.send('/images?uploadMetadata=[1]')).meta).toEqual([]);
});
