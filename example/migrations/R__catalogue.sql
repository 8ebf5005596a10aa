create or replace function search_books(_text text default '', _genre genre default null)
returns table (id int, title text, author text, published int, genre genre, tags text[], stars numeric)
language sql stable
begin atomic
  select b.id, b.title, b.author, b.published, b.genre, b.tags, round(avg(r.stars), 1)
  from books b
    left join reviews r on r.book_id = b.id
  where strpos(lower(b.title || ' ' || b.author), lower(_text)) > 0
    and (_genre is null or b.genre = _genre)
  group by b.id
  order by b.title;
end;

comment on function search_books is '
Lists the books whose title or author holds the text.

HTTP GET /api/books
@allow_anonymous';

create or replace function get_book(_id int)
returns setof books
language sql stable
begin atomic
  select * from books where id = _id;
end;

comment on function get_book is '
HTTP GET /api/books/{id}
@allow_anonymous
@single
@response_null no_content';

create or replace function add_review(_book_id int, _stars int, _body text)
returns int
language sql
begin atomic
  insert into reviews (book_id, stars, body) values (_book_id, _stars, _body) returning id;
end;

comment on function add_review is '
Adds a review and returns its id.

HTTP POST /api/books/{bookId}/reviews
@authorize';
