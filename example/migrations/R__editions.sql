-- A flow in two steps, with no transaction open while the library is asked.

create or replace function look_up_edition(_request jsonb)
returns jsonb
language plpgsql stable
as $$
declare
  _isbn text = upper(replace(_request ->> 'isbn', '-', ''));
  _known jsonb = (select to_jsonb(e) - 'looked_up_at' from editions e where e.isbn = _isbn);
begin
  -- This also keeps anything but an ISBN out of the URL below.
  if _isbn is null or _isbn !~ '^([0-9]{9}[0-9X]|[0-9]{13})$' then
    return '{"error": {"code": 400, "message": "An ISBN has 10 or 13 digits."}}';
  end if;

  if _known is not null then
    return jsonb_build_object('http_response', jsonb_build_object('body', _known));
  end if;

  return jsonb_build_object('proxy_tasks', jsonb_build_array(
    jsonb_build_object(
      'service', 'http',
      'data', jsonb_build_object('host', 'library', 'url', '/isbn/' || _isbn || '.json'),
      'options', jsonb_build_object('responseTo', 'library', 'timeout', '10s')
    ),
    jsonb_build_object(
      'service', 'db',
      'data', jsonb_build_object('api_call', 'save_edition', 'isbn', _isbn),
      'options', jsonb_build_object('collectedTo', 'responses')
    )
  ));
end
$$;

comment on function look_up_edition is '
Looks an ISBN up in the library, unless that has been done before.

HTTP POST /api/editions/{isbn}
@authorize
@tasks';

create or replace function save_edition(_request jsonb)
returns jsonb
language plpgsql
as $$
declare
  _response jsonb = _request #> '{responses,library}';
  _saved jsonb;
begin
  if _response ->> 'http_code' = '404' then
    return '{"error": {"code": 404, "message": "The library does not know this ISBN."}}';
  end if;

  if _response ->> 'http_code' is distinct from '200' or _response #>> '{body,title}' is null then
    return '{"error": {"code": 502, "message": "The library gave no answer that could be used."}}';
  end if;

  insert into editions as e (isbn, title, pages)
  values (_request ->> 'isbn', _response #>> '{body,title}', (_response #>> '{body,number_of_pages}')::int)
  on conflict (isbn) do update set title = excluded.title, pages = excluded.pages
  returning to_jsonb(e) - 'looked_up_at' into _saved;

  return jsonb_build_object('http_response', jsonb_build_object('http_code', 201, 'body', _saved));
end
$$;

-- With no HTTP line, only a task can call it.
comment on function save_edition is '@tasks';
