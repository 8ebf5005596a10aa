export type Upload = [name: string, content: string | Uint8Array, type?: string];

export function formOf(...files: Upload[]) {
  const form = new FormData();
  for (const [name, content, type] of files)
    form.append('file', new Blob([content as BlobPart], { type }), name);
  return { method: 'POST', body: form };
}

/** `take_rows` answers with the metadata and the rows that `keep_row` was given, and forgets them. */
export const ROWS_SQL = `
  create table rows (id serial, n int, cells text[], meta json);

  create function keep_row(_n int, _cells text[], _meta json) returns int language sql
  as $$ insert into rows (n, cells, meta) values (_n, _cells, _meta) returning n $$;

  create function take_rows(_meta json) returns json language sql as $$
    with taken as (delete from rows returning *)
    select json_build_object('meta', _meta, 'rows', json_agg(cells order by id), 'rowMeta', json_agg(meta order by id))
    from taken $$;`;

/** An endpoint at `/name` that takes rows, with further lines for its comment. */
export function rowsEndpoint(name: string, lines: string, parameters = '') {
  return `
    create function ${name}(${parameters} _meta json default null) returns json language sql as 'select take_rows(_meta)';
    comment on function ${name} is $$HTTP POST /${name}
      @param _meta is upload metadata
      row_command = select keep_row($1, $2, $4)
      ${lines}$$;`;
}
