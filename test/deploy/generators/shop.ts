// One schema with every kind of request and answer.

export const SHOP_SQL = `
create type size as enum ('small', 'large');
create type address as (street_name text, zip int);
create type parcel as (weight numeric, sent_to address);
create schema back_office;

create function add(_a int, _b int default 1) returns int return _a + _b;
comment on function add is 'Adds two numbers.
The second is 1 unless given.

HTTP GET';

create function is_even(_n bigint) returns boolean return _n % 2 = 0;
comment on function is_even is 'HTTP GET /api/even/{n}';

create function epoch_plus(_seconds int) returns timestamptz return to_timestamp(_seconds);
comment on function epoch_plus is 'HTTP GET';

create function echo_text(_text text) returns text return _text;
comment on function echo_text is 'HTTP GET /api/echo/{text}';

create function echo_json(_value jsonb) returns jsonb return _value;
comment on function echo_json is 'HTTP GET';

create function echo_body(_body text, _times int) returns text return repeat(_body, _times);
comment on function echo_body is 'HTTP POST
@body_parameter_name body';

create function reverse_all(_texts text[]) returns text[] return array(select reverse(t) from unnest(_texts) t);
comment on function reverse_all is 'HTTP GET';

create function count_to(_n int) returns setof int language sql as 'select generate_series(1, _n)';
comment on function count_to is 'HTTP GET';

create function list_orders(_size size default null)
returns table (order_id int, size size, tags text[], placed_at timestamp, notes json, paid boolean, ref uuid, due date)
language sql as $$
  select * from (values
    (1, 'small'::size, array['a', null], timestamp '2025-01-31 12:00', json '[1]', true, gen_random_uuid(), date '2025-02-01'),
    (2, 'large', null, null, null, null, null, null), (3, null, '{}', null, null, null, null, null)) o
  where _size is null or column2 = _size $$;
comment on function list_orders is 'HTTP GET /api/orders';

create function find_order(_id int) returns table (order_id int, total numeric)
language sql as 'select _id, 9.5 where _id > 0';
comment on function find_order is 'HTTP GET /api/orders/{id}
@single';

create function cancel_order(_order_id int) returns void language plpgsql as $$
begin if _order_id < 0 then raise 'No such order.'; end if; end $$;
comment on function cancel_order is 'HTTP DELETE /api/orders/{orderId}';

create function list_parcels() returns table (id int, home address, parcels parcel[])
language sql as $$ select 1, ('Main', 10)::address, array[(1.5, ('High', 20))::parcel] $$;
comment on function list_parcels is 'HTTP GET
@nested';

create function list_homes() returns table (id int, home address) language sql as $$ select 1, ('Main', 10)::address $$;
comment on function list_homes is 'HTTP GET';

create function move_to(_to address) returns address return _to;
comment on function move_to is 'HTTP POST';

create function greet(_name text) returns text return 'Hello ' || _name;
create function greet(_name text, _title text) returns text return 'Hello ' || _title || ' ' || _name;
comment on function greet(text) is 'HTTP POST';
comment on function greet(text, text) is 'HTTP POST';

create function back_office.close_day(_day date) returns date return _day + 1;
comment on function back_office.close_day is 'HTTP POST
@authorize admin
@openapi tag Back office, Days';

create function report(_year int) returns text return 'report';
comment on function report is 'HTTP GET
tsclient_url_only = true
tsclient_module = downloads';

create function ping() returns text return 'pong';
comment on function ping is 'HTTP GET
tsclient_status_code = false
@openapi hide';

create function unlisted() returns int return 1;
comment on function unlisted is 'HTTP GET
tsclient = false';
`;

export const SHOP_FILES = {
  'sql/daily_totals/get_summary.sql': `-- HTTP GET
-- @param $1 top int
-- @result numbers
select generate_series(1, $1);
-- @result best
-- @single
select 1 as id, 'first' as title;
`,
  'sql/get_time.sql': '-- HTTP GET\nselect 12 as hours, 30 as minutes;\n',
};

export const SHOP_SETTINGS = { SqlFileSource: { Enabled: true, FilePattern: 'sql/**/*.sql' } };
