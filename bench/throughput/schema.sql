create table items (
  id int primary key, small smallint, big bigint, price numeric(12, 2), ratio float8, weight real, active boolean,
  name text, code varchar(20), grade char(1), notes text, token uuid, born date, opens time, created_at timestamp,
  updated_at timestamptz, data jsonb, tags text[], scores int[], missing text
);

insert into items
select n, n % 100, n * 1000003::bigint, n * 1.25, n / 7.0, n / 4.0, n % 2 = 0,
  'Item number ' || n, 'CODE-' || n, chr(65 + n % 5), 'A note with "quotes" and some more words, for item ' || n,
  md5(n::text)::uuid, date '2000-01-01' + n, time '08:00' + n * interval '1 second',
  timestamp '2026-01-01' + n * interval '1 minute', timestamptz '2026-01-01Z' + n * interval '1 hour',
  jsonb_build_object('n', n, 'label', 'x'), array['red', 'green', 'tag ' || n], array[n, n + 1, n + 2], null
from generate_series(1, 1000) n;
analyze items;

create table messages (id bigint generated always as identity primary key, author text, body text);
create table documents as select string_agg(md5(n::text), '') as body from generate_series(1, 3200) n;

create function get_scalar(_n int) returns int language sql stable return _n + 1;
comment on function get_scalar is 'HTTP';

create function get_items(_count int) returns setof items language sql stable
begin atomic select * from items where id <= _count order by id; end;
comment on function get_items is 'HTTP';

create function get_cached_items(_count int) returns setof items language sql stable
begin atomic select * from get_items(_count); end;
comment on function get_cached_items is 'HTTP
@cached _count';

create function add_message(_author text, _body text) returns boolean language plpgsql as $$
begin
  insert into messages (author, body) values (_author, _body);
  return found;
end $$;
comment on function add_message is 'HTTP
@void';

create function get_sum(
  _a0 int, _a1 int, _a2 int, _a3 int, _a4 int, _a5 int, _a6 int, _a7 int, _a8 int, _a9 int,
  _b0 text, _b1 text, _b2 text, _b3 text, _b4 text, _b5 text, _b6 text, _b7 text, _b8 text, _b9 text
) returns int language sql stable
return _a0 + _a1 + _a2 + _a3 + _a4 + _a5 + _a6 + _a7 + _a8 + _a9
  + length(_b0 || _b1 || _b2 || _b3 || _b4 || _b5 || _b6 || _b7 || _b8 || _b9);
comment on function get_sum is 'HTTP';

create function get_document() returns text language plpgsql stable as 'begin return (select body from documents); end';
comment on function get_document is 'HTTP';

create function get_mine(_n int) returns int language sql stable return _n + current_setting('request.user_id')::int;
comment on function get_mine is 'HTTP
@authorize
@user_context';
