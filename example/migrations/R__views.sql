create or replace function save_views(_items jsonb)
returns void
language sql
begin atomic
  insert into recent_views (book_id) select "bookId" from jsonb_to_recordset(_items) as item("bookId" int);
end;

comment on function save_views is '
Notes that books were looked at. The body is an item such as {"bookId": 1}, or an array of them.

HTTP POST /api/views
@allow_anonymous
@collector views max 1000 every 20ms';

create or replace function total_views()
returns void
language sql
begin atomic
  with taken as (delete from recent_views returning book_id)
  insert into view_totals as t (book_id, views)
  select book_id, count(*) from taken group by book_id
  on conflict (book_id) do update set views = t.views + excluded.views;
end;

comment on function total_views is '@job task_ticker 5 minutes';

create or replace function get_popular_books()
returns table (id int, title text, views bigint)
language sql stable
begin atomic
  select b.id, b.title, sum(v.views)::bigint
  from books b
    join (select book_id, views from view_totals union all select book_id, 1 from recent_views) v on v.book_id = b.id
  group by b.id
  order by 3 desc, b.id
  limit 10;
end;

comment on function get_popular_books is '
Lists the ten books that have been looked at most.

HTTP GET /api/popular-books
@allow_anonymous';
