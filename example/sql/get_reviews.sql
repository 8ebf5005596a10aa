-- The reviews of one book, newest first.
--
-- HTTP GET /api/books/{bookId}/reviews
-- @allow_anonymous
select id, stars, body, written_at
from reviews
where book_id = :book_id
order by id desc;
